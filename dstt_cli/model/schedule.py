"""Schedules: the forms in which Python users give one, and the result of a search for one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from dstt_cli.model.airings import Change, Past
from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.model.frames import is_missing, is_pandas, records_of_frame
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.lines import lines_of
from dstt_cli.model.names import Names, as_name
from dstt_cli.model.once import Once
from dstt_cli.model.tasks import as_list
from dstt_cli.model.validation import flag, whole

if TYPE_CHECKING:
    import pandas as pd

Assignment = Sequence[int | None]
"""An equipment index for each task, in the instance's order; None for a task left out."""

ByTask: TypeAlias = (
    "Mapping[str, int | str | None] | Mapping[int, int | str | None] | pd.Series | pd.DataFrame"
)
"""A schedule that names its tasks or lines: a mapping to equipment, or a plan's DataFrame."""

_KEY = "assignment"


def read_assignment(instance: Instance, given: object) -> Assignment:
    """A list of indices or names, a mapping or Series by task, a plan's DataFrame, or a result.

    In a list, a number is always an index, and one that is out of range is left for the checker.
    """
    if isinstance(given, tuple | list) and all(e is None or type(e) is int for e in given):
        return tuple(given)
    if isinstance(given, Solution):
        return given.assignment
    equipment = Names("equipment", instance.equipment, set(instance.equipment))
    pairs = labelled_pairs(given, _KEY)
    if pairs is None:
        return [_list_entry(e, j, equipment) for j, e in enumerate(as_list(given, _KEY))]
    assignment: list[int | None] = [None] * len(instance.tasks)
    for j, label, e in by_task(instance, pairs, _KEY, skip_unknown=False):
        assignment[j] = None if e is None else equipment.resolve(e, _KEY, label)
    return assignment


def _list_entry(given: object, task: int, equipment: Names) -> int | None:
    if is_missing(given):
        return None
    if isinstance(given, str):
        return equipment.resolve(given, _KEY, task)
    return whole(given, _KEY, task)


def labelled_pairs(given: object, key: str) -> list[tuple[object, object]] | None:
    """(task, equipment) for each entry of a mapping, Series or DataFrame; None for any other."""
    if is_pandas(given, "DataFrame"):
        records = records_of_frame(given, key, "id")
        columns = {str(column).strip().lower() for column in given.columns}
        if "equipment" not in columns or any("id" not in record for record in records):
            raise FieldError("a DataFrame needs the columns id and equipment", key)
        return [
            (as_name(r["id"], key), as_name(r["equipment"], key) if "equipment" in r else None)
            for r in records
        ]
    if isinstance(given, Mapping) or is_pandas(given, "Series"):
        return [(task, None if is_missing(e) else e) for task, e in given.items()]
    return None


def by_task(
    instance: Instance, pairs: Iterable[tuple[object, object]], key: str, skip_unknown: bool
) -> Iterator[tuple[int, str, object]]:
    """(task index, label, equipment) for pairs that name a task or a line, or give an index."""
    ids = [str(task.id) for task in instance.tasks]
    members: dict[str, Sequence[int]] = {name: (j,) for j, name in enumerate(ids)}
    members |= {line.id: line.tasks for line in lines_of(instance)}
    tasks = Names("task", ids, set(ids))
    labels = Names("task", list(members))
    seen = set()
    for task, e in pairs:
        if skip_unknown and isinstance(task, str) and labels.find(task) is None:
            continue
        names = labels if isinstance(task, str) else tasks
        label = labels.names[names.resolve(task, key)]
        for j in members[label]:
            if j in seen:
                raise FieldError(f"{instance.task_name(j)} is given twice", key)
            seen.add(j)
            yield j, label, e


@dataclass(frozen=True)
class Move:
    """A task that is no longer where the kept plan had it."""

    task: int
    was_on: str
    """The equipment's name, since the station may no longer have it."""
    change: float | None
    """What the move adds to the value; None if the task has no value where it was."""


def equipment_kept(instance: Instance, kept: Mapping[int, str]) -> dict[int, int]:
    """The index of each task's earlier equipment, where the station still has it."""
    index = {name: e for e, name in enumerate(instance.equipment)}
    return {j: index[name] for j, name in kept.items() if name in index}


def exact_sum(terms: Sequence[tuple[float, float]]) -> float:
    """The sum of products, in decimal as the user wrote them: 0.1 + 0.2 is 0.3."""
    total = sum([value * weight for value, weight in terms])
    if isinstance(total, int):
        return total
    with localcontext(prec=80):
        exact = sum(Decimal(repr(value)) * Decimal(repr(weight)) for value, weight in terms)
    return int(exact) if exact == int(exact) else float(exact)


def periods_per_value(instance: Instance) -> int:
    """With `per_hour`, the periods that a value is for: an hour, or one where there is no clock."""
    return 1 if instance.origin is None else instance.clock.hour


def total_value(instance: Instance, terms: Sequence[tuple[float, Task]]) -> float:
    """The exact sum of each value times its task's weight, and with `per_hour` its length."""
    if not instance.per_hour:
        return exact_sum([(value, task.weight) for value, task in terms])
    total = Fraction(0)
    for value, task in terms:
        total += Fraction(repr(value)) * Fraction(repr(task.weight)) * (task.end - task.start)
    total /= periods_per_value(instance)
    return int(total) if total.denominator == 1 else float(total)


def moves_from(
    instance: Instance, kept: Mapping[int, str], assignment: Assignment
) -> tuple[Move, ...]:
    """The tasks that are no longer where they were, in input order."""
    before = equipment_kept(instance, kept)
    moves = []
    for j in sorted(kept):
        task = instance.tasks[j]
        old = before.get(j)
        new = assignment[j]
        if old is None or new != old:
            was = None if old is None else instance.value_matrix[old][task.band]
            now = 0 if new is None else instance.value_matrix[new][task.band] or 0
            change = None if was is None else total_value(instance, [(now, task), (-was, task)])
            moves.append(Move(j, kept[j], change))
    return tuple(moves)


StoppedBy = Literal["time limit", "interrupt"] | None

LeaveOut = Literal["fewest", "cheapest"] | None
"""Which tasks to leave out where not all fit; None if none may be."""


def as_leave_out(leave_out: object, allow_unassigned: object) -> LeaveOut:
    """What the two arguments ask for together. `allow_unassigned` alone means "fewest"."""
    fewest = flag(allow_unassigned, "allow_unassigned")
    if leave_out is None:
        return "fewest" if fewest else None
    if not isinstance(leave_out, str) or leave_out not in ("fewest", "cheapest"):
        raise FieldError(f"expected fewest or cheapest, not {quoted(leave_out)}", "leave_out")
    return "fewest" if leave_out == "fewest" else "cheapest"


class Improvement(NamedTuple):
    """A schedule that was the best so far."""

    seconds: float | None
    iteration: int | None
    placed: int
    value: float
    bound: float | None


class Caution(NamedTuple):
    """Something that whoever airs a plan should know, and the tasks that it is about."""

    text: str
    tasks: frozenset[int] = frozenset()
    mark: str = ""
    """A few words for the rows of those tasks."""


@dataclass(frozen=True)
class Solution:
    """A checked schedule, with how far from the best it can be. `Result` explains the fields."""

    status: Literal["optimal", "feasible"]
    value: float
    bound: float | None
    assignment: tuple[int | None, ...]
    method: str
    seed: int
    seconds: float
    stopped_by: StoppedBy = None
    moves: tuple[Move, ...] | None = None
    # These come after the `instance` of a Result, so they can only be given by name.
    _: KW_ONLY
    leave_out: LeaveOut = None
    most_placed: int | None = None
    once: bool = False
    week_start: int = 0
    kept: Mapping[int, str] | None = field(default=None, repr=False, compare=False)
    dropped: frozenset[int] = field(default=frozenset(), repr=False, compare=False)
    improvements: tuple[Improvement, ...] = field(default=(), repr=False, compare=False)
    one_cycle: Once | None = field(default=None, repr=False, compare=False)
    past: Past | None = field(default=None, repr=False, compare=False)
    changes: tuple[Change, ...] = field(default=(), repr=False, compare=False)
    cautions: tuple[Caution, ...] = field(default=(), repr=False, compare=False)
    follows_lists: bool = field(default=False, repr=False, compare=False)
    """Whether its changes build on issued ones."""
    own_tasks: int | None = field(default=None, repr=False, compare=False)
    """How many of the tasks the user gave. Any after those are parts that `now` added."""

    @property
    def gap(self) -> float | None:
        """(bound - value) / |bound|, where that is defined.

        While more tasks might be placed, it is at least the share of them that may be missing.
        """
        gap = relative_gap(self.value, self.bound)
        if gap is None or not self.most_placed:
            return gap
        return max(gap, 1 - self.placed / self.most_placed)

    @property
    def placed(self) -> int:
        """The number of tasks that have an equipment."""
        return len(self.assignment) - self.assignment.count(None)

    @property
    def unassigned(self) -> tuple[int, ...]:
        """The indices of the tasks left out, apart from those whose time has passed."""
        over = self.past.aired if self.past else {}
        return tuple(j for j, e in enumerate(self.assignment) if e is None and j not in over)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What whoever airs it should know, such as a rule of the kept plan that it breaks."""
        return tuple(caution.text for caution in self.cautions)

    @property
    def moved(self) -> tuple[int, ...]:
        """The indices of the tasks that the kept plan had elsewhere, also if now left out."""
        return tuple(move.task for move in self.moves or ())

    @property
    def added(self) -> tuple[int, ...]:
        """The indices of the tasks that are placed now, but that the kept plan did not air."""
        kept = self.kept
        if kept is None:
            return ()
        return tuple(j for j, e in enumerate(self.assignment) if e is not None and j not in kept)


def relative_gap(value: float, bound: float | None) -> float | None:
    """How far below the bound a value is, as a share of the bound."""
    if bound == value:
        return 0.0
    return (bound - value) / abs(bound) if bound else None
