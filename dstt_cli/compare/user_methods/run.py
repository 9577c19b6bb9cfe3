"""What a user's function is given: an instance, and a budget of evaluations that we count."""

import os
import struct
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import NamedTuple, NoReturn, Self

import numpy as np

from dstt_cli.model.checker import check_assignment
from dstt_cli.model.errors import FieldError, InfeasibleError, InputError, listed, quoted
from dstt_cli.model.instance import Instance, require_instance
from dstt_cli.model.limits import require_at_most
from dstt_cli.model.names import Names, one_line
from dstt_cli.model.problem import FORBIDDEN, Ints
from dstt_cli.model.randomness import derive_seed
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.rules import FOLDED_RULES, require_honoured, rules_of
from dstt_cli.model.schedule import read_assignment
from dstt_cli.model.validation import whole
from dstt_cli.runtime.compiled.intrinsics import word
from dstt_cli.runtime.compiled.jit import inlined, kernel
from dstt_cli.runtime.compiled.signatures import IntVector
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.dpso.population import NONE_KNOWN, first_population
from dstt_cli.solvers.dpso.positions import Tasks, draw_schedules
from dstt_cli.solvers.dpso.state import FLAGS
from dstt_cli.solvers.dpso.steps import allowed_window
from dstt_cli.solvers.reading import Reading

# Random schedules are drawn this many tasks at a time. More saves calls, and wastes unused draws.
_TASKS_IN_A_BATCH = 4096
_MOST_EVALUATIONS = 10**18  # Results are stored in 64 bits.
_INVALID = -1

EVALUATED_IN_A_CHILD = (
    "It called run.evaluate in a child process, where evaluations cannot be counted. "
    "Evaluate in the run's own process; --jobs makes several runs at once."
)

# Kept here, since asking the system at each evaluation can take longer than the evaluation.
_process_id = os.getpid()


def _note_fork() -> None:
    global _process_id
    _process_id = os.getpid()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


class BudgetSpent(BaseException):
    """Ends a run that asks for one evaluation too many. `except Exception` lets it pass."""


@dataclass
class Tally:
    """The best that a run has evaluated."""

    best: list[int] = field(default_factory=list)
    improvements: list[tuple[int, int]] = field(default_factory=list)
    """(evaluation, gain) for each schedule that was better than all before it."""
    first_fault: str = ""
    """What was wrong with the first schedule, if it was invalid."""
    checksum: int = 0
    """A hash of the gains of all valid evaluations in turn. It shows up identical runs."""


class Run:
    """One run of a user's algorithm. The best valid schedule that it evaluates is its result.

    A schedule is a list with an equipment index for each task, in the instance's order.
    `dstt compare` makes the runs; make one yourself to step through a function in a debugger.
    A copy of a run is the run itself, so that all copies count against one budget.

    Args:
        instance: The problem.
        seed: The seed of `random_schedule`, and of the algorithm's own random numbers.
        evaluations: The budget: how often `evaluate` may be called.
        conflict: The reading of a move to a busy target: "window", "displace" or "skip".

    Raises:
        InputError: An argument is wrong, or the instance has a rule that DPSO cannot honour.
    """

    def __init__(
        self, instance: Instance, seed: int, evaluations: int, *, conflict: str = Reading.conflict
    ) -> None:
        self._instance = require_instance(instance)
        self._seed = whole(seed, "seed")
        self._evaluations = self._remaining = whole(evaluations, "evaluations", least=1)
        require_at_most(self._evaluations, _MOST_EVALUATIONS, "evaluations")
        require_honoured(rules_of(instance), FOLDED_RULES, "a Run", "use an instance without that")
        self._reduction = reduce_instance(instance)
        problem = self._reduction.problem
        order = self._reduction.order
        self._flags = int(FLAGS.get(("conflict", Reading(conflict=conflict).conflict), 0))
        self._schedule = np.zeros(problem.tasks, np.int64)
        position = np.zeros(problem.tasks, np.int64)
        free_from = np.zeros(problem.equipment, np.int64)
        self._space = _Workspace(Tasks.of(problem), order, self._schedule, position, free_from)
        self._lock = threading.Lock()  # Threads share the workspace and the count.
        self._pack = partial(struct.Struct(f"{problem.tasks}q").pack_into, self._schedule.data, 0)
        self._total_gain = _total_gain.entry_point()
        self._move = _move.entry_point()
        self._known: Ints = NONE_KNOWN  # Where draws meet dead ends, they start from this.
        self._batches = count()
        self._drawn: Iterator[list[int]] = iter(())
        self._tally = Tally()
        self._declined: str | None = None
        self._process_id = _process_id

    @property
    def instance(self) -> Instance:
        """The problem."""
        return self._instance

    @property
    def seed(self) -> int:
        """A seed for the run's own random numbers."""
        return self._seed

    @property
    def evaluations(self) -> int:
        """The budget: how often `evaluate` may be called."""
        return self._evaluations

    @property
    def remaining(self) -> int:
        """The evaluations that are left."""
        return self._remaining

    def evaluate(self, schedule: object) -> float | None:
        """Count one evaluation, and keep the schedule if it is the best so far.

        Args:
            schedule: Anything that `check_schedule` takes. A list of indices is the fastest.

        Returns:
            The schedule's value, or None if it is invalid.

        Raises:
            BudgetSpent: No evaluation is left. This ends the run.
            RuntimeError: The caller is a forked child, whose evaluations cannot be counted.
        """
        if self._process_id != _process_id:
            self._refuse_child()
        with self._lock:
            if self._remaining <= 0:
                self._end()
            self._remaining -= 1
            number = self._evaluations - self._remaining
            tally = self._tally
            gain: int = self._total_gain(self._space) if self._read(schedule) else _INVALID
            if gain == _INVALID:
                if number == 1:
                    tally.first_fault = self._fault(schedule)
                return None
            tally.checksum = hash((tally.checksum, gain))
            if not tally.improvements or gain > tally.improvements[-1][1]:
                tally.best = self._schedule.tolist()
                tally.improvements.append((number, gain))
        base, step, scale = self._reduction.value_terms
        return (base + gain * step) / scale

    def random_schedule(self) -> list[int]:
        """Draw a schedule as DPSO's first swarm is drawn. It costs no evaluation.

        Returns:
            A new valid schedule.

        Raises:
            InfeasibleError: The instance has none.
        """
        while (schedule := next(self._drawn, None)) is None:
            self._drawn = iter(self._draw_batch())
        return schedule

    def move(self, schedule: object, task: int | str, equipment: int | str) -> list[int]:
        """Put a task on other equipment by DPSO's window swap. It costs no evaluation.

        Args:
            schedule: A valid schedule, which is left as it is.
            task: The index or id of the task to move.
            equipment: The index or name of the equipment that it goes to.

        Returns:
            A new valid schedule. Where the move is blocked, it is an unchanged copy.

        Raises:
            InputError: The schedule is invalid, or there is no such task or equipment.
        """
        instance = self._instance
        if not (type(task) is int and 0 <= task < len(instance.tasks)):
            task = Names("task", [str(each.id) for each in instance.tasks]).resolve(task, "task")
        if not (type(equipment) is int and 0 <= equipment < len(instance.equipment)):
            equipment = Names("equipment", instance.equipment).resolve(equipment, "equipment")
        with self._lock:
            if self._read(schedule) and self._move(self._space, task, equipment, self._flags):
                moved: list[int] = self._schedule.tolist()
                return moved
        raise FieldError(f"a move needs a valid one, but {self._fault(schedule)}", "schedule")

    def decline(self, reason: str = "") -> NoReturn:
        """End the run, because the function's keyword arguments make no sense together.

        `dstt tune` then leaves that setting out. In a comparison the run fails.

        Args:
            reason: What to tell the user, such as "the factors sum to more than 1".

        Raises:
            InputError: Always.
        """
        self._declined = one_line(str(reason)) or "no reason was given"
        raise InputError(f"the function declines its keywords: {self._declined}")

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Run cannot be pickled or sent to another process: it counts evaluations")

    def _end(self) -> NoReturn:
        raise BudgetSpent(f"all {self._evaluations:,} evaluations are used")

    def _refuse_child(self) -> NoReturn:
        raise RuntimeError(EVALUATED_IN_A_CHILD)

    def _read(self, schedule: object) -> bool:
        """Copy a schedule into the workspace; False if it is not one code for each task."""
        if type(schedule) is np.ndarray and schedule.ndim == 1:
            schedule = schedule.tolist()
        if type(schedule) is list or type(schedule) is tuple:
            try:
                self._pack(*schedule)
                return True
            except (struct.error, TypeError):
                pass  # It may still hold names or whole floats.
        try:
            self._pack(*read_assignment(self._instance, schedule))
        except (struct.error, InputError):
            return False
        return True

    def _fault(self, schedule: object) -> str:
        try:
            assignment = read_assignment(self._instance, schedule)
            return listed(check_assignment(self._instance, assignment).violations, 3)
        except FieldError as error:
            return f"{quoted(schedule)} is no schedule: {error.cause}"

    def _draw_batch(self) -> list[list[int]]:
        problem = self._reduction.problem
        seed = derive_seed(self._seed, next(self._batches))
        size = 1 + _TASKS_IN_A_BATCH // max(problem.tasks, problem.equipment)
        try:
            positions = first_population(Search(problem), size, seed, self._known)
        except Infeasible:
            raise InfeasibleError("no schedule exists; `dstt solve` says why") from None
        schedules: list[list[int]] = positions[:, self._reduction.order.argsort()].tolist()
        return schedules


class _Workspace(NamedTuple):
    """What the kernels of a run work on."""

    tasks: Tasks
    order: IntVector
    """The instance's index of each task, in start order."""
    schedule: IntVector
    """The schedule that the user's function has passed, in the instance's order."""
    position: IntVector
    """The same in start order."""
    free_from: IntVector
    """The first task for which each equipment is free."""


@inlined
def _add_up(space: _Workspace) -> int:
    """Make the schedule the position. Returns its total gain, or _INVALID."""
    gains = space.tasks.gains
    free_from = space.free_from
    total = 0
    free_from.fill(0)
    for j in range(len(space.order)):
        e = space.position[j] = space.schedule[space.order[j]]
        if not 0 <= e < len(free_from) or gains[j, e] == FORBIDDEN or free_from[e] > j:
            return _INVALID
        free_from[e] = space.tasks.next_compatible[j]
        total += gains[j, e]
    return total


@kernel(allocates=False, releases_gil=False)
def _total_gain(space: _Workspace) -> int:
    return _add_up(space)


@kernel(allocates=False, releases_gil=False)
def _move(space: _Workspace, task: int, target: int, flags: int) -> bool:
    """Make DPSO's move in the schedule; False if the schedule is invalid."""
    if _add_up(space) == _INVALID:
        return False
    position = space.position
    source = space.schedule[task]
    j = 0
    while space.order[j] != task:
        j += 1
    low, high = allowed_window(space.tasks, position, j, target, word(flags))
    for k in range(low, high):
        if position[k] == source or position[k] == target:
            space.schedule[space.order[k]] = source + target - position[k]
    return True


KERNELS = (draw_schedules, _move, _total_gain)
