import io
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from dstt_cli import InputError
from dstt_cli.files.source import Source
from dstt_cli.timetables.tables.workbook import Workbook

SECOND = 1 / 86400
JULY_20 = 46223


def saved(cells, prepare=lambda book: None):
    """A workbook whose first column has these (value, number format) cells."""
    book = openpyxl.Workbook()
    for row, (value, code) in enumerate(cells, 1):
        book.active.cell(row, 1, value).number_format = code
    prepare(book)
    book.save(out := io.BytesIO())
    return out.getvalue()


def rewritten(data, changes):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for part in old.namelist():
            xml = old.read(part).decode()
            for pattern, replacement in changes.items():
                xml = re.sub(pattern, replacement, xml)
            new.writestr(part, xml)
    return out.getvalue()


def column(data):
    return [cells[0] for _, cells in Workbook(Source("b.xlsx", data)).read("Sheet").rows]


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (600, "0000", "0600"),
        (0, "0000;@", "0000"),
        (30, '[$-409]0000" UTC"_ ', "0030"),
        (7, "000", "007"),
        (630, r"00\:00", "06:30"),
        (5, '#0":"00', "00:05"),
        (2400, r"00\.00", "24:00"),
        (630, '00"h"00', "06:30"),
        (6.3, "00.00", "06.30"),
        (6.125, "0.00", "6.125"),
        (630, "#,##0", "630"),
        (630, "General", "630"),
        (6.5, "0000", "6.5"),
        (1, "[h]:mm", "24:00:00"),
        (1 + 1.5 / 24, "h:mm", "25:30:00"),
        (7.25, "[h]:mm:ss", "174:00:00"),
        (JULY_20, "yyyy-mm-dd", "2026-07-20"),
        (JULY_20 + 1 - 1.2 * SECOND, "yyyy-mm-dd hh:mm", "2026-07-21 00:00:00"),
        (0.25 + 2 * SECOND, "hh:mm", "06:00:00"),
        (0.25 - 0.2 * SECOND, "hh:mm:ss", "06:00:00"),
        (0.25 + 2 * SECOND, "hh:mm:ss", "06:00:02"),
        (0.25 + 30 * SECOND, "hh:mm", "06:00:30"),
    ],
)
def test_a_number_is_read_as_its_format_shows_it(value, code, text):
    assert column(saved([(value, code)])) == [text]


def test_a_long_filled_series_keeps_its_hours(caplog):
    caplog.set_level("INFO", "dstt_cli")
    cells = [(JULY_20 + k * (3600 - 0.005) * SECOND, "yyyy-mm-dd hh:mm:ss") for k in range(1000)]
    hours = [datetime.fromisoformat(text) - datetime(2026, 7, 20) for text in column(saved(cells))]
    assert [span.total_seconds() for span in hours] == [3600 * k for k in range(1000)]
    assert "are rounded" in caplog.text


@pytest.mark.parametrize("number", [*range(27, 37), *range(50, 59)])
def test_east_asian_built_in_formats(number):
    data = saved([(6.5 / 24, "0%"), (JULY_20, "0%"), (25 / 24, "0%")])
    texts = column(rewritten(data, {'numFmtId="9"': f'numFmtId="{number}"'}))
    assert texts == ["06:30:00", "2026-07-20", "25:00:00"]


def test_the_1904_date_system():
    cells = [(JULY_20 - 1462, "yyyy-mm-dd"), (25 / 24, "h:mm")]
    data = saved(cells, lambda book: setattr(book, "epoch", MAC_EPOCH))
    assert column(data) == ["2026-07-20", "25:00:00"]


def test_hidden_rows_and_columns_count_and_are_named(caplog):
    def hide(book):
        for row in (2, 9):
            book.active.row_dimensions[row].hidden = True
        for letter in "AD":
            book.active.column_dimensions[letter].hidden = True

    assert column(saved([("a", "@"), ("b", "@"), ("c", "@")], hide)) == ["a", "b", "c"]
    assert "hidden rows count like any other (2)" in caplog.text
    assert "hidden columns count like any other (A)" in caplog.text


@pytest.mark.parametrize("code", ["General", "h:mm", "[h]:mm", "yyyy-mm-dd"])
def test_a_stored_0_is_no_result_in_a_workbook_that_was_never_calculated(code):
    data = rewritten(saved([("=1-1", code)]), {"<v ?/>|<v></v>": "<v>0</v>"})
    with pytest.raises(InputError, match="cell A1: a formula with no stored result"):
        column(data)
    assert column(rewritten(data, {' fullCalcOnLoad="1"': ""})) in (["0"], ["00:00:00"])


def test_a_result_that_a_program_stored_counts():
    data = saved([("=2+3", "General"), (0, "General")])
    assert column(rewritten(data, {"<v ?/>|<v></v>": "<v>5</v>"})) == ["5", "0"]


def test_strict_open_xml_with_its_iso_dates():
    cells = [("text", "@"), (111, "h:mm"), (222, "yyyy-mm-dd"), (333, "yyyy-mm-dd h:mm")]
    changes = {
        r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/": (
            r"http://purl.oclc.org/ooxml/\1/"
        ),
        't="n"><v>111': 't="d"><v>06:29:59.99999999999680150',
        't="n"><v>222': 't="d"><v>2026-07-20',
        't="n"><v>333': 't="d"><v>2026-07-20T06:30:00.000',
    }
    assert column(rewritten(saved(cells), changes)) == [
        "text",
        "06:30:00",
        "2026-07-20",
        "2026-07-20 06:30:00",
    ]
