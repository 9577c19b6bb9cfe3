"""Reading an earlier plan for an instance that has changed since, for `--keep`.

A row is matched with a line by its id. Where lines have no ids of their own, it is matched by its
times and band. The oldest JSON plans have only an equipment index for each position; their total
value, the ids that they left out and their freedom from overlaps show which task each position was.
"""

import logging
import re
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache
from itertools import accumulate, islice, pairwise
from math import fsum
from typing import TypeVar

from dstt_cli.files.source import collector_paused
from dstt_cli.model.days import parse_days
from dstt_cli.model.errors import FieldError, InputError, counted, in_file, listed, quoted
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.lines import Line, is_weekly, lines_of
from dstt_cli.model.names import Names
from dstt_cli.model.tasks import id_on_day
from dstt_cli.planning.plans.rows import is_unnamed, times_and_band, whole_of_part
from dstt_cli.planning.plans.stored import PlanRow, StoredPlan
from dstt_cli.timetables.hfcc import line_and_day
from dstt_cli.timetables.tables.numbers import CellError
from dstt_cli.timetables.tables.references import CellNames

log = logging.getLogger(__name__)

T = TypeVar("T")
Match = tuple[PlanRow, tuple[int, ...]]
"""A row, and the indices of its tasks. There are none if the instance no longer has the line."""

_ROUNDING = 1e-12
# Each place where new tasks could have been put takes a pass over the plan to rule out.
_MOST_PLACES_TRIED = 50


@collector_paused()
def match_kept(stored: StoredPlan, instance: Instance) -> list[Match]:
    """Each row of an earlier plan, with the tasks that it is for.

    Its equipment is spelt as in the instance, unless the station no longer has it.
    """
    if stored.is_exceptions:
        raise InputError(
            f"{stored.name}: this is a list of exceptions, not a whole plan; keep the plan that it "
            "was made from, and give the list as --issued"
        )
    if stored.conflicts:
        raise InputError(f"{stored.name}, {stored.conflicts[0]}")
    if stored.rows is None:
        matches = list(_match_positions(stored, instance))
    else:
        matches = list(_match_ids(stored.rows, instance))
    equipment = CellNames("equipment", instance.equipment)

    @cache
    def spelt(name: str) -> str:
        if not name:
            return ""
        try:
            return instance.equipment[equipment.require(name, stored.name)]
        except CellError:
            return str(name)

    row_of: dict[int, PlanRow] = {}
    for row, tasks in matches:
        for j in tasks:
            first = row_of.setdefault(j, row)
            if spelt(first.equipment) != spelt(row.equipment):
                cause = f"{instance.task_name(j)} is also in {first.place}, on other equipment"
                raise InputError(f"{stored.name}, {row.place}: {cause}")
    if instance.tasks and not row_of:
        has = f"ids such as {quoted(str(matches[0][0].id))}" if matches else "no tasks"
        raise InputError(
            f"{stored.name}: none of its tasks is in the instance, so there is nothing to keep; "
            f"it has {has}, and the instance ids such as {quoted(lines_of(instance)[0].id)}"
        )
    matches = [(replace(row, equipment=spelt(row.equipment)), tasks) for row, tasks in matches]
    used = {row.equipment for row, tasks in matches if tasks and row.equipment}
    ids = {task.id for task in instance.tasks}
    gone = [row.id for row, tasks in matches if not tasks and whole_of_part(row.id) not in ids]
    _note_differences(stored, instance, len(row_of), gone, used)
    return matches


def _match_ids(rows: list[PlanRow], instance: Instance) -> Iterator[Match]:
    lines = lines_of(instance)
    if is_unnamed(lines) and all(re.fullmatch(r"T\d+_*( \w{3})?", row.id) for row in rows):
        rows = _renumbered(rows, lines, instance)
    tasks = CellNames("task", [str(task.id) for task in instance.tasks])
    line_ids = CellNames("task", [line.id for line in lines])
    named = {j for row in rows if (j := tasks.match(row.id)) is not None}
    for row in rows:
        j = tasks.match(row.id)
        if j is not None:
            yield row, (j,)
            continue
        line_id, days = row.id, days_of(row)
        if is_weekly(instance) and isinstance(instance.origin, datetime) and not days:
            # A plan for some dates of a season can be kept as a week that repeats.
            line_id, days = line_and_day(row.id, instance.origin.date()) or (line_id, days)
        k = line_ids.match(line_id)
        name = line_id if k is None else lines[k].id
        found = [j for day in days if (j := tasks.find(id_on_day(name, day))) is not None]
        if line_id != row.id:
            found = [j for j in found if j not in named]
            named.update(found)
        elif not found and k is not None:
            found = list(lines[k].tasks)
        yield row, tuple(found)


def days_of(row: PlanRow) -> tuple[int, ...]:
    """The days that a row names in words, as plans do. Digits could count from either day."""
    cell = row.cells.get("days", "")
    try:
        return parse_days(cell) if cell[:1].isalpha() else ()
    except FieldError:
        return ()


def _renumbered(rows: list[PlanRow], lines: list[Line], instance: Instance) -> list[PlanRow]:
    """The rows under the ids of the lines that now have their times and band, if any do."""
    alike: dict[tuple[str, ...], deque[str]] = defaultdict(deque)
    for line in lines:
        cells = times_and_band(instance, instance.tasks[line.tasks[0]])
        alike[tuple(map(str, cells))].append(line.id)
    new_ids: dict[str, str] = {}
    for row in rows:
        free = alike.get(tuple(row.cells.get(key, "") for key in ("start", "end", "band")))
        if free and (number := row.id.split()[0]) not in new_ids:
            new_ids[number] = free.popleft()
    taken = set(new_ids.values())
    renumbered = []
    for row in rows:
        number, *day = row.id.split()
        number = new_ids.get(number, f"former {number}" if number in taken else number)
        renumbered.append(replace(row, id=" ".join([number, *day])))
    return renumbered


def _note_differences(
    stored: StoredPlan, instance: Instance, matched: int, gone: list[str], used: set[str]
) -> None:
    name = stored.name
    new = len(instance.tasks) - matched
    if new:
        log.info("%s: the instance has %s.", name, counted(new, "new task"))
    if gone:
        log.info("%s: no longer in the instance: %s.", name, listed(gone, 5))
    lost = sorted(used - set(instance.equipment))
    if lost:
        # What it costs to move off lost equipment is unknown, so give the old total to compare.
        value = stored.summary.get("value")
        worth = f"; the plan was worth {value}" if value else ""
        log.warning("%s: the station no longer has %s%.60s.", name, listed(lost), worth)


def _match_positions(stored: StoredPlan, instance: Instance) -> Iterator[Match]:
    """A row for each position, with its tasks. The plan is refused if there is any doubt."""
    names = Names("equipment", instance.equipment)
    with in_file(stored.name):
        on = [
            None if e is None else names.resolve(e, "assignment", k) if isinstance(e, str) else e
            for k, e in enumerate(stored.positions or [])
        ]
    # A position is a row of the planner's file, which may since have become a line with days.
    units = [line.tasks for line in lines_of(instance)]
    if len(on) > len(units):
        units = [(j,) for j in range(len(instance.tasks))]
    if len(on) > len(units):
        raise _unsure(stored, f"it is for {counted(len(on), 'task')}, not {len(units):,}")
    if any(e is not None and not 0 <= e < len(instance.equipment) for e in on):
        raise _unsure(stored, "it uses more equipment than the instance has")
    first_new = _place_of_new(stored, instance, on, [instance.tasks[unit[0]] for unit in units])
    new = len(units) - len(on)
    if new:
        name = instance.task_name(units[first_new][0])
        log.info("%s: matched by position, with the new tasks from %s on.", stored.name, name)
    for k, (e, unit) in enumerate(zip(on, _without(units, first_new, new), strict=True)):
        equipment = "" if e is None else instance.equipment[e]
        yield PlanRow(f"assignment[{k}]", instance.task_name(unit[0]), equipment, {}), unit


def _place_of_new(
    stored: StoredPlan, instance: Instance, on: list[int | None], tasks: list[Task]
) -> int:
    """The position of the new tasks, provided that they are together and fit only there."""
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
    value_shows_order = not new and len({task.band for task in tasks}) > 1 and len(set(before)) > 2
    fitting = [
        place
        for place in islice(places, _MOST_PLACES_TRIED)
        if _leaves_out_the_same(stored, on, old := _without(tasks, place, new))
        and (value_shows_order or not _overlaps(on, old))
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
