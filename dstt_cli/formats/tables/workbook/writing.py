"""Writing a workbook."""

import io
from collections.abc import Iterable, Mapping, Sequence

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from wcwidth import wcswidth

from dstt_cli.formats.tables.sheets import Cell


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
