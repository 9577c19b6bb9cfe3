"""A plan in the planner's terms, which its files, the terminal and the chart all share.

These are a row for each line of the planner's file, the lines that are left out or have moved, and
the hours of each equipment.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from dstt_cli.files.csv_writing import Cell
from dstt_cli.files.table_cells import span_cells
from dstt_cli.instances import detail_headers
from dstt_cli.model.airings import Airing
from dstt_cli.model.blocking import Blocking, value_on
from dstt_cli.model.clock import Clock
from dstt_cli.model.days import show_days
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.lines import Line, cycle_name, is_weekly, lines_of, real_monday, weekday_of
from dstt_cli.model.names import one_line
from dstt_cli.model.schedule import Move, Solution, exact_sum
from dstt_cli.model.tasks import id_on_day

_PLACED = ("band", "equipment", "value", "weight")
# Scripts may read columns by position, so new ones go at the end.
_COLUMNS = ("id", "start", "end", *_PLACED, "frequency")
_WEEKLY_COLUMNS = ("id", "days", "start", "end", "frequency", *_PLACED)
_UNTIL = " until "

# Finding what blocks a line takes a look at every equipment.
_MOST_EXPLAINED = 1000


@dataclass(frozen=True)
class LeftOutLine:
    """A line that has no equipment."""

    line: Line
    worth: float
    """What it would be worth on its best equipment."""
    blocked_by: str | None
    """None for the cheapest lines of a very long list."""


@dataclass(frozen=True)
class MovedLine:
    """The tasks of a line that have moved from one equipment."""

    line: Line
    was_on: str
    now_on: str | None
    change: float | None
    """What the move adds to the value; None if the tasks have no value where they were."""


def shown_span(instance: Instance, task: Task | Airing) -> tuple[int, int, Clock]:
    """A task's start and end, and their clock. In a weekly plan they count from its own day."""
    clock = instance.clock
    if not is_weekly(instance):
        return task.start, task.end, clock
    start = clock.in_week(task.start) % clock.day
    return start, start + task.end - task.start, clock.from_midnight


def times_and_band(instance: Instance, task: Task) -> tuple[Cell, Cell, Cell]:
    """The cells by which a task without an id is recognised in a later instance."""
    return *span_cells(*shown_span(instance, task)), instance.bands[task.band]


def line_cells(instance: Instance, line: Line) -> dict[str, Cell]:
    """What a plan says about a line, wherever it is placed."""
    task = instance.tasks[line.tasks[0]]
    start, end, band = times_and_band(instance, task)
    return {
        "id": line.id,
        "days": show_days(line.days) if line.days else None,
        "start": start,
        "end": end,
        "frequency": task.frequency,
        "band": band,
        "weight": task.weight,
        "power": task.power,
        "series": task.series,
        "required": "yes" if task.required else None,
    }


def task_cells(instance: Instance, task: Task) -> dict[str, Cell]:
    """When and on which frequency a plan airs one task."""
    start, end, band = times_and_band(instance, task)
    day = weekday_of(instance, task.start)
    return {
        "id": task.id,
        "days": None if day is None else show_days([day]),
        "start": start,
        "end": end,
        "frequency": task.frequency,
        "band": band,
    }


def name_of_part(instance: Instance, whole: str, end: int) -> str:
    """The id of the part of a task that is aired before it changes equipment."""
    clock = instance.clock
    if is_weekly(instance):
        return whole + _UNTIL + clock.from_midnight.show(clock.in_week(end) % clock.day)
    return whole + _UNTIL + clock.show(end)


def whole_of_part(name: str) -> str:
    """The id of the task of which this names a part; empty if it names none."""
    return name.rpartition(_UNTIL)[0]


def without_day(name: str, day: int | None) -> str:
    """The line's id, if this is the id of its task on that day."""
    return name if day is None else name.removesuffix(id_on_day("", day))


def warning_cell(result: Solution, tasks: Sequence[int]) -> str | None:
    """The cautions that are about any of these tasks, in a few words."""
    marks = [each.mark for each in result.cautions if not each.tasks.isdisjoint(tasks)]
    return "; ".join(marks) or None


def is_unnamed(lines: Sequence[Line]) -> bool:
    """Whether the ids only number the lines, so that a new line changes those after it."""
    return all(line.id.rstrip("_") == f"T{k}" for k, line in enumerate(lines))


def airings(instance: Instance, line: Line) -> list[Line]:
    """Each day of a weekly line, as a line of its own."""
    days = zip(line.tasks, line.days, strict=False)
    return [Line(instance.task_name(j), (j,), (day,)) for j, day in days]


def planned_lines(instance: Instance, result: Solution) -> list[Line]:
    """The lines. One whose days are not on the same equipment comes as its single airings."""
    left_out = set(result.unassigned)
    found = []
    for line in lines_of(instance):
        parted = len({(result.assignment[j], j in left_out) for j in line.tasks}) > 1
        found += airings(instance, line) if parted else [line]
    return found


def time_of_day_order(instance: Instance, line: Line) -> tuple[int, tuple[int, ...]]:
    """A key that sorts lines as a timetable does."""
    return shown_span(instance, instance.tasks[line.tasks[0]])[0], line.days


def plan_rows(instance: Instance, result: Solution) -> list[list[Cell]]:
    """A header and a row for each line. Read as a table of tasks, it pins every one."""
    was_on = {move.task: move.was_on for move in result.moves or ()}
    records = []
    for line in planned_lines(instance, result):
        cells = line_cells(instance, line)
        e = result.assignment[line.tasks[0]]
        if e is not None:
            cells["equipment"] = instance.equipment[e]
            cells["value"] = value_on(instance, line.tasks, e)
        former = dict.fromkeys(was_on[j] for j in line.tasks if j in was_on)
        if former:
            cells["moved from"] = ", ".join(former)
        if result.cautions:
            cells["warning"] = warning_cell(result, line.tasks)
        records.append((line.tasks[0], cells))
    columns = _line_columns(instance)
    if result.moves is not None:
        columns.append("moved from")
    if any(caution.tasks for caution in result.cautions):
        columns.append("warning")
    return with_details(instance, columns, records)


def left_out_lines(instance: Instance, result: Solution) -> list[LeftOutLine]:
    """The lines that have no equipment, with the dearest first."""
    if not result.unassigned:
        return []
    blocking = Blocking(instance, result)
    worths: dict[tuple[Task, tuple[int, ...]], float] = {}
    left_out = set(result.unassigned)
    lost = []
    for line in planned_lines(instance, result):
        j = line.tasks[0]
        if j in left_out:
            # Most lines share their worth, unless something makes it depend on their times.
            task = replace(instance.tasks[j], id=None, series=None, details=None)
            if not (instance.per_hour or instance.outages or result.once or result.past):
                task = replace(task, start=0, end=1)
            kind = task, line.days
            if kind not in worths:
                worths[kind] = blocking.worth(line.tasks)
            lost.append((line, worths[kind]))
    lost.sort(key=lambda pair: (-pair[1], time_of_day_order(instance, pair[0])))
    return [
        LeftOutLine(line, value, blocking.phrase(line.tasks) if k < _MOST_EXPLAINED else None)
        for k, (line, value) in enumerate(lost)
    ]


def left_out_rows(instance: Instance, lost: Sequence[LeftOutLine]) -> list[list[Cell]]:
    """A header and a row for each of these lines."""
    columns = [c for c in _line_columns(instance) if c not in ("equipment", "value")]
    records = []
    for each in lost:
        why: dict[str, Cell] = {"worth": each.worth, "blocked by": each.blocked_by}
        records.append((each.line.tasks[0], line_cells(instance, each.line) | why))
    return with_details(instance, [*columns, "worth", "blocked by"], records)


def moved_lines(instance: Instance, result: Solution) -> list[MovedLine]:
    """The moves, line by line. A line whose days made different moves comes once for each."""
    moves = {move.task: move for move in result.moves or ()}
    found = []
    for line in lines_of(instance) if moves else ():
        groups: dict[tuple[str, int | None], list[Move]] = defaultdict(list)
        for j in filter(moves.__contains__, line.tasks):
            groups[moves[j].was_on, result.assignment[j]].append(moves[j])
        day_of = dict(zip(line.tasks, line.days, strict=False))
        for (was_on, e), group in groups.items():
            tasks = tuple(move.task for move in group)
            part = Line(line.id, tasks, tuple(day_of[j] for j in tasks if j in day_of))
            now_on = None if e is None else instance.equipment[e]
            found.append(MovedLine(part, was_on, now_on, total_change(group)))
    return found


def total_change(moves: Sequence[Move]) -> float | None:
    """What these moves add to the value, if that is known for each."""
    changes = [(move.change, 1) for move in moves if move.change is not None]
    return exact_sum(changes) if len(changes) == len(moves) else None


def time_on_air(instance: Instance, result: Solution) -> tuple[str, list[float]]:
    """`hours`, or `periods` where there is no clock; and how many of them each equipment runs."""
    periods = [0] * len(instance.equipment)
    for task, e in zip(instance.tasks, result.assignment, strict=True):
        if e is not None:
            periods[e] += task.end - task.start
    if instance.origin is None:
        return "periods", [*periods]
    hour = instance.clock.hour
    return "hours", [round(n / hour, 2) if n % hour else n // hour for n in periods]


def show_times(instance: Instance, line: Line) -> str:
    """`06:00 to 07:00`; in a weekly plan, `Mo-Fr 06:00 to 07:00`."""
    start, end, clock = shown_span(instance, instance.tasks[line.tasks[0]])
    return f"{show_days(line.days)} {clock.show_span(start, end)}".lstrip()


def caption(instance: Instance, result: Solution, source: str = "") -> str:
    """The site, or else the `source` of the instance; the days that it covers; and their zone."""
    origin = instance.origin
    clock = instance.clock
    days = ""
    monday = real_monday(instance)
    if monday is not None:
        days = f"{monday} to {monday + timedelta(6)}"
    elif instance.cycle is not None and origin is not None:
        length = cycle_name(instance)
        days = f"repeating {length}"
        if isinstance(origin, datetime):
            days += f" from {origin.date()}"
        if result.once:
            days += f", as changed for one {length} only"
    elif isinstance(origin, datetime) and instance.tasks:
        first = min(task.start for task in instance.tasks)
        last = max(task.end for task in instance.tasks) - 1
        days = " to ".join(dict.fromkeys(clock.show(period)[:10] for period in (first, last)))
    zone = instance.time_zone or (origin and origin.tzname())
    times = "" if origin is None else f"times in {zone}" if zone else "no time zone given"
    return one_line(", ".join(filter(None, (instance.site or source, days, times))))


def _line_columns(instance: Instance) -> list[str]:
    """The columns of a plan that describe a line and its place, without those that none uses."""
    tasks = instance.tasks
    used = {
        "weight": any(task.weight != 1 for task in tasks),
        "frequency": any(task.frequency is not None for task in tasks),
        "power": any(task.power is not None for task in tasks),
        "series": any(
            tasks[line.tasks[0]].series not in (None, line.id if line.days else None)
            for line in lines_of(instance)
        ),
        "required": any(task.required for task in tasks),
    }
    usual = _WEEKLY_COLUMNS if is_weekly(instance) else _COLUMNS
    return [c for c in (*usual, "power", "series", "required") if used.get(c, True)]


def with_details(
    instance: Instance,
    columns: Sequence[str],
    records: Iterable[tuple[int | None, dict[str, Cell]]],
) -> list[list[Cell]]:
    """A table with these columns, followed by the planner's own of each record's task."""
    headers = detail_headers(instance, taken=columns)
    rows: list[list[Cell]] = [[*columns, *headers.values()]]
    for j, cells in records:
        details = {} if j is None else instance.tasks[j].details or {}
        rows.append([*map(cells.get, columns), *map(details.get, headers)])
    return rows
