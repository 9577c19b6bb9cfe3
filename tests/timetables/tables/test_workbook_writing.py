import errno
import html
import io
import random
import re
import tempfile
import zipfile

import openpyxl
import pytest

from dstt_cli import InputError, Instance, read_instance, write_instance
from dstt_cli.planning.plans.writing import sheet_titles
from dstt_cli.timetables.tables.workbook_writing import workbook_bytes
from tests.support import TRICKY_NAMES


def written(sheets, heading=""):
    return openpyxl.load_workbook(io.BytesIO(workbook_bytes(sheets, heading)))


def printed_points(sheet, columns):
    """The size of the 10 pt font, once these columns have shrunk to fit a page of A4."""
    widths = [
        size.width
        for size in sheet.column_dimensions.values()
        for _ in range(size.min, size.max + 1)
    ]
    paper = 11.69 if sheet.page_setup.orientation == "landscape" else 8.27
    room = (paper - sheet.page_margins.left - sheet.page_margins.right) * 96
    pages = sheet.page_setup.fitToWidth or 1
    return 10 * min(1, pages * room / (7 * sum(widths[:columns])))


def test_text_stays_text():
    texts = [*TRICKY_NAMES, "<r>a&b</r>", "{=1}", "http://a.example", "_x0041_", " a\nb ", "1e5"]
    sheet = written({"s": [["head"], *([text] for text in texts), [10**20], [0.1], [True]]})["s"]
    assert [cell.value for cell in sheet["A"][1:]] == [*texts, str(10**20), 0.1, True]
    assert {cell.data_type for cell in sheet["A"][:-2]} == {"s"}


def test_a_text_that_is_too_long_for_a_cell_is_cut():
    assert len(written({"s": [["head"], ["x" * 40_000]]})["s"]["A2"].value) == 32_767


@pytest.mark.parametrize(("columns", "letters"), [(3, 5), (13, 9), (6, 300), (12, 40), (60, 12)])
def test_a_sheet_prints_legibly_under_its_header(columns, letters):
    header = [*(f"c{k}" for k in range(columns)), "end (dstt format=2 origin=00:00 cycle=10080)"]
    sheet = written({"s": [header, ["x" * letters] * columns]}, "R&D")["s"]
    assert printed_points(sheet, columns) >= 8
    assert sheet.print_title_rows == "$1:$1"
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert sheet.page_setup.fitToHeight == 0
    assert (sheet.page_setup.orientation == "landscape") == (columns > 3)
    height = sheet.row_dimensions[2].height or 15
    assert height / 12 * sheet.column_dimensions["A"].width >= letters
    assert "R&&D" in sheet.oddFooter.left.text


def test_any_title_can_have_print_settings():
    draw = random.Random(0)
    names = ["".join(draw.choices("aR1C '\",!$;&#()=.-", k=draw.randint(1, 5))) for _ in range(80)]
    titles = sheet_titles([*names, "A1", "R1C1"])
    assert written({title: [["id", "end (dstt )"]] for title in titles}).sheetnames == titles


def test_a_workbook_needs_no_temporary_file(dstt, monkeypatch):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "_mkstemp_inner", full)
    dstt("solve station_day.json --method greedy -o plan.xlsx")
    assert "valid" in dstt("check station_day.json plan.xlsx").stdout


def test_more_bands_than_a_sheet_has_columns_are_refused(tmp_path):
    widest = Instance([[1] * 16_383], [{"start": 0, "end": 1, "band": 16_382}])
    assert read_instance(*write_instance(widest, tmp_path / "widest.xlsx")) == widest
    with pytest.raises(InputError, match=r"'values' needs .* 16,385 columns, .* 16,384"):
        write_instance(Instance([[1] * 16_384], []), tmp_path / "too_wide.xlsx")
    assert not (tmp_path / "too_wide.xlsx").exists()


@pytest.mark.parametrize("heading", ["R&G.csv", "a&[Page]&&G", "&G" * 55, "&" * 60 + "📻" * 60])
def test_a_footer_prints_its_heading_whatever_signs_it_has(heading):
    with zipfile.ZipFile(io.BytesIO(workbook_bytes({"s": [["head"], [1]]}, heading))) as book:
        xml = book.read("xl/worksheets/sheet1.xml").decode()
    footer = html.unescape(re.search("<oddFooter>&amp;L (.*)&amp;Rpage", xml)[1])
    printed = re.sub("&(.)", lambda code: {"&": "&", "B": ""}[code[1]], footer)
    assert printed == heading[: max(len(printed), 60)]
