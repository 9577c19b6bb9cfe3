"""What differs from the kept plan, as rows: airing by airing for one week, or line by line."""

from collections import defaultdict
from collections.abc import Sequence

from dstt_cli.files.csv_writing import Cell
from dstt_cli.files.table_cells import span_cells
from dstt_cli.model.airings import Airing, Change, same_broadcast
from dstt_cli.model.clock import WEEKDAYS
from dstt_cli.model.days import show_days
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import date_of, real_monday, weekday_of
from dstt_cli.model.schedule import Solution
from dstt_cli.planning.plans.rows import shown_span, warning_cell, with_details

EXCEPTION_COLUMNS = ("day", "time", "line", "from", "to")
"""The first columns. Scripts may read them by position, so `change` and the others follow."""


def exception_rows(instance: Instance, result: Solution, details: bool = True) -> list[list[Cell]]:
    """A header, and in order of time a row for each airing that differs from the kept plan."""
    records = [(change.airing.task, _cells(instance, result, change)) for change in result.changes]
    columns = [*EXCEPTION_COLUMNS, *_further_columns(instance, [cells for _, cells in records])]
    if real_monday(instance):
        columns.append("date")
    if details:
        return with_details(instance, columns, records)
    return [[*columns], *([*map(cells.get, columns)] for _, cells in records)]


def change_rows(instance: Instance, result: Solution) -> list[list[Cell]]:
    """The same for whole lines. A line whose days have different changes has a row for each."""
    days_of = defaultdict(list)
    for change in result.changes:
        cells = _cells(instance, result, change) | {"day": None, "date": None}
        days_of[tuple(cells.items())].append(weekday_of(instance, change.airing.start))
    records = []
    for alike, days in days_of.items():
        shown = show_days(day for day in days if day is not None)
        records.append(dict(alike) | {"days": shown or None})
    columns = ["days", *EXCEPTION_COLUMNS[1:], *_further_columns(instance, records)]
    return [[*columns], *([*map(cells.get, columns)] for cells in records)]


def show_broadcast(instance: Instance, airing: Airing) -> str:
    """`10:00 to 12:00, 9500 kHz`, or with the band where there is no frequency."""
    wave = f"{airing.frequency} kHz" if airing.frequency else airing.band
    return ", ".join(filter(None, (_time(instance, airing), wave)))


def _further_columns(instance: Instance, records: Sequence[dict[str, Cell]]) -> list[str]:
    used = {key for cells in records for key, cell in cells.items() if cell is not None}
    if any(task.frequency is not None for task in instance.tasks):
        used.add("frequency")
    used |= {"band", "change"}
    return [key for key in ("frequency", "band", "change", "was", "warning") if key in used]


def _cells(instance: Instance, result: Solution, change: Change) -> dict[str, Cell]:
    airing = change.airing
    before = change.before
    day = weekday_of(instance, airing.start)
    date = date_of(instance, airing.start)
    is_retimed = before is not None and not same_broadcast(instance, before, airing)
    return {
        "day": None if day is None else WEEKDAYS[day][:3],
        "time": _time(instance, airing),
        "line": airing.line,
        "from": before.equipment if before else None,
        "to": change.after.equipment if change.after else None,
        "frequency": airing.frequency,
        "band": airing.band or None,
        "change": change.kind,
        "was": show_broadcast(instance, before) if before and is_retimed else None,
        "warning": None if airing.task is None else warning_cell(result, [airing.task]),
        "date": None if date is None else date.isoformat(),
    }


def _time(instance: Instance, airing: Airing) -> str | None:
    if airing.start == airing.end:
        return None
    start, end = span_cells(*shown_span(instance, airing))
    return f"{start} to {end}"
