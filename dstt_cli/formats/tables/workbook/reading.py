"""Excel workbooks (.xlsx)."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import repeat
from typing import Any

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter, range_boundaries
from wcwidth import wcswidth

from dstt_cli.formats.files.source import Source, open_zip, unpack
from dstt_cli.formats.tables.sheets import Cell, Numeric, Row, Sheet, collect_rows, column_key
from dstt_cli.model.errors import InputError, listed
from dstt_cli.model.fields.limits import MAX_CELLS, MAX_ROWS

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_MAX_OTHER_TAGS = 500_000
_MAX_MERGED_CELLS = 500_000


class Workbook:
    """A workbook's sheets, found by name whatever its case."""

    def __init__(self, source: Source) -> None:
        self.source = source
        with open_zip(source) as archive:
            self._parts = {
                member.filename: unpack(archive, member) for member in archive.infolist()
            }
        if "[Content_Types].xml" not in self._parts:
            raise InputError(f"{source.name}: an archive, but not an .xlsx workbook")
        _require_modest(source.name, self._parts)
        self._book = self._load(formulas=False)
        self.titles: list[str] = [sheet.title for sheet in self._book.worksheets]

    def find(self, name: str) -> Sheet | None:
        """The sheet of this name, in the singular or the plural, if there is one."""
        titles = [t for t in self.titles if column_key(t).rstrip("s") == name.rstrip("s")]
        if len(titles) > 1:
            raise InputError(
                f"{self.source.name}: the sheet {name!r} is repeated: {listed(titles)}"
            )
        return self._read(titles[0]) if titles else None

    def require(self, name: str, or_only: bool = False) -> Sheet:
        """The sheet of this name; with `or_only`, the only sheet will do whatever its name."""
        if (sheet := self.find(name)) is not None:
            return sheet
        if or_only and len(self.titles) == 1:
            return self._read(self.titles[0])
        raise InputError(f"{self.source.name}: no sheet {name!r}; it has: {listed(self.titles)}")

    @cached_property
    def _formulas(self) -> Any:
        return self._load(formulas=True)

    def _load(self, formulas: bool) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):
                file = io.BytesIO(self.source.data)
                return openpyxl.load_workbook(file, True, data_only=not formulas, keep_links=False)
        except Exception as error:
            # What openpyxl raises depends on where the damage is.
            raise InputError(f"{self.source.name}: a damaged workbook ({error})") from None

    def _read(self, title: str) -> Sheet:
        name = f"{self.source.name}, sheet {title}"
        try:
            with warnings.catch_warnings(action="ignore"):
                xml = self._parts[self._book[title]._worksheet_path]
                formulas = self._formulas[title] if _FORMULA.search(xml) else None
                rows = collect_rows(name, _rows(name, self._book[title], formulas))
                _spread_merged(rows, _MERGED.findall(xml))
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{name}: a damaged sheet ({error})") from None
        return Sheet(name, rows)


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[Cell]]]) -> bytes:
    """A workbook whose sheets each have a header row, and in which all text is stored as text."""
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        widths: dict[int, int] = {}
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                if isinstance(value, int) and abs(value) >= 10**15:
                    value = str(value)  # A spreadsheet's numbers have only 15 digits.
                cell = sheet.cell(r, c, value)
                if isinstance(value, str):
                    cell.data_type, cell.number_format = "s", "@"
                if r == 1:
                    cell.font = Font(bold=True)
                widths[c] = max(widths.get(c, 8), wcswidth(str(value)))
        for c, width in widths.items():
            sheet.column_dimensions[get_column_letter(c)].width = min(width + 2, 50)
        sheet.freeze_panes = "A2"
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _require_modest(name: str, parts: Mapping[str, bytes]) -> None:
    """Counting tags is far quicker than parsing them, and parsing is what takes the memory."""
    for part, xml in parts.items():
        if not part.endswith((".xml", ".rels")):
            continue
        if xml.count(b"</row>") > 5 * MAX_ROWS or xml.count(b"</c></row>") > MAX_ROWS:
            raise InputError(f"{name}: too many rows; the limit is {MAX_ROWS:,}")
        holds_cells = "worksheets/" in part or "sharedstrings" in part.lower()
        if xml.count(b"<") > (3 * MAX_CELLS if holds_cells else _MAX_OTHER_TAGS):
            raise InputError(f"{name}: too many cells or styles; the limit is {MAX_CELLS:,} cells")


def _rows(name: str, sheet: Any, formulas: Any) -> Iterator[Row]:
    # The size that a sheet declares is often wrong, and rows beyond it would be dropped.
    sheet.reset_dimensions()
    written: Iterable[Any] = repeat(())
    if formulas is not None:
        formulas.reset_dimensions()
        written = formulas.iter_rows()
    width = 0
    for number, (cells, sources) in enumerate(zip(sheet.iter_rows(), written, strict=False), 1):
        if (width := width + len(cells)) > 5 * MAX_CELLS:
            raise InputError(f"{name}: too many cells; the limit is {MAX_CELLS:,}")
        for cell, source in zip(cells, sources, strict=False):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{name}, row {number}, cell {source.coordinate}: a formula with no stored "
                    "result; open the workbook in a spreadsheet program and save it"
                )
        texts = [_text(cell.value) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        yield number, texts


def _spread_merged(rows: list[Row], ranges: list[bytes]) -> None:
    """A merged cell's value stands for all the cells that it covers."""
    by_number, budget = dict(rows), _MAX_MERGED_CELLS
    for cells in ranges:
        left, top, right, bottom = (int(edge or 0) for edge in range_boundaries(cells.decode()))
        if (budget := budget - (right - left + 1) * (bottom - top + 1)) < 0:
            raise ValueError(f"over {_MAX_MERGED_CELLS:,} merged cells")
        if len(first := by_number.get(top, [])) >= left and sum(map(bool, first)) > 1:
            for number in range(top, bottom + 1):
                if (row := by_number.get(number)) is not None:
                    row.extend([""] * (right - len(row)))
                    row[left - 1 : right] = [first[left - 1]] * (right - left + 1)


def _text(value: object) -> str:
    """A cell as the text that a CSV file would hold."""
    if value is None:
        return ""
    if isinstance(value, bool | str):
        return str(value).strip()
    if isinstance(value, int | float):
        return Numeric(int(value) if float(value).is_integer() else value)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, datetime):
        # A time of a day or more comes back as a date just after the workbook's epoch.
        epoch = {
            1899: datetime(1899, 12, 30),
            1900: datetime(1899, 12, 31),
            1904: datetime(1904, 1, 1),
        }
        if value.year not in epoch:
            return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        value = value - epoch[value.year]
    if isinstance(value, timedelta):
        days, second = divmod(round(value.total_seconds()), 86400)
        return f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}" + (
            f"{days:+}" * bool(days)
        )
    return str(value)
