"""Writing a workbook whose text stays text, and which can be printed as it is."""

import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import zip_longest

from wcwidth import wcswidth
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from dstt_cli.files.csv_writing import Cell
from dstt_cli.files.table_cells import SETTINGS_MARK
from dstt_cli.model.errors import InputError, quoted

# Every system has this font or one of the same widths, so pages break alike everywhere.
_FONT = {"font_name": "Arial", "font_size": 10, "font_scheme": "none"}
_LINE_POINTS = 13
# Widths are in digits of that font, as a spreadsheet counts them.
_PORTRAIT_WIDTH = 98
_LANDSCAPE_WIDTH = 170
"""What fits across a page of A4 on its side, if the font shrinks to no less than 8 pt."""
_FURTHER_PAGE_WIDTH = 140
"""What fits beside the first column, which every page repeats."""
_WIDEST_COLUMN = 64
_NARROWEST_WRAPPED = 14
_MARGIN = 2
_A4 = 9
# These are the limits of a spreadsheet.
_HIGHEST_ROW_POINTS = 409
_LONGEST_TEXT = 32_767
_LONGEST_HEADING = 110
_LONGEST_FOOTER = 255


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[Cell]]], heading: str = "") -> bytes:
    """A workbook whose sheets each have a header row. `heading` is printed on every page.

    It is made in memory, so a full disk shows only when the bytes are written. It holds no
    timestamp, so the same sheets give the same bytes.
    """
    out = io.BytesIO()
    with Workbook(out, {"in_memory": True, "default_format_properties": _FONT}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        text = {"num_format": "@", "text_wrap": True, "valign": "top"}
        number = {"valign": "top", "align": "right", "indent": 1}
        header = text | {"bold": True, "bottom": 1}
        styles = {
            "text": book.add_format(text),
            "number": book.add_format(number),
            "text header": book.add_format(header),
            "number header": book.add_format(header | number),
        }
        for title, rows in sheets.items():
            sheet, columns = book.add_worksheet(title), list(zip_longest(*rows))
            _fill(sheet, columns, styles)
            if columns:
                _lay_out(sheet, columns, heading)
    return out.getvalue()


def _fill(sheet: Worksheet, columns: Sequence[Sequence[Cell]], styles: dict[str, Format]) -> None:
    for c, column in enumerate(columns):
        kinds = {isinstance(cell, str) for cell in column[1:] if cell is not None}
        header = styles["number header" if kinds == {False} else "text header"]
        for r, cell in enumerate(column):
            if cell is None:
                continue
            text_style = styles["text"] if r else header
            error_code = _write(sheet, r, c, cell, text_style, styles["number"])
            if error_code:
                raise InputError(
                    f"the sheet {quoted(sheet.name)} needs {len(column):,} rows and "
                    f"{len(columns):,} columns, but a workbook holds {sheet.xls_rowmax:,} and "
                    f"{sheet.xls_colmax:,}; write a .csv or .json file instead"
                )


def _write(sheet: Worksheet, r: int, c: int, cell: Cell, text: Format, number: Format) -> object:
    """Write a cell. Beyond the sheet's edge, XlsxWriter only returns an error code."""
    if isinstance(cell, int) and abs(cell) >= 10**15:
        cell = str(cell)  # A spreadsheet's numbers have only 15 digits.
    if not isinstance(cell, str):
        return sheet.write(r, c, cell, number)
    cell = _cut(cell, _LONGEST_TEXT)
    if cell.startswith("<r>"):  # Some XlsxWriter releases would take it for markup.
        return sheet.write_rich_string(r, c, "<", "r", cell[2:], text)
    return sheet.write_string(r, c, cell, text)


def _cut(text: str, length: int) -> str:
    """A text cut to a length as a spreadsheet counts it, where an emoji takes two places."""
    if len(text) <= length // 2:
        return text
    return text.encode("utf-16-le", "replace")[: 2 * length].decode("utf-16-le", "ignore")


def _lay_out(sheet: Worksheet, columns: Sequence[Sequence[Cell]], heading: str) -> None:
    """Size the columns and rows, and set up pages that repeat the header."""
    # A last header that only holds the file's settings is kept off the paper. The sheet `tasks`
    # gets no print area, which would leave out the rows that the planner adds.
    if sheet.name != "tasks" and str(columns[-1][0]).startswith(SETTINGS_MARK):
        *columns, settings = columns
        sheet.set_column(len(columns), len(columns), len(str(settings[0])) + _MARGIN)
        sheet.print_area(0, 0, len(settings) - 1, len(columns) - 1)
    width = _size(sheet, columns)
    if width > _PORTRAIT_WIDTH:
        sheet.set_landscape()
    further_pages = max(math.ceil((width - _LANDSCAPE_WIDTH) / _FURTHER_PAGE_WIDTH), 0)
    if further_pages:
        sheet.repeat_columns(0)
    sheet.fit_to_pages(1 + further_pages, 0)
    sheet.repeat_rows(0)
    sheet.set_paper(_A4)
    sheet.set_margins(left=0.4, right=0.4)
    sheet.hide_gridlines(0)
    # In a page's header, & starts a code: &A is the sheet's title, and &P and &N count pages.
    sheet.set_header("&L&B&A")
    sheet.set_footer(_footer(heading[:_LONGEST_HEADING]))
    sheet.freeze_panes(1, 0)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _footer(heading: str) -> str:
    """The heading, or as much of it as fits, and the page's number."""
    # A plain & is written &&. XlsxWriter would still take `&&G` for a picture and `&&[Page]` for a
    # code, so bold is switched on and off again in between, which prints nothing.
    escaped = re.sub(r"&(?=[G\[])", "&&B&B", heading.replace("&", "&&"))
    footer = f"&L {escaped}&Rpage &P of &N"
    return footer if _cut(footer, _LONGEST_FOOTER) == footer else _footer(heading[:-1])


def _size(sheet: Worksheet, columns: Sequence[Sequence[Cell]]) -> int:
    """Narrow the widest columns until all fit across a page. Returns their total width."""
    lines = [
        {text: [*map(wcswidth, text.splitlines())] for text in set(map(str, column))}
        for column in columns
    ]
    natural = [max(max(each, default=0) for each in own.values()) + _MARGIN for own in lines]
    widest = _WIDEST_COLUMN
    while widest > _NARROWEST_WRAPPED and sum(min(n, widest) for n in natural) > _LANDSCAPE_WIDTH:
        widest -= 1
    heights: dict[int, int] = {}
    for c, column in enumerate(columns):
        sheet.set_column(c, c, min(natural[c], widest))
        # LibreOffice does not heighten a row for its wrapped text. Lines are seldom quite full.
        needed = {
            text: sum(1 if n + _MARGIN <= widest else math.ceil(1.2 * n / widest) for n in own)
            for text, own in lines[c].items()
        }
        for r, cell in enumerate(column):
            count = needed[str(cell)]
            if count > heights.get(r, 1):
                heights[r] = count
    for r, count in heights.items():
        sheet.set_row(r, min(count * _LINE_POINTS + 2, _HIGHEST_ROW_POINTS))
    return sum(min(n, widest) for n in natural)
