"""Tables of text as the workbooks that typing them into a spreadsheet would give."""

import re
from datetime import datetime, timedelta

import openpyxl


def as_workbook(rows, path):
    """Save rows as a workbook in which times, dates and numbers have their own types."""
    book = openpyxl.Workbook()
    for r, row in enumerate(rows, 1):
        for c, text in enumerate(row, 1):
            value, number_format = typed(text)
            book.active.cell(r, c, value).number_format = number_format
    book.save(path)
    return path


def typed(text):
    """A cell's value and its number format."""
    if found := re.fullmatch(r"([01]?\d|2[0-3]):(\d\d)(?::(\d\d))?( [AP]M)?", text):
        hour = int(found[1]) % 12 + 12 * (found[4] == " PM") if found[4] else int(found[1])
        time = timedelta(hours=hour, minutes=int(found[2]), seconds=int(found[3] or 0))
        code = "h" * len(found[1]) + ":mm" + ":ss" * bool(found[3]) + " AM/PM" * bool(found[4])
        return time / timedelta(days=1), code
    if re.fullmatch(r"\d{4}-\d\d-\d\d(?: (?:[01]\d|2[0-3]):\d\d)?", text):
        return datetime.fromisoformat(text), "yyyy-mm-dd" + " hh:mm" * (" " in text)
    if re.fullmatch(r"[1-9]\d*", text):
        return int(text), "General"
    return text or None, "General"
