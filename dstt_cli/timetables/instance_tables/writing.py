"""An instance as tables, which read back as the same instance."""

from collections.abc import Collection
from datetime import datetime

from dstt_cli.files.csv_writing import Cell
from dstt_cli.files.instance_json import format_of
from dstt_cli.files.table_cells import settings_header, span_cells
from dstt_cli.model.days import show_days
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import Line, is_weekly, lines_of
from dstt_cli.model.names import column_key
from dstt_cli.model.tasks import id_on_day
from dstt_cli.timetables.instance_tables.tasks import TASKS
from dstt_cli.timetables.tables.headers import DETAIL_MARK
from dstt_cli.timetables.tables.references import CellNames
from dstt_cli.timetables.tables.unused_columns import is_passed_over

Rows = list[list[Cell]]

_ALWAYS = ("id", "start", "end", "band", "weight", "equipment")
_IF_USED = ("days", "frequency", "power", "series", "required", "allowed")


def instance_as_tables(instance: Instance) -> dict[str, Rows]:
    """The sheets `tasks`, `values` and `outages`, each with its header."""
    return {"tasks": _tasks(instance), "values": _values(instance), "outages": _outages(instance)}


def detail_headers(instance: Instance, taken: Collection[str] = ()) -> dict[str, str]:
    """For each detail of the tasks, in the order of its column, the header to write.

    That is its name, unless a reader would take the column for something else, or it is among the
    headers that the table has `taken`. It is then marked, as in `detail: Transmitter`.
    """
    details = [task.details for task in instance.tasks if task.details]
    names: list[str] = []
    # A task lacks the details whose cells were empty, so those with the most show the order best.
    for own in sorted(dict.fromkeys(map(tuple, details)), key=len, reverse=True):
        for k, name in enumerate(own):
            if name not in names:
                names.insert(names.index(own[k - 1]) + 1 if k else len(names), name)
    reserved = {*TASKS.quiet, *map(column_key, taken)}
    equipment = CellNames("equipment", instance.equipment)
    headers = {}
    for name in names:
        cells = [each.get(name, "") for each in details]
        if len(details) < len(instance.tasks):
            cells.append("")
        as_it_is = column_key(name) not in reserved and is_passed_over(name, cells, equipment)
        headers[name] = name if as_it_is else DETAIL_MARK + name
    return headers


def _tasks(instance: Instance) -> Rows:
    lines = _whole_lines(instance)
    clock, details = instance.clock, detail_headers(instance)
    equipment = CellNames("equipment", instance.equipment)
    records: list[dict[str, Cell]] = []
    for line in lines or [Line(str(t.id), (j,), ()) for j, t in enumerate(instance.tasks)]:
        task = instance.tasks[line.tasks[0]]
        start, end = span_cells(task.start, task.end, clock)
        if lines:
            first = clock.in_week(task.start) % clock.day
            start, end = clock.from_midnight.show_ends(first, first + task.end - task.start)
        pin = None if task.equipment is None else instance.equipment[task.equipment]
        allowed = equipment.as_cell(task.allowed) if task.allowed else None
        # One name under `equipment` would be a pin.
        if pin is None and len(task.allowed or ()) > 1:
            pin, allowed = allowed, None
        records.append(
            {
                "id": line.id,
                "start": start,
                "end": end,
                "band": instance.bands[task.band],
                "weight": task.weight,
                "equipment": pin,
                "days": show_days(line.days) if lines else None,
                "frequency": task.frequency,
                "power": task.power,
                "series": None if lines and task.series == line.id else task.series,
                "required": "yes" if task.required else None,
                "allowed": allowed,
            }
            | {header: (task.details or {}).get(name) for name, header in details.items()}
        )
    header = [*_ALWAYS, *(key for key in _IF_USED if any(r[key] is not None for r in records))]
    header += details.values()
    rows: Rows = [[*header], *([record[key] for key in header] for record in records)]
    if format_of(instance) > 1:
        rows = [[*rows[0], settings_header(instance)], *([*row, None] for row in rows[1:])]
    return rows


def _whole_lines(instance: Instance) -> list[Line]:
    """The lines, if rows with days would give back just these tasks, in this order."""
    if not is_weekly(instance):
        return []
    lines, tasks = lines_of(instance), instance.tasks
    in_order = [j for line in lines for j in sorted(line.tasks, key=lambda j: tasks[j].start)]
    named = all(tasks[line.tasks[0]].id == id_on_day(line.id, line.days[0]) for line in lines)
    usual = all(0 <= task.start < instance.clock.week for task in tasks)
    return lines if named and usual and in_order == list(range(len(tasks))) else []


def _values(instance: Instance) -> Rows:
    rows: Rows = [["equipment", *instance.bands]]
    rows += [
        [name, *row] for name, row in zip(instance.equipment, instance.value_matrix, strict=True)
    ]
    if instance.equipment_power:
        powers = ("power (kW)", *instance.equipment_power)
        rows = [[*row, power] for row, power in zip(rows, powers, strict=True)]
    return rows


def _outages(instance: Instance) -> Rows:
    origin, clock, names = instance.origin, instance.clock, instance.equipment
    header: list[Cell] = ["equipment", "start", "end"]
    if not is_weekly(instance) or isinstance(origin, datetime) or origin is None:
        spans = ((o.equipment, span_cells(o.start, o.end, clock)) for o in instance.outages)
        return [header, *([names[e], *span] for e, span in spans)]
    # Clock times alone would hold on every day of the week.
    rows: list[tuple[list[Cell], list[int]]] = []
    for outage in instance.outages:
        start = clock.since_midnight + outage.start
        day = min(max(start // clock.day, 0), 6)
        start -= day * clock.day
        cells: list[Cell] = [names[outage.equipment]]
        cells += clock.from_midnight.show_ends(start, start + outage.end - outage.start)
        if rows and rows[-1][0] == cells and rows[-1][1][-1] < day:
            rows[-1][1].append(day)
        else:
            rows.append((cells, [day]))
    return [[*header, "days"], *([*cells, show_days(days)] for cells, days in rows)]
