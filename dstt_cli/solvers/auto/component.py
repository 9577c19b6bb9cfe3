"""What `auto` knows about one component: its best position, its multipliers and its bounds.

A component is a stretch of time that no task links to the rest. Tactics improve its position by
cutting out a subproblem, solving that afresh, and offering the result. The component keeps the
better of the two positions part by part, so that improvements by different threads add up.
"""

import math
import threading
from dataclasses import dataclass

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem
from dstt_cli.runtime.compiled.jit import inlined, kernel
from dstt_cli.runtime.compiled.signatures import IntMatrix, IntVector
from dstt_cli.solvers.auto.lagrangian.bound import first_multipliers
from dstt_cli.solvers.control import Infeasible, Search

MARGIN = 0.01
"""Scores are whole numbers; this keeps float noise from cutting off one that is just enough."""

# The first penalty for leaving a task out, in units of `Component.coarse_gain`. A large one ranks
# positions rightly, but slows every descent. So it starts low, and grows when it proves too mild.
_FIRST_PENALTY = 4
_PENALTY_GROWTH = 1.5
# Spans set by fewer equipment would be too short to be worth a turn.
_FEWEST_BUSY = 4


def count_left_out(position: Ints) -> int:
    """The number of tasks that a position leaves out."""
    return int(np.count_nonzero(position == LEFT_OUT))


def score_of(problem: Problem, position: Ints, penalty: float) -> float:
    """A position's gain, less a penalty for each task that it leaves out."""
    return problem.gain(position) - _charge(penalty, count_left_out(position))


def _charge(penalty: float, left_out: int) -> float:
    """What it costs to leave these tasks out: 0 for none, also at an infinite penalty."""
    return penalty * left_out if left_out else 0


class Component:
    """A component's best position and bounds, shared by the threads that work on it.

    Its arrays are replaced, never changed in place. Until a full schedule is found, the position
    may leave tasks out even where they are not optional.
    """

    def __init__(self, search: Search, tasks: Ints, position: Ints) -> None:
        problem = search.problem
        self.search = search
        self.problem = problem
        self.tasks = tasks
        """The numbers of its tasks in the whole problem."""
        self.position = position
        self.left_out = count_left_out(position)
        self.gain = problem.gain(position)
        self.least_left_out = 0
        """How many tasks every position is proven to leave out."""
        self.multipliers = first_multipliers(problem)
        """The best multipliers so far for a smoothed bound. Later descents start from them."""
        best_gains = self.multipliers[self.multipliers > 0]
        self.typical_gain = float(np.median(best_gains)) if len(best_gains) else 1.0
        """The median of the tasks' best gains: the unit in which smoothing is set."""
        self.coarse_gain = max(self.typical_gain, float(self.multipliers.mean()))
        """The mean of the best gains, if that is larger. It is the unit for long descents."""
        self.busy_equipment = max(_FEWEST_BUSY, min(int(problem.running.mean()), problem.equipment))
        """How many tasks run at once on average: the unit in which spans of tasks are set."""
        self._penalty = float(math.ceil(_FIRST_PENALTY * self.coarse_gain))
        self._score_bounds = {0.0: float(problem.ceiling)}
        """For each penalty that has been tried, the lowest bound on the score."""
        self.linear_bound = math.inf, float(problem.ceiling)
        """The penalty of the latest Lagrangian bound on the score, and that bound."""
        self._lock = threading.Lock()

    @property
    def penalty(self) -> float:
        """What a search charges for leaving a task out: the least that has worked so far."""
        return min(self._penalty, self.problem.ceiling + 1.0)

    @property
    def bound_penalty(self) -> float:
        """What a bound charges for it: infinity, if only full schedules can be the best."""
        return self.penalty if self.problem.optional and self.left_out else math.inf

    @property
    def bound(self) -> int:
        """The most that a position which places as many tasks as ours can gain."""
        left_out = self.left_out if self.problem.optional else 0
        bounds = list(self._score_bounds.items())  # A copy, since other threads add to it.
        most = min(score + _charge(penalty, left_out) for penalty, score in bounds)
        return math.floor(most + MARGIN)

    @property
    def gap_per_task(self) -> float:
        """How far the position is below the linear programme: a measure of how hard it is."""
        penalty, bound = self.linear_bound
        return (bound - score_of(self.problem, self.position, penalty)) / self.problem.tasks

    @property
    def has_schedule(self) -> bool:
        """Whether the position is a valid answer."""
        return self.problem.optional or not self.left_out

    @property
    def closed(self) -> bool:
        """Whether the position is proven best."""
        with self._lock:
            return self.left_out <= self.least_left_out and self.gain >= self.bound

    def offer(self, position: Ints) -> bool:
        """Take the parts of a position that are no worse. Returns whether any was better."""
        with self._lock:
            left_out, gain = self.left_out, self.gain
            self.position = combine(self.problem, self.position, position)
            self.left_out = count_left_out(self.position)
            self.gain = self.problem.gain(self.position)
            return self.left_out < left_out or self.gain > gain

    def raise_penalty(self, tried: float) -> None:
        """Note that this penalty was too mild: leaving out more tasks scored better."""
        self._penalty = max(self._penalty, float(math.ceil(_PENALTY_GROWTH * tried)))

    def limit_score(self, penalty: float, score: float) -> None:
        """Record a proof that, at this penalty, no position scores more."""
        if score < 0:
            # Gains are never negative, so only penalties can bring a score below 0.
            left_out = 1 if penalty == math.inf else math.ceil(-score / penalty - 1e-9)
            self.must_leave_out(left_out)
        with self._lock:
            self._score_bounds[penalty] = min(score, self._score_bounds.get(penalty, math.inf))

    def must_leave_out(self, left_out: int) -> None:
        """Record a proof that at least this many tasks must be left out."""
        if left_out > 0 and not self.problem.optional:
            raise Infeasible(self.tasks)
        self.least_left_out = max(self.least_left_out, left_out)


def combine(problem: Problem, held: Ints, offered: Ints) -> Ints:
    """`held`, with each part of `offered` that places more tasks, or as many for no less gain.

    This is partition crossover. Among the tasks on which the positions differ, two are linked if
    they overlap and have an equipment in common in either position. Each connected part can then
    be taken from either position without a clash.
    """
    position: Ints = merge_parts(problem.gains, problem.next_compatible, held, offered)
    return position


@inlined
def _root_of(part: Ints, j: int) -> int:
    """The task that stands for j's part, in a union-find forest."""
    while part[j] != j:
        part[j] = part[part[j]]
        j = part[j]
    return j


@kernel()
def merge_parts(
    gains: IntMatrix, next_compatible: IntVector, held: IntVector, offered: IntVector
) -> Ints:
    """The kernel of `combine`."""
    tasks = len(next_compatible)
    part = np.arange(tasks)
    # On each equipment, the differing task so far that ends last.
    latest = np.full(gains.shape[1], -1)
    for j in range(tasks):
        if held[j] != offered[j]:
            for e in (held[j], offered[j]):
                if e != LEFT_OUT:
                    if latest[e] >= 0 and next_compatible[latest[e]] > j:
                        part[_root_of(part, j)] = _root_of(part, latest[e])
                    if latest[e] < 0 or next_compatible[latest[e]] < next_compatible[j]:
                        latest[e] = j
    placed, gained = np.zeros(tasks, np.int64), np.zeros(tasks, np.int64)
    for j in range(tasks):
        if held[j] != offered[j]:
            for sign, e in ((-1, held[j]), (1, offered[j])):
                if e != LEFT_OUT:
                    placed[_root_of(part, j)] += sign
                    gained[_root_of(part, j)] += sign * gains[j, e]
    position = held.copy()
    for j in range(tasks):
        root = _root_of(part, j)
        if placed[root] > 0 or (placed[root] == 0 and gained[root] >= 0):
            position[j] = offered[j]
    return position


# The code of an equipment that the subproblem does not hold.
_ELSEWHERE = -2


@dataclass(frozen=True)
class Subproblem:
    """Some tasks on some equipment, with all other tasks held where they are."""

    problem: Problem
    tasks: Ints
    equipment: Ints
    position: Ints
    """Where the subproblem's tasks are now, in the subproblem's own equipment codes."""
    whole: Ints
    """The position that the subproblem was cut from."""

    def backwards(self) -> "Subproblem":
        """The same subproblem with time reversed."""
        problem, order = self.problem.backwards()
        return Subproblem(
            problem, self.tasks[order], self.equipment, self.position[order], self.whole
        )

    def put_back(self, position: Ints) -> Ints:
        """A copy of the whole position, with this position of the subproblem in it."""
        changed = self.whole.copy()
        changed[self.tasks] = np.where(position == LEFT_OUT, LEFT_OUT, self.equipment[position])
        return changed


def cut_subproblem(
    problem: Problem, position: Ints, first: int, last: int, equipment: Ints
) -> Subproblem:
    """The tasks that lie wholly in [first, last) and are on this equipment or left out."""
    codes = np.full(problem.equipment + 1, _ELSEWHERE)
    codes[equipment] = np.arange(len(equipment))
    codes[LEFT_OUT] = LEFT_OUT
    on = codes[position[:last]]
    next_compatible = problem.next_compatible[:last]
    inside = next_compatible[first:] <= last
    tasks = first + np.flatnonzero(inside & (on[first:] != _ELSEWHERE))

    # Tasks that reach over either end stay where they are, and block their equipment meanwhile.
    entering = np.flatnonzero((next_compatible[:first] > first) & (on[:first] >= 0))
    free_from = np.zeros(len(equipment), np.int64)
    free_from[on[entering]] = next_compatible[entering]
    leaving = first + np.flatnonzero(~inside & (on[first:] >= 0))
    free_until = np.full(len(equipment), last)
    free_until[on[leaving]] = leaving

    part = problem.part(tasks)
    blocked = (tasks[:, None] < free_from) | (next_compatible[tasks, None] > free_until)
    gains = np.ascontiguousarray(np.where(blocked, FORBIDDEN, part.gains[:, equipment]))
    smaller = Problem(gains, part.next_compatible, problem.optional)
    return Subproblem(smaller, tasks, equipment, position=on[tasks], whole=position)


def whole_subproblem(problem: Problem, position: Ints) -> Subproblem:
    """The subproblem that holds everything."""
    tasks = np.arange(problem.tasks)
    equipment = np.arange(problem.equipment)
    return Subproblem(problem, tasks, equipment, position=position, whole=position)
