"""Rows of text cells, from a CSV file or a worksheet, and the reading of CSV."""

import contextlib
import csv
import logging
import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from dstt_cli.files.csv_writing import without_guard
from dstt_cli.model.errors import InputError, listed
from dstt_cli.model.limits import MAX_CELLS, MAX_ROWS

log = logging.getLogger(__name__)


HEADER_SEARCH_ROWS = 50
HEADER_LIMIT = f"the header must be within the first {HEADER_SEARCH_ROWS} rows that are not empty"
# A header that is too low is still looked for this far, to name its row in the refusal.
_ROWS_TO_EXPLAIN = 20 * HEADER_SEARCH_ROWS
_COLUMNS_TO_EXPLAIN = 50

Row = tuple[int, list[str]]
"""A row's number, as a spreadsheet shows it, and its cells."""
IsHeader = Callable[[Sequence[str]], bool]


class Numeric(str):
    """A cell that a workbook stores as a number, so that its decimal mark is beyond doubt."""

    __slots__ = ()


class TimeCell(str):
    """A time of day from a workbook, as `13:30:00`. Its format may show it as `1:30:00 PM`."""

    shown: str


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty."""

    name: str
    rows: list[Row]
    delimiter: str | None = None
    title: str = ""
    """The name of a worksheet."""
    struck: dict[int, list[int]] = field(default_factory=dict)
    """By row number, the columns (from 0) whose text is struck through."""

    def place(self, row: int, column: str | None = None) -> str:
        """Where a cell is, for a message."""
        return f"{self.name}, row {row}" + (f", column {column}" if column else "")

    def split_at_header(self, is_header: IsHeader) -> tuple[Row, list[Row]] | None:
        """The header and the rows below it. Rows above it are a title."""
        for k, (number, cells) in enumerate(self.rows[:HEADER_SEARCH_ROWS]):
            if is_header(cells):
                if k:
                    log.info(
                        "%s: the header is row %d; rows above it are a title.", self.name, number
                    )
                return self.rows[k], self.rows[k + 1 :]
        for number, cells in self.rows[HEADER_SEARCH_ROWS:_ROWS_TO_EXPLAIN]:
            if is_header(cells[:_COLUMNS_TO_EXPLAIN]):
                raise InputError(f"{self.place(number)}: {HEADER_LIMIT}; delete rows above it")
        return None

    def refuse_struck(self, header_row: int, passed_over: Container[int]) -> None:
        """Refuse rows under the header that are struck through, unless in columns `passed_over`."""
        rows = [
            number
            for number, columns in self.struck.items()
            if number > header_row and any(column not in passed_over for column in columns)
        ]
        if rows:
            others = f" (also row {listed(rows[1:], 10)})" if rows[1:] else ""
            raise InputError(
                f"{self.place(rows[0])}: it is struck through{others}, so it may be cancelled. "
                "Delete what is cancelled, or remove the line through it to keep it"
            )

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


_DELIMITERS = "\t;,|"


def read_delimited(text: str, name: str, is_header: IsHeader) -> Sheet:
    """The file's rows, split by the delimiter under which it has the expected header."""
    if max(map(text.count, _DELIMITERS)) > 2 * MAX_CELLS:
        raise InputError(f"{name}: too many cells; the limit is {MAX_CELLS:,}")
    declared = re.match(r'"?sep=(.)"?[ \t,;]*(?=\n)', text)
    if declared:
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter, *others = [each for each in _DELIMITERS if each in text] or ["\t"]
        if others:
            delimiter = max(delimiter, *others, key=lambda d: _fitness(text, name, d, is_header))
    return Sheet(name, collect_rows(name, _rows(text, name, delimiter)), delimiter)


def _rows(text: str, name: str, delimiter: str) -> Iterator[Row]:
    number = 0
    try:
        lines = map(re.Match.group, re.finditer(".*\n?", text))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        guarded = "'" in text
        for number, cells in enumerate(reader, 1):
            trimmed = map(str.strip, cells)
            yield number, list(map(without_guard, trimmed) if guarded else trimmed)
    except (csv.Error, ValueError) as error:
        cause = "a quote is never closed" if "end of data" in str(error) else error
        raise InputError(f"{name}, row {number + 1}: not valid CSV: {cause}") from None


def _fitness(text: str, name: str, delimiter: str, is_header: IsHeader) -> tuple[bool, int]:
    sample: list[list[str]] = []
    with contextlib.suppress(InputError):
        rows = islice(_rows(text, name, delimiter), _ROWS_TO_EXPLAIN)
        sample.extend(islice((cells for _, cells in rows if any(cells)), HEADER_SEARCH_ROWS))
    widths = Counter(len(cells) for cells in sample if len(cells) > 1)
    return any(map(is_header, sample)), max(widths.values(), default=0)
