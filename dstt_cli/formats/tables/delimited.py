"""CSV files, with commas, semicolons, tabs or bars."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from dstt_cli.formats.tables.sheets import (
    HEADER_SEARCH_ROWS,
    Cell,
    IsHeader,
    Row,
    Sheet,
    collect_rows,
)
from dstt_cli.model.errors import InputError
from dstt_cli.model.fields.limits import MAX_CELLS

_DELIMITERS = "\t;,|"
# A spreadsheet runs a cell that starts like this. One apostrophe in front keeps it text; a name
# that has such apostrophes already gets one more, so that reading can always take one off.
_FORMULA = re.compile(r"['\s]*[=+\-@]")


def read_delimited(text: str, name: str, is_header: IsHeader) -> Sheet:
    """The file's rows, split by the delimiter under which it has the expected header."""
    if max(map(text.count, _DELIMITERS)) > 2 * MAX_CELLS:
        raise InputError(f"{name}: too many cells; the limit is {MAX_CELLS:,}")
    if declared := re.match(r'"?sep=(.)"?[ \t,;]*(?=\n)', text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter, *others = [each for each in _DELIMITERS if each in text] or ["\t"]
        if others:
            delimiter = max(delimiter, *others, key=lambda d: _fitness(text, name, d, is_header))
    return Sheet(name, collect_rows(name, _rows(text, name, delimiter)), delimiter)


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


def _rows(text: str, name: str, delimiter: str) -> Iterator[Row]:
    number = 0
    try:
        lines = (line[0] for line in re.finditer(".*\n?", text))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        guarded = "'" in text
        for number, cells in enumerate(reader, 1):
            trimmed = map(str.strip, cells)
            yield number, list(map(_plain, trimmed) if guarded else trimmed)
    except (csv.Error, ValueError) as error:
        cause = "a quote is never closed" if "end of data" in str(error) else error
        raise InputError(f"{name}, row {number + 1}: not valid CSV: {cause}") from None


def _plain(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def _fitness(text: str, name: str, delimiter: str, is_header: IsHeader) -> tuple[bool, int]:
    sample: list[list[str]] = []
    with contextlib.suppress(InputError):
        rows = islice(_rows(text, name, delimiter), 20 * HEADER_SEARCH_ROWS)
        sample.extend(islice((cells for _, cells in rows if any(cells)), HEADER_SEARCH_ROWS))
    widths = Counter(len(cells) for cells in sample if len(cells) > 1)
    return any(map(is_header, sample)), max(widths.values(), default=0)
