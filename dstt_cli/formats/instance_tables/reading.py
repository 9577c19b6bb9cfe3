"""An instance as tables: tasks, values and outages."""

from collections.abc import Callable
from functools import cache
from typing import TypeVar

from dstt_cli.formats.bands import band_of
from dstt_cli.formats.files.source import ReadOptions
from dstt_cli.formats.tables.numbers import CellError, NumberReader
from dstt_cli.formats.tables.references import CellNames
from dstt_cli.formats.tables.sheets import Cell, Columns, Sheet, Table
from dstt_cli.formats.tables.times.rows import read_spans
from dstt_cli.model.clock import Origin, show_ends
from dstt_cli.model.errors import FieldError, InputError, in_file
from dstt_cli.model.fields.limits import require_instance_size
from dstt_cli.model.instance import Instance, Outage, Task

T = TypeVar("T")

TASKS = Columns(
    (("start",), ("end",), ("band", "frequency")), ("id", "weight", "equipment", "date"), ("value",)
)
OUTAGES = Columns((("equipment",), ("start",), ("end",)), ("date",))


def instance_from_tables(
    task_sheet: Sheet,
    station_with: Callable[[set[str]], Instance],
    outage_sheet: Sheet | None,
    read_options: ReadOptions,
) -> Instance:
    """Join the tables. `station_with` reads the values, given the bands that the tasks name."""
    tasks = Table(task_sheet, TASKS)
    outages = Table(outage_sheet, OUTAGES) if outage_sheet and outage_sheet.rows else None
    number = NumberReader(task_sheet, read_options.decimal)
    band_cells = _band_cells(tasks, number)
    station = station_with(set(band_cells))
    with in_file(task_sheet.name):
        require_instance_size(len(station.equipment), len(station.bands), len(tasks))
    spans, origin = read_spans([tasks, outages] if outages else [tasks], read_options)
    bands, equipment = CellNames("band", station.bands), CellNames("equipment", station.equipment)
    band_of_cell = cache(lambda cell: bands.require(cell, task_sheet.name))
    pin_of_cell = cache(lambda cell: equipment.require(cell, task_sheet.name) if cell else None)
    records = zip(
        spans,
        _converted(
            tasks, "band" if "band" in tasks.index else "frequency", band_of_cell, band_cells
        ),
        tasks.column("id"),
        _converted(tasks, "weight", lambda cell: number(cell) if cell else 1),
        _converted(tasks, "equipment", pin_of_cell),
        strict=False,
    )
    breaks = []
    if outages:
        name, cells = outages.sheet.name, [cell for _, cell in outages.filled("equipment")]
        out = _converted(outages, "equipment", lambda cell: equipment.require(cell, name), cells)
        breaks = [Outage(e, *span) for e, span in zip(out, spans[len(tasks) :], strict=True)]
    listed = [
        Task(*span, band, str(name) or None, weight, pin)
        for span, band, name, weight, pin in records
    ]
    try:
        return Instance(
            station.value_matrix, listed, station.equipment, station.bands, breaks, origin
        )
    except FieldError as error:
        table = outages if outages and error.path[0] == "outages" else tasks
        place = table.place(int(error.path[1]), *map(str, error.path[2:]))
        raise InputError(f"{place}: {error.cause}") from None


def instance_as_tables(instance: Instance) -> dict[str, list[list[Cell]]]:
    """The sheets `tasks`, `values` and `outages`, each with its header."""
    tasks: list[list[Cell]] = [["id", "start", "end", "band", "weight", "equipment"]]
    for task in instance.tasks:
        pin = None if task.equipment is None else instance.equipment[task.equipment]
        span = span_cells(task.start, task.end, instance.origin)
        tasks.append([task.id, *span, instance.bands[task.band], task.weight, pin])
    values: list[list[Cell]] = [["equipment", *instance.bands]]
    values += [
        [name, *row] for name, row in zip(instance.equipment, instance.value_matrix, strict=True)
    ]
    outages: list[list[Cell]] = [["equipment", "start", "end"]]
    for outage in instance.outages:
        span = span_cells(outage.start, outage.end, instance.origin)
        outages.append([instance.equipment[outage.equipment], *span])
    return {"tasks": tasks, "values": values, "outages": outages}


def span_cells(start: int, end: int, origin: Origin) -> tuple[Cell, Cell]:
    """A start and an end as cells: numbers, or the user's clock times."""
    return (start, end) if origin is None else show_ends(start, end, origin)


def _band_cells(tasks: Table, number: NumberReader) -> list[str]:
    """Each task's band as written, or else the band of its frequency."""
    of_frequency = cache(lambda cell: band_of(number(cell.lower().removesuffix("khz").strip())))
    bands = tasks.column("band")
    if "frequency" not in tasks.index:
        return [cell for _, cell in tasks.filled("band")]
    frequencies = [
        "" if band else cell for band, cell in zip(bands, tasks.column("frequency"), strict=True)
    ]
    for k, (band, cell) in enumerate(zip(bands, frequencies, strict=True)):
        if not band and not cell:
            raise InputError(f"{tasks.place(k)}: the task has neither a band nor a frequency")
    derived = _converted(tasks, "frequency", lambda cell: cell and of_frequency(cell), frequencies)
    return [band or other for band, other in zip(bands, derived, strict=True)]


def _converted(
    table: Table, column: str, convert: Callable[[str], T], cells: list[str] | None = None
) -> list[T]:
    """A column's cells, or these in their place, each converted."""
    results: list[T] = []
    try:
        for cell in table.column(column) if cells is None else cells:
            results.append(convert(cell))
    except CellError as error:
        raise InputError(f"{table.place(len(results), column)}: {error}") from None
    return results
