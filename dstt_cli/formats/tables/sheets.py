"""Rows of text cells, from a CSV file or a worksheet, and finding the table among them."""

import logging
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from dstt_cli.model.errors import InputError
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
