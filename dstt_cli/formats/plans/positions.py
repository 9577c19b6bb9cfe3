"""Matching a JSON plan that names no tasks, as those of release 1.0.0, with a changed instance.

Such a plan has only an equipment index for each position. Its total value, the ids that it left
out and its freedom from overlaps are the evidence of which task each position was.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, islice, pairwise
from math import fsum
from typing import TypeVar

from dstt_cli.formats.plans.stored import Entry, StoredPlan
from dstt_cli.model.errors import InputError, counted, in_file, quoted
from dstt_cli.model.fields.names import Names
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.lines import lines_of

log = logging.getLogger(__name__)

T = TypeVar("T")

_ROUNDING = 1e-12
# Each place where new tasks could have been put takes a pass over the plan to rule out.
_MOST_PLACES_TRIED = 50


def match_positions(
    stored: StoredPlan, instance: Instance
) -> Iterator[tuple[Entry, tuple[int, ...]]]:
    """An entry for each position, with its tasks. It is refused unless that is beyond doubt."""
    names = Names("equipment", instance.equipment)
    with in_file(stored.name):
        on = [
            None if e is None else names.resolve(e, "assignment", k) if isinstance(e, str) else e
            for k, e in enumerate(stored.positions or [])
        ]
    # Before rows had days, each row was one task.
    units = [line.tasks for line in lines_of(instance)]
    if len(on) > len(units):
        units = [(j,) for j in range(len(instance.tasks))]
    if len(on) > len(units):
        raise _unsure(stored, f"it is for {counted(len(on), 'task')}, not {len(units):,}")
    if any(e is not None and not 0 <= e < len(instance.equipment) for e in on):
        raise _unsure(stored, "it uses more equipment than the instance has")
    first_new = _place_of_new(stored, instance, on, [instance.tasks[unit[0]] for unit in units])
    if new := len(units) - len(on):
        name = instance.task_name(units[first_new][0])
        log.info("%s: matched by position, with the new tasks from %s on.", stored.name, name)
    for k, (e, unit) in enumerate(zip(on, _without(units, first_new, new), strict=True)):
        equipment = "" if e is None else instance.equipment[e]
        yield Entry(f"assignment[{k}]", instance.task_name(unit[0]), equipment, {}), unit


def _place_of_new(
    stored: StoredPlan, instance: Instance, on: list[int | None], tasks: list[Task]
) -> int:
    """Where the tasks that the plan lacks stand, if they stand together and only there fit."""
    new, total = len(tasks) - len(on), stored.summary.get("value")
    if isinstance(total, bool) or not isinstance(total, int | float):
        if new:
            raise _unsure(stored, f"it is for {counted(len(on), 'task')}, not {len(tasks):,}")
        return len(on)
    before, after = (_values(instance, on, tasks[shift:]) for shift in (0, new))
    heads = [0.0, *accumulate(before)]
    tails = [*accumulate(reversed(after), initial=0.0)][::-1]
    slack = _ROUNDING * fsum(map(abs, before + after))
    places = [
        place
        for place in (range(len(on) + 1) if new else [len(on)])
        if (worth := heads[place] + tails[place]) - slack <= total <= worth + slack
    ]
    if not places:
        cause = f"its value of {quoted(total)} does not come out on these tasks and values"
        raise _unsure(stored, cause)
    # Where tasks differ in value, the total alone shows that they are in their old order. An
    # overlap then only means that a time has changed.
    telling = not new and len({task.band for task in tasks}) > 1 and len(set(before)) > 2
    fitting = [
        place
        for place in islice(places, _MOST_PLACES_TRIED)
        if _leaves_out_the_same(stored, on, old := _without(tasks, place, new))
        and (telling or not _overlaps(on, old))
    ]
    if len(fitting) > 1 or len(places) > _MOST_PLACES_TRIED:
        raise _unsure(stored, "it does not show which of the tasks are the new ones")
    if not fitting:
        raise _unsure(stored, "it does not fit the tasks in their present order")
    return fitting[0]


def _without(items: Sequence[T], place: int, count: int) -> list[T]:
    return [*items[:place], *items[place + count :]]


def _values(instance: Instance, on: list[int | None], tasks: list[Task]) -> list[float]:
    return [
        0 if e is None else (instance.value_matrix[e][task.band] or 0) * task.weight
        for e, task in zip(on, tasks, strict=False)
    ]


def _leaves_out_the_same(stored: StoredPlan, on: list[int | None], tasks: list[Task]) -> bool:
    ids = [task.id for task, e in zip(tasks, on, strict=True) if e is None]
    return bool(stored.summary.get("unassigned", ids) == ids)


def _overlaps(on: list[int | None], tasks: list[Task]) -> bool:
    spans = defaultdict(list)
    for e, task in zip(on, tasks, strict=True):
        if e is not None:
            spans[e].append((task.start, task.end))
    return any(b[0] < a[1] for own in spans.values() for a, b in pairwise(sorted(own)))


def _unsure(stored: StoredPlan, cause: str) -> InputError:
    return InputError(
        f"{stored.name}: this plan gives positions and no ids, and {cause}. To give it ids, run "
        f"`dstt solve OLD --keep {stored.name} --output old.csv` on the instance that it was made "
        "for; then keep old.csv"
    )
