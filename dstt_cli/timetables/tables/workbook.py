"""A workbook's sheets, as the rows of text that a CSV file would hold.

Each cell becomes the text that its number format shows, so that the other modules need not know
whether a table came from a workbook.
"""

import io
import logging
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, cast

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.utils.datetime import from_excel

from dstt_cli.files.source import Source, open_zip, unpack
from dstt_cli.model.errors import InputError, listed
from dstt_cli.model.limits import MAX_CELLS, MAX_ROWS
from dstt_cli.timetables.tables.sheets import Numeric, Row, Sheet, TimeCell, collect_rows
from dstt_cli.timetables.tables.struck_cells import struck_cells

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

log = logging.getLogger(__name__)

# Built-in formats of dates and times in East Asian and Thai Excel, which openpyxl does not know.
_REGIONAL_TIME_FORMATS = frozenset((*range(27, 37), *range(50, 59), *range(71, 82)))
# A time of a day or more comes back as a date just after the workbook's epoch.
_EPOCHS = {1899: datetime(1899, 12, 30), 1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}
_LITERAL = r'"[^"]*"|\\.'
_DIGITS = re.compile(r"[^0#]*#*(0[0#]*)?(?:([:.h])[0#]{2})?[^0#]*")

# Each row of a filled series of times drifts by up to 5 ms more than the row above. More
# tolerance forgives longer series, and takes more real seconds for drift. Where the format hides
# the seconds, the author hardly meant any.
_DRIFT_A_ROW = 0.005
_DRIFT_IF_SHOWN, _DRIFT_IF_HIDDEN, _MOST_DRIFT = 0.5, 6, 25


@dataclass(frozen=True)
class _Format:
    """What a number format says about the meaning of a number."""

    is_regional_time: bool
    shows_hours: bool
    shows_seconds: bool
    shows_milliseconds: bool
    pads_hours: bool
    shows_half: bool
    """Whether a time is shown with AM or PM."""
    digits: int
    """How many digits a whole number is padded to."""
    has_two_decimals: bool
    """Whether 6.3 is shown as 6.30, as some write a time."""
    is_clock: bool
    """Whether 630 is shown as 06:30."""

    @classmethod
    def of(cls, cell: ReadOnlyCell) -> "_Format":
        code = re.sub(r"\[[^]]{3,}]|[_*].", "", cell.number_format.split(";")[0])
        unquoted = re.sub(_LITERAL, "", code)
        found = _DIGITS.fullmatch(re.sub(r'["\\]', "", code))
        return cls(
            cell.style_array.numFmtId in _REGIONAL_TIME_FORMATS,
            "h" in unquoted.lower(),
            "s" in unquoted.lower(),
            "s.0" in unquoted.lower(),
            "hh" in unquoted.lower() or "h" not in unquoted.lower(),
            bool(re.search("AM/PM|A/P", unquoted.upper())),
            len(found[1] or "") if found else 0,
            bool(re.fullmatch(r"#*0+\.00", unquoted)),
            bool(found and found[2] and "." not in unquoted),
        )


class _CellReader:
    """Reads one sheet's cells. In and beside the columns `with_seconds`, no time is rounded."""

    def __init__(self, epoch: datetime, with_seconds: Collection[int] = ()) -> None:
        self.epoch = epoch
        self._exact = {column + step for column in with_seconds for step in (-1, 0, 1)}
        self.with_seconds: set[int] = set()
        """The columns in which some time is too far from the minute to have drifted there."""
        self.rounded: list[str] = []
        """The cells whose times were visibly off the minute, and were rounded to it."""
        self._formats: dict[int, _Format] = {}

    def text(self, cell: ReadOnlyCell) -> str:
        """A date is `2026-07-20` or `2026-07-20 06:30:00`, and a time `06:30:00` or `25:30:00`."""
        value = cell.value
        if value is None:
            return ""
        if isinstance(value, str):
            return value.strip()
        if isinstance(value, bool):
            return str(value)
        # The public ways to a cell's format take longer than all the rest of reading it.
        style: int = cell._style_id  # type: ignore[attr-defined]
        form = self._formats.get(style)
        if form is None:
            form = self._formats[style] = _Format.of(cell)
        if isinstance(value, int | float):
            if not form.is_regional_time:
                return _number(value, form)
            value = from_excel(value, self.epoch)
        return self._moment(cast("date | time | timedelta", value), form, cell)

    def _moment(self, value: date | time | timedelta, form: _Format, cell: ReadOnlyCell) -> str:
        if isinstance(value, time):
            value = datetime.combine(date.min, value) - datetime.min
        elif isinstance(value, datetime) and value.year in _EPOCHS:
            value = value - _EPOCHS[value.year]
        if isinstance(value, timedelta):
            return _as_time(self._without_drift(value.total_seconds(), form, cell), form)
        if not isinstance(value, datetime):
            return str(value)
        if value.second or value.microsecond:
            seconds = self._without_drift(value.second + value.microsecond / 1e6, form, cell)
            value = value.replace(second=0, microsecond=0) + timedelta(seconds=seconds)
        text = value.isoformat(" ", "milliseconds").removesuffix(".000")
        return text if form.shows_hours else text.removesuffix(" 00:00:00")

    def _without_drift(self, seconds: float, form: _Format, cell: ReadOnlyCell) -> float:
        if form.shows_milliseconds or not seconds % 60:
            return round(seconds, 3)
        minute = round(seconds / 60) * 60
        allowed = _DRIFT_IF_SHOWN if form.shows_seconds else _DRIFT_IF_HIDDEN
        if abs(seconds - minute) > min(allowed + _DRIFT_A_ROW * cell.row, _MOST_DRIFT):
            if round(seconds) != minute - 1:
                self.with_seconds.add(cell.column)
            return round(seconds)
        if round(seconds) != minute:
            if cell.column in self._exact:
                return round(seconds)
            self.rounded.append(cell.coordinate)
        return minute


def _as_time(seconds: float, form: _Format) -> str:
    minutes, second = divmod(abs(seconds), 60)
    hour, minute = divmod(int(minutes), 60)
    rest = f":{minute:02}:{second:06.3f}".removesuffix(".000")
    if seconds < 0 or hour >= 24 or (form.pads_hours and not form.shows_half):
        sign = "-" if seconds < 0 else ""
        return f"{sign}{hour:02}{rest}"
    cell = TimeCell(f"{hour:02}{rest}")
    cell.shown = (
        f"{hour % 12 or 12}{rest} {'AP'[hour // 12]}M" if form.shows_half else f"{hour}{rest}"
    )
    return cell


def _number(value: float, form: _Format) -> str:
    if form.has_two_decimals and round(value, 2) == value:
        return Numeric(f"{value:.2f}".zfill(form.digits + len(".00")))
    if not float(value).is_integer():
        return Numeric(value)
    if form.is_clock and value >= 0:
        return "{:02}:{:02}".format(*divmod(int(value), 100))
    return Numeric(str(int(value)).zfill(form.digits))


_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)( [^<>]*\bhidden=["'](?:1|true)["'][^<>]*)>""")
_CALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
# Strict Open XML has the same elements in other namespaces, in which openpyxl finds no sheets.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
# What openpyxl makes of a stored 0, or of nothing, under the various number formats.
_PLACEHOLDERS = (None, 0, "0", time(0), timedelta(0))
_MAX_OTHER_TAGS = 500_000
_MAX_MERGED_CELLS = 500_000


class Workbook:
    """A workbook's sheets."""

    def __init__(self, source: Source) -> None:
        self.source = source
        with open_zip(source) as archive:
            self._parts = {
                member.filename: unpack(archive, member) for member in archive.infolist()
            }
        if "[Content_Types].xml" not in self._parts:
            raise InputError(f"{source.name}: an archive, but not an .xlsx workbook")
        _require_modest(source.name, self._parts)
        index = b"".join(xml for part, xml in self._parts.items() if part.endswith("workbook.xml"))
        self._data = _as_transitional(self._parts) if _STRICT.search(index) else source.data
        self._never_calculated = bool(_CALCULATE_ON_LOAD.search(index))
        self._book = self._load(formulas=False)
        self.titles: list[str] = [sheet.title for sheet in self._book.worksheets]

    def read(self, title: str) -> Sheet:
        """The sheet with this title."""
        name, reader = f"{self.source.name}, sheet {title}", _CellReader(self._book.epoch)
        try:
            with warnings.catch_warnings(action="ignore"):
                xml = self._parts[vars(self._book[title])["_worksheet_path"]]
                rows = collect_rows(name, self._rows(name, title, reader, xml))
                if reader.rounded and reader.with_seconds:
                    reader = _CellReader(self._book.epoch, reader.with_seconds)
                    rows = collect_rows(name, self._rows(name, title, reader, xml))
                _spread_merged(rows, _MERGED.findall(xml))
                _note_hidden(name, rows, xml)
                struck = struck_cells(rows, xml, self._parts)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{name}: a damaged sheet ({error})") from None
        if reader.rounded:
            log.info(
                "%s: times that drift from the minute, as a filled series does, are rounded: %s.",
                name,
                listed(reader.rounded, 5),
            )
        return Sheet(name, rows, title=title, struck=struck)

    @cached_property
    def _formulas(self) -> openpyxl.Workbook:
        return self._load(formulas=True)

    def _load(self, formulas: bool) -> openpyxl.Workbook:
        try:
            with warnings.catch_warnings(action="ignore"):
                file = io.BytesIO(self._data)
                return openpyxl.load_workbook(file, True, data_only=not formulas, keep_links=False)
        except Exception as error:
            # What openpyxl raises depends on where the damage is.
            raise InputError(f"{self.source.name}: a damaged workbook ({error})") from None

    def _rows(self, name: str, title: str, reader: _CellReader, xml: bytes) -> Iterator[Row]:
        formulas = _cells(self._formulas, title) if _FORMULA.search(xml) else repeat(())
        rows = zip(_cells(self._book, title), formulas, strict=False)
        width = 0
        for number, (cells, sources) in enumerate(rows, 1):
            width = width + len(cells)
            if width > 5 * MAX_CELLS:
                raise InputError(f"{name}: too many cells; the limit is {MAX_CELLS:,}")
            for cell, source in zip(cells, sources, strict=False):
                if source.data_type == "f" and self._has_no_result(cell):
                    raise InputError(
                        f"{name}, row {number}, cell {source.coordinate}: a formula with no stored "
                        "result; open the workbook in a spreadsheet program, calculate it "
                        "(Ctrl+Shift+F9 in LibreOffice) and save it"
                    )
            texts = [reader.text(cell) for cell in cells]
            while texts and not texts[-1]:
                texts.pop()
            yield number, texts

    def _has_no_result(self, cell: ReadOnlyCell) -> bool:
        """Programs that cannot calculate store nothing or 0, and ask to be calculated on load."""
        if cell.value is None and cell.data_type == "n":
            return True
        return self._never_calculated and cell.value in _PLACEHOLDERS


def _cells(book: openpyxl.Workbook, title: str) -> Iterator[tuple[ReadOnlyCell, ...]]:
    sheet = cast("ReadOnlyWorksheet", book[title])
    # The size that a sheet declares is often wrong, and rows beyond it would be dropped.
    sheet.reset_dimensions()
    yield from cast(Iterator[tuple[ReadOnlyCell, ...]], sheet)


def _as_transitional(parts: Mapping[str, bytes]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for part, xml in parts.items():
            archive.writestr(part, _STRICT.sub(_TRANSITIONAL, xml))
    return out.getvalue()


def _note_hidden(name: str, rows: list[Row], xml: bytes) -> None:
    """A filter or a narrow screen hides them as often as a wish to leave them out."""
    if b" hidden=" not in xml:
        return
    hidden_rows: set[int | None] = set()
    hidden_columns: set[int] = set()
    width = max((len(cells) for _, cells in rows), default=0)
    for tag, attributes in _HIDDEN.findall(xml):
        numbers = {key: int(n) for key, n in re.findall(rb"(\w+)=.(\d+)", attributes)}
        if tag == b"row":
            hidden_rows.add(numbers.get(b"r"))
        else:
            hidden_columns.update(range(numbers[b"min"], min(numbers[b"max"], width) + 1))
    filled = {
        "rows": [str(number) for number, _ in rows if number in hidden_rows],
        "columns": [
            get_column_letter(c)
            for c in sorted(hidden_columns)
            if any(any(cells[c - 1 : c]) for _, cells in rows)
        ],
    }
    for kind, places in filled.items():
        if places:
            log.warning(
                "%s: hidden %s count like any other (%s); delete those that should not.",
                name,
                kind,
                listed(places),
            )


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


def _spread_merged(rows: list[Row], ranges: list[bytes]) -> None:
    """A merged cell's value stands for all the cells that it covers."""
    by_number, budget = dict(rows), _MAX_MERGED_CELLS
    for cells in ranges:
        left, top, right, bottom = (int(edge or 0) for edge in range_boundaries(cells.decode()))
        budget = budget - (right - left + 1) * (bottom - top + 1)
        if budget < 0:
            raise ValueError(f"over {_MAX_MERGED_CELLS:,} merged cells")
        first = by_number.get(top, [])
        if len(first) >= left and sum(map(bool, first)) > 1:
            for number in range(top, bottom + 1):
                row = by_number.get(number)
                if row is not None:
                    row.extend([""] * (right - len(row)))
                    row[left - 1 : right] = [first[left - 1]] * (right - left + 1)
