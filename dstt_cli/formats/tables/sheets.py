"""Rows of text cells, from a CSV file or a worksheet, and finding the table among them."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from dstt_cli.model.errors import InputError, listed, nearest, quoted
from dstt_cli.model.fields.limits import MAX_CELLS, MAX_ROWS
from dstt_cli.model.fields.names import loose

log = logging.getLogger(__name__)

HEADER_SEARCH_ROWS = 50

Row = tuple[int, list[str]]
"""A row's number, as a spreadsheet shows it, and its cells."""
IsHeader = Callable[[Sequence[str]], bool]
Cell = str | float | None
"""A cell to be written."""


class Numeric(str):
    """A cell that a workbook stores as a number, so that its decimal mark is beyond doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty."""

    name: str
    rows: list[Row]
    delimiter: str | None = None

    def place(self, row: int, column: str | None = None) -> str:
        """Where a cell is, for a message."""
        return f"{self.name}, row {row}" + (f", column {column}" if column else "")

    def split_at_header(self, is_header: IsHeader) -> tuple[Row, list[Row]] | None:
        """The header and the rows below it. Rows above it are a title."""
        for k, (number, cells) in enumerate(self.rows[:HEADER_SEARCH_ROWS]):
            if is_header(cells):
                if k:
                    log.info(
                        "%s: the header is row %d; rows above it are skipped.", self.name, number
                    )
                return self.rows[k], self.rows[k + 1 :]
        return None

    def require_within(self, header: Row, body: list[Row]) -> None:
        """Refuse cells beyond the header's end: a delimiter in a value has shifted the row."""
        if self.delimiter is not None:
            for number, cells in body:
                if any(cells[len(header[1]) :]):
                    raise InputError(
                        f"{self.place(number)}: {len(cells)} cells under a header of "
                        f"{len(header[1])}; a value that holds {self.delimiter!r} needs quotes"
                    )


def collect_rows(name: str, rows: Iterable[Row]) -> list[Row]:
    """The rows that hold anything, refusing too many as soon as there are."""
    kept, cells = [], 0
    for row in rows:
        if any(row[1]):
            kept.append(row)
            cells += len(row[1])
        if len(kept) > MAX_ROWS or row[0] > 5 * MAX_ROWS:
            raise InputError(f"{name}: too many rows; the limit is {MAX_ROWS:,}")
        if cells > MAX_CELLS:
            raise InputError(f"{name}: too many cells; the limit is {MAX_CELLS:,}")
    return kept


def column_key(header: str) -> str:
    """A header without case, spaces, underscores or a unit in brackets."""
    return re.sub(r"[(\[].*|[_\-:*]", "", loose(header[:100]))


@dataclass(frozen=True)
class Columns:
    """The columns that a kind of table has. The first spelling of each is its name."""

    needed: tuple[tuple[str, ...], ...]
    """Of each of these groups of names, one must be there."""
    optional: tuple[str, ...]
    quiet: tuple[str, ...] = ()
    """Columns that are ignored without a word."""

    def keys(self, cells: Sequence[str]) -> list[str]:
        """What each cell would name, were this the header."""
        return [_SPELLINGS.get(key, key) for key in map(column_key, cells)]

    def is_header(self, cells: Sequence[str]) -> bool:
        """Whether a row names all that is needed."""
        keys = set(self.keys(cells))
        return all(keys.intersection(group) for group in self.needed)


_SPELLINGS = {
    "taskid": "id",
    "starttime": "start",
    "endtime": "end",
    "freq": "frequency",
    "khz": "frequency",
    "frequencykhz": "frequency",
}


class Table:
    """A sheet's records, by column name."""

    def __init__(self, sheet: Sheet, columns: Columns) -> None:
        self.sheet = sheet
        if (found := sheet.split_at_header(columns.is_header)) is None:
            raise _no_header(sheet, columns)
        (number, headers), self.body = found
        sheet.require_within(*found)
        known = {name for group in columns.needed for name in group} | set(columns.optional)
        self.index: dict[str, int] = {}
        ignored = []
        for k, key in enumerate(columns.keys(headers)):
            if key in self.index:
                raise InputError(f"{sheet.place(number)}: the column {key!r} is repeated")
            if key in known:
                self.index[key] = k
            elif headers[k] and key not in columns.quiet:
                ignored.append(quoted(headers[k]))
        if ignored:
            log.info("%s: columns that are not used: %s.", sheet.name, listed(ignored))

    def __len__(self) -> int:
        return len(self.body)

    def column(self, name: str) -> list[str]:
        """A column's cells; all empty if there is no such column."""
        k = self.index.get(name)
        return [cells[k] if k is not None and k < len(cells) else "" for _, cells in self.body]

    def place(self, record: int, column: str | None = None) -> str:
        """Where a record, counted from 0, is."""
        return self.sheet.place(self.body[record][0], column)

    def filled(self, name: str) -> Iterator[tuple[int, str]]:
        """The cells of a column in which none may be empty, each with its record."""
        for k, cell in enumerate(self.column(name)):
            if not cell:
                raise InputError(f"{self.place(k, name)}: the cell is empty")
            yield k, cell


def _no_header(sheet: Sheet, columns: Columns) -> InputError:
    wanted = ", ".join(" or ".join(group) for group in columns.needed)
    if not sheet.rows:
        return InputError(f"{sheet.name}: it is empty; it needs the columns {wanted}")

    def missing(row: Row) -> list[tuple[str, ...]]:
        keys = set(columns.keys(row[1]))
        return [group for group in columns.needed if not keys.intersection(group)]

    likeliest = min(sheet.rows[:HEADER_SEARCH_ROWS], key=lambda row: len(missing(row)))
    name = missing(likeliest)[0][0]
    near = nearest(name, filter(None, likeliest[1]))
    hint = f" (is {near!r} meant?)" if near else ""
    cause = f"no column {name!r}{hint}; the header needs {wanted}"
    return InputError(f"{sheet.place(likeliest[0])}: {cause}")
