"""Writing CSV in which text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

Cell = str | float | None
"""A cell to be written."""

# A spreadsheet runs a cell that starts like this. One apostrophe in front keeps it text; a name
# that has such apostrophes already gets one more, so that reading can always take one off.
_FORMULA = re.compile(r"['\s]*[=+\-@]")


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    """Rows as CSV in which no text cell is a formula."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return out.getvalue()


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    """A CSV file. Excel reads one that is not ASCII as UTF-8 only if it has a byte-order mark."""
    text = csv_text(rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def as_text(cell: str) -> str:
    """A text cell in a form that no spreadsheet runs."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def without_guard(cell: str) -> str:
    """A text cell as it was before `as_text`."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell
