"""The values table: a row for each equipment, a column for each band."""

import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import fsum, isclose

from dstt_cli.files.read_options import ReadOptions
from dstt_cli.model.errors import FieldError, InputError, in_file, listed, quoted
from dstt_cli.model.instance import Instance
from dstt_cli.model.limits import require_instance_size
from dstt_cli.model.names import column_key
from dstt_cli.timetables.tables.headers import (
    HEADER_WORDS,
    IGNORE,
    Header,
    is_mark_for_empty,
    parse_header,
    read_header,
)
from dstt_cli.timetables.tables.numbers import CellError, NumberReader, numbers_in, read_power
from dstt_cli.timetables.tables.references import CellNames
from dstt_cli.timetables.tables.sheets import IsHeader, Row, Sheet
from dstt_cli.timetables.tables.unused_columns import (
    Suspicion,
    has_scheduling_word,
    refuse_suspicious,
    suspicion_of,
)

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


def read_values(
    sheet: Sheet, bands: Collection[str], options: ReadOptions, power_counts: bool = True
) -> Instance:
    """An instance with no tasks yet. The `bands` that tasks will name show where the header is.

    Unless `power_counts`, a column `power` that cannot be read is passed over.
    """
    found = _split(sheet, bands)
    (header_row, headers), body = found
    sheet.require_within(*found)
    with in_file(sheet.name):
        require_instance_size(len(body), len(headers), 0)
    layout = _Layout(sheet, found, bands, options)
    names, columns = layout.names, layout.bands
    number = NumberReader(sheet, options.decimal)
    matrix: list[list[float | None]] = []
    for e, (row, cells) in enumerate(body):
        if not names[e]:
            raise InputError(f"{sheet.place(row)}: no equipment name")
        if column_key(names[e]) in ("total", "totals", "sum"):
            sums = (fsum(value or 0 for value in values) for values in zip(*matrix, strict=True))
            own = [_value(sheet, row, column, e, number) or 0 for column in columns]
            if not matrix or e < len(body) - 1 or not all(map(isclose, own, sums)):
                raise InputError(f"{sheet.place(row)}: a row of totals is not equipment; remove it")
            log.info("%s: a row of totals is passed over.", sheet.place(row))
            names = names[:-1]
            break
        if sheet.delimiter and len(cells) <= columns[-1].index:
            log.info("%s: the row is short; its missing cells are read as empty.", sheet.place(row))
        matrix.append([_value(sheet, row, column, e, number) for column in columns])
        if all(value is None for value in matrix[-1]):
            log.warning("%s: %s can use no band.", sheet.place(row), quoted(str(names[e])))
    powers = (layout.powers(number, power_counts) or [])[: len(names)] or None
    try:
        return Instance(matrix, [], names, [c.band for c in columns], equipment_power=powers)
    except FieldError as error:
        key, index = error.path[0], int(error.path[1])
        band = columns[int(error.path[2])].band if len(error.path) > 2 else None
        place = sheet.place(header_row if key == "bands" else body[index][0], band)
        raise InputError(f"{place}: {error.cause}") from None


def _is_data(cells: Sequence[str]) -> bool:
    """A row of values can hold 31 by chance; it is told from a header by what stands before it."""
    numbers = [cell for cell in cells[1:] if cell and not is_mark_for_empty(cell)]
    return all(map(numbers_in, numbers)) and column_key(cells[0]) not in (
        "",
        *HEADER_WORDS["equipment"],
    )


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


class _Layout:
    """Which column names the equipment, which hold values, and which the power."""

    def __init__(
        self,
        sheet: Sheet,
        found: tuple[Row, list[Row]],
        bands: Collection[str],
        options: ReadOptions,
    ) -> None:
        (header_row, texts), self._body = found
        self._sheet, place = sheet, sheet.place(header_row)
        width = max(len(texts), *(len(cells) for _, cells in self._body))
        texts = texts + [""] * (width - len(texts))
        self._cells = [[c[k] if k < len(c) else "" for _, c in self._body] for k in range(width)]
        wanted = CellNames("band", sorted(bands))
        headers = [
            read_header(text, k, "values", options.columns)
            for k, text in enumerate(texts)
            if text or any(self._cells[k])
        ]
        options.columns.meet(name for header in headers for name in header.names("values"))
        first = self._names_column(headers)
        self.names = self._cells[first]
        # A dash here could be a value of 0, just as under `weight`.
        self._cells = [
            ["" if is_mark_for_empty(cell, "weight") else cell for cell in cells]
            for cells in self._cells
        ]
        self.bands: list[_Column] = []
        self._power: Header | None = None
        unused = []
        for header in headers:
            k, cells = header.place, self._cells[header.place]
            if k == first or header.meaning == IGNORE:
                continue
            is_wanted = wanted.match(header.text) is not None
            has_text = any(cell and not numbers_in(cell) for cell in cells)
            if header.meaning == "power" and (header.from_flag or not is_wanted):
                if self._power is not None:
                    raise InputError(
                        f"{place}: the column 'power' is repeated; give {header.flag()}"
                    )
                self._power = header
            elif not is_wanted and (k < first or has_text or has_scheduling_word(header)):
                unused.append(header)
            elif not header.text:
                raise InputError(f"{place}: column {k + 1} has values but no band")
            else:
                self.bands.append(_Column(k, _band_name(header.text), cells))
        if not self.bands:
            raise InputError(f"{place}: no column holds a band's values")
        ignored = [header for header in headers if header.meaning == IGNORE]
        sheet.refuse_struck(header_row, {header.place for header in unused + ignored})
        others = (header for header in unused if header.meaning != "equipment")
        suspicions = {
            h: why for h in others if (why := suspicion_of(h, self._cells[h.place], None))
        }
        refuse_suspicious(
            place, {header: Suspicion(why.reason) for header, why in suspicions.items()}
        )
        if unused:
            names = listed(quoted(header.text) for header in unused)
            log.info(
                "%s: columns that are not a band's values are not used: %s.", sheet.name, names
            )

    def powers(self, number: NumberReader, needed: bool) -> list[float | None] | None:
        """Each equipment's power in kW, if there is such a column."""
        header = self._power
        if header is None:
            return None
        powers: list[float | None] = []
        try:
            for cell in self._cells[header.place]:
                powers.append(read_power(cell, header.unit, number) if cell else None)
        except CellError as error:
            if not needed:
                return None
            place = self._sheet.place(self._body[len(powers)][0], header.name)
            raise InputError(f"{place}: {error}") from None
        return powers

    def _names_column(self, headers: list[Header]) -> int:
        """`equipment`, or else the first; `Transmitter` where the first only counts or groups."""
        named = [header for header in headers if header.meaning == "equipment"]
        certain = [h for h in named if h.from_flag] + [h for h in named if h.exact]
        if certain:
            return certain[0].place
        filled = [header for header in headers if any(self._cells[header.place])]
        first = filled[0]
        cells = self._cells[first.place]
        counts = column_key(first.text).strip(".") in ("#", "no", "nr", "")
        if first.meaning == IGNORE and parse_header(first.text).meaning != "equipment":
            return next(iter(named or filled[1:]), first).place
        return (named[0] if named and (counts or len(set(cells)) < len(cells)) else first).place


def _band_name(text: str) -> str:
    """`31m` for `31 m` and `31 M`; any other name as it is."""
    found = re.fullmatch(r"(\d+)\s*m", text, re.IGNORECASE)
    return f"{found[1]}m" if found else str(text)


def _value(sheet: Sheet, row: int, column: _Column, e: int, number: NumberReader) -> float | None:
    try:
        return number(column.cells[e]) if column.cells[e] else None
    except CellError as error:
        hint = (
            ""
            if numbers_in(column.cells[e])
            else "; an empty cell means that it cannot use the band"
        )
        raise InputError(f"{sheet.place(row, column.band)}: {error}{hint}") from None
