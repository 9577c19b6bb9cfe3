"""A solved schedule as JSON, CSV or a workbook, and reading one back, perhaps edited."""

from dataclasses import dataclass, field
from typing import Any

from dstt_cli.formats.files.documents import parse_json, require_format
from dstt_cli.formats.files.source import FileName, read_source
from dstt_cli.formats.instance_json import json_lines
from dstt_cli.formats.instance_tables.reading import span_cells
from dstt_cli.formats.instances import is_json, open_workbook
from dstt_cli.formats.tables.delimited import read_delimited
from dstt_cli.formats.tables.numbers import CellError
from dstt_cli.formats.tables.references import CellNames
from dstt_cli.formats.tables.sheets import Cell, Columns, Table
from dstt_cli.formats.tables.times.rows import means
from dstt_cli.model.check import task_value
from dstt_cli.model.clock import show_ends
from dstt_cli.model.errors import FieldError, InputError, in_file, quoted
from dstt_cli.model.fields.names import Names
from dstt_cli.model.fields.scalars import whole
from dstt_cli.model.instance import Instance
from dstt_cli.model.result import Solution

FORMAT = 1
_COLUMNS = Columns((("id",), ("equipment",)), ("start", "end", "band"), ("weight", "value"))


@dataclass
class Plan:
    """A schedule as read from a file."""

    assignment: list[int | None]
    violations: list[str] = field(default_factory=list)
    """What does not match the instance."""
    unreadable: set[int] = field(default_factory=set)
    """Tasks that have no equipment for a reason that `violations` already gives."""


def summary(result: Solution) -> dict[str, Any]:
    """The result's fields, apart from the assignment."""
    return {
        "status": result.status,
        "value": result.value,
        "bound": result.bound,
        "gap": result.gap,
        "method": result.method,
        "seed": result.seed,
        "seconds": round(result.seconds, 4),
        "stopped_by": result.stopped_by,
    }


def plan_as_json(instance: Instance, result: Solution) -> str:
    """The result, with an equipment index for each task."""
    left_out = tuple(map(instance.task_name, result.unassigned))
    tail = {"unassigned": left_out, "assignment": result.assignment}
    return json_lines({"format": FORMAT} | summary(result) | tail)


def plan_rows(instance: Instance, result: Solution) -> list[list[Cell]]:
    """A header and a row for each task. Read as a table of tasks, it pins every one."""
    weighted = any(task.weight != 1 for task in instance.tasks)
    rows: list[list[Cell]] = [["id", "start", "end", "band", "equipment", "value", "weight"]]
    for j, (task, e) in enumerate(zip(instance.tasks, result.assignment, strict=True)):
        placed = (None, None) if e is None else (instance.equipment[e], task_value(instance, j, e))
        span = span_cells(task.start, task.end, instance.origin)
        rows.append([task.id, *span, instance.bands[task.band], *placed, task.weight])
    return rows if weighted else [row[:-1] for row in rows]


def plan_as_workbook(instance: Instance, result: Solution) -> bytes:
    """The sheets `schedule` and `summary`."""
    from dstt_cli.formats.tables.workbook import workbook_bytes

    facts: list[tuple[str, Any]] = [
        ("field", "value"),
        ("format", FORMAT),
        *summary(result).items(),
    ]
    return workbook_bytes({"schedule": plan_rows(instance, result), "summary": facts})


def read_plan(path: FileName, instance: Instance, encoding: str | None = None) -> Plan:
    """Read a schedule for this instance."""
    source = read_source(path)
    if source.is_zip:
        sheet = open_workbook(source).require("schedule", or_only=True)
    elif is_json(source, text := source.text(encoding)):
        return _plan_from_json(parse_json(text, source.name), source.name, instance)
    else:
        sheet = read_delimited(text, source.name, _COLUMNS.is_header)
    return _plan_from_table(Table(sheet, _COLUMNS), instance)


def _plan_from_json(document: Any, name: str, instance: Instance) -> Plan:
    if not isinstance(document, dict) or not isinstance(document.get("assignment"), list):
        raise InputError(f"{name}: expected an object with a list `assignment`, as `solve` writes")
    require_format(document, FORMAT, name)
    equipment = Names("equipment", instance.equipment)
    plan = Plan([])
    for j, entry in enumerate(document["assignment"]):
        plan.assignment.append(None)
        if isinstance(entry, str):
            try:
                plan.assignment[j] = equipment.resolve(entry, "assignment", j)
            except FieldError as error:
                plan.violations.append(str(error))
                plan.unreadable.add(j)
        elif entry is not None:
            with in_file(name):
                plan.assignment[j] = whole(entry, "assignment", j)
    return plan


def _plan_from_table(table: Table, instance: Instance) -> Plan:
    ids = CellNames("task", [str(task.id) for task in instance.tasks])
    equipment, bands = CellNames("equipment", instance.equipment), CellNames("band", instance.bands)
    plan = Plan([None] * len(instance.tasks))
    seen: dict[int, int] = {}
    cells = zip(*map(table.column, ("equipment", "start", "end", "band")), strict=True)
    for (k, name), (machine, *facts) in zip(table.filled("id"), cells, strict=True):
        row = table.body[k][0]
        if (j := ids.match(name)) is None:
            plan.violations.append(f"row {row}: the instance has no task {quoted(str(name))}")
        elif j in seen:
            plan.violations.append(f"row {row}: {ids.names[j]} is also in row {seen[j]}")
        else:
            seen[j] = row
            plan.violations += [f"row {row}: {c}" for c in _changes(instance, j, bands, *facts)]
            try:
                plan.assignment[j] = (
                    equipment.require(machine, table.sheet.name) if machine else None
                )
            except CellError as error:
                plan.violations.append(f"row {row}: {ids.names[j]} is on {error}")
                plan.unreadable.add(j)
    return plan


def _changes(
    instance: Instance, j: int, bands: CellNames, start: str, end: str, band: str
) -> list[str]:
    """A plan chooses equipment only. A time or band edited in it must not pass unnoticed."""
    task, origin = instance.tasks[j], instance.origin
    first, last = show_ends(task.start, task.end, origin)
    facts = (
        ("start", start, first, not start or means(start, task.start, origin)),
        ("end", end, last, not end or means(end, task.end, origin)),
        ("band", band, instance.bands[task.band], not band or bands.match(band) == task.band),
    )
    return [
        f"the {what} of {task.id} is {quoted(str(cell))} here, but {right} in the instance"
        for what, cell, right, agrees in facts
        if not agrees
    ]
