"""The values table: a row for each equipment, a column for each band."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from dstt_cli.formats.bands import band_name
from dstt_cli.formats.files.source import ReadOptions
from dstt_cli.formats.tables.numbers import CellError, NumberReader, readings
from dstt_cli.formats.tables.references import CellNames
from dstt_cli.formats.tables.sheets import IsHeader, Row, Sheet, column_key
from dstt_cli.model.errors import FieldError, InputError, in_file, listed, quoted
from dstt_cli.model.fields.limits import require_instance_size
from dstt_cli.model.instance import Instance

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Column:
    index: int
    band: str
    cells: list[str]


def header_naming(bands: Collection[str]) -> IsHeader:
    """A test for a row that has one of these bands after its first cell."""
    wanted = CellNames("band", sorted(bands))

    def is_header(cells: Sequence[str]) -> bool:
        named = (cell for cell in cells[1:] if cell)
        return any(wanted.match(cell) is not None for cell in named) and not _is_data(cells)

    return is_header


def read_values(sheet: Sheet, bands: Collection[str], read_options: ReadOptions) -> Instance:
    """An instance with no tasks yet. The `bands` that tasks will name show where the header is."""
    found = _split(sheet, bands)
    (header_row, headers), body = found
    sheet.require_within(*found)
    with in_file(sheet.name):
        require_instance_size(len(body), len(headers), 0)
    first, columns = _columns(sheet, found, bands)
    names = [cells[first] if first < len(cells) else "" for _, cells in body]
    number = NumberReader(sheet, read_options.decimal)
    matrix = []
    for e, (row, cells) in enumerate(body):
        if not names[e] or column_key(names[e]) in ("total", "totals", "sum"):
            cause = (
                "a row of totals is not equipment; remove it" if names[e] else "no equipment name"
            )
            raise InputError(f"{sheet.place(row)}: {cause}")
        if sheet.delimiter and len(cells) <= columns[-1].index:
            log.info("%s: the row is short; its missing cells are read as empty.", sheet.place(row))
        matrix.append([_value(sheet, row, column, e, number) for column in columns])
        if all(value is None for value in matrix[-1]):
            log.warning("%s: %s can use no band.", sheet.place(row), quoted(str(names[e])))
    try:
        return Instance(matrix, [], map(str, names), [column.band for column in columns])
    except FieldError as error:
        key, index = error.path[0], int(error.path[1])
        band = columns[int(error.path[2])].band if len(error.path) > 2 else None
        place = sheet.place(header_row if key == "bands" else body[index][0], band)
        raise InputError(f"{place}: {error.cause}") from None


def _is_data(cells: Sequence[str]) -> bool:
    """A row of values can hold 31 by chance; it is told from a header by what stands before it."""
    numbers = [cell for cell in cells[1:] if cell]
    return all(map(readings, numbers)) and column_key(cells[0]) not in ("", "equipment")


def _split(sheet: Sheet, bands: Collection[str]) -> tuple[Row, list[Row]]:
    def is_wide(cells: Sequence[str]) -> bool:
        return any(cells[1:]) and (sum(map(bool, cells)) > 1 or len(cells) == 2)

    found = sheet.split_at_header(header_naming(bands)) or sheet.split_at_header(is_wide)
    if found is None or not found[1]:
        raise InputError(
            f"{sheet.name}: no values; expected a header such as `equipment,49m,31m`, "
            "and under it a row for each equipment"
        )
    return found


def _columns(
    sheet: Sheet, found: tuple[Row, list[Row]], bands: Collection[str]
) -> tuple[int, list[_Column]]:
    """Which column names the equipment, and the columns of values."""
    (header_row, headers), body = found
    width = max(len(headers), *(len(cells) for _, cells in body))
    headers = headers + [""] * (width - len(headers))
    table = [[cells[k] if k < len(cells) else "" for _, cells in body] for k in range(width)]
    keys = [column_key(header) for header in headers]
    first = keys.index("equipment") if "equipment" in keys else [*map(any, table)].index(True)
    wanted = CellNames("band", sorted(bands))
    columns, ignored = [], []
    for k, (header, cells) in enumerate(zip(headers, table, strict=True)):
        if k == first or not (header or any(cells)):
            continue
        has_text = any(cell and not readings(cell) for cell in cells)
        if (k < first or has_text) and wanted.match(header) is None:
            ignored.append(quoted(header))
        elif not header:
            raise InputError(f"{sheet.place(header_row)}: column {k + 1} has values but no band")
        else:
            columns.append(_Column(k, band_name(header), cells))
    if not columns:
        raise InputError(f"{sheet.place(header_row)}: no column holds a band's values")
    if ignored:
        log.info(
            "%s: columns that are not all numbers are not used: %s.", sheet.name, listed(ignored)
        )
    return first, columns


def _value(sheet: Sheet, row: int, column: _Column, e: int, number: NumberReader) -> float | None:
    try:
        return number(column.cells[e]) if column.cells[e] else None
    except CellError as error:
        hint = (
            "" if readings(column.cells[e]) else "; an empty cell means that it cannot use the band"
        )
        raise InputError(f"{sheet.place(row, column.band)}: {error}{hint}") from None
