"""Marks that stand for an empty cell, and rows that are struck through."""

import openpyxl
import pytest
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from dstt_cli import InputError, Instance, read_instance, write_instance

# Each _ is an empty cell.
TASKS = """\
id,date,start,end,duration,band,kHz,weight,equipment,allowed,required,power,series,time zone
A,2026-07-20,13:00,14:00,_,49m,_,2,Alder,_,yes,100,One,UTC
B,_,15:00,_,1:00,_,7300,_,_,Birch,_,_,_,UTC
C,_,17:00,18:00,_,31m,_,_,_,_,_,_,_,UTC
"""
VALUES = "equipment,49m,41m,31m,power\nAlder,90,_,70,_\nBirch,50,40,_,250\n"
OUTAGES = "equipment,date,start (UTC),end,time zone\nBirch,2026-07-21,_,_,_\n"


def in_series(*names):
    rows = (f"{k},{k + 1},49m,{name}" for k, name in enumerate(names))
    return "\n".join(["start,end,band,series", *rows])


@pytest.mark.parametrize("mark", ["NA", "n/a", "NULL", "<NA>"])
def test_a_mark_is_an_empty_cell_in_every_column(read, mark):
    marked = read(*(text.replace("_", mark) for text in (TASKS, VALUES, OUTAGES)))
    assert marked == read(*(text.replace("_", "") for text in (TASKS, VALUES, OUTAGES)))


@pytest.mark.parametrize("mark", ["NA", "-", "–", "--", "N/A", "#N/A", "nan", "None", "NULL", "."])
def test_marks_are_not_a_series(read, caplog, mark):
    instance = read(in_series(mark, "serial", mark, "serial"))
    assert [task.series for task in instance.tasks] == [None, "serial", None, "serial"]
    assert f"row 2, column series: {mark!r} is read as no series" in caplog.text


@pytest.mark.parametrize("other", ["EU", ""])
def test_na_that_could_be_a_series_is_asked_about(read, other):
    with pytest.raises(InputError, match="row 3, column series: NA could be the name of a series"):
        read(in_series(other, "NA", "NA"))


def test_a_dash_pins_nothing_but_is_no_weight_and_no_day(read):
    assert read("start,end,band,equipment\n1,2,49m,-").tasks[0].equipment is None
    for column in ("weight", "days"):
        with pytest.raises(InputError, match=f"row 2, column {column}"):
            read(f"start,end,band,{column}\n13:00,14:00,49m,-")


def test_an_outage_needs_its_equipment(read):
    with pytest.raises(InputError, match="unknown equipment 'NA'"):
        read("start,end,band\n1,2,49m", outages="equipment,start,end\nNA,1,2")


def test_names_and_details_stay_text(read):
    tasks = "id,start,end,band,equipment,Target\nNA,1,2,NA,NA,NA\n-,1,2,NA,-,-\n"
    first, second = read(tasks, "equipment,NA\n-,1\nNA,1\n").tasks
    assert (first.id, first.equipment, first.details) == ("NA", 1, {"Target": "NA"})
    assert (second.id, second.equipment, second.details) == ("-", 0, {"Target": "-"})
    twins = read("id,start,end,band\nNA,1,2,49m\nNA,1,2,49m").tasks
    assert [task.id for task in twins] == ["NA", "NA #2"]


@pytest.mark.parametrize(("header", "cell"), [("Notes", "Sunday"), ("Other", "CEST")])
def test_marks_do_not_hide_a_column_that_matters(read, header, cell):
    with pytest.raises(InputError, match=f"'{header}' .it holds"):
        read(f"start,end,band,{header}\n13:00,14:00,49m,NA\n15:00,16:00,49m,{cell}")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", ["NA", "-"])
def test_what_dstt_wrote_keeps_its_names(tmp_path, suffix, name):
    task = {"start": 0, "end": 1, "band": 0, "series": name, "equipment": 0, "frequency": 5950}
    tasks = [task | {"details": {"Notes": note}} for note in (name, "Sunday")]
    instance = Instance([[1]], tasks, equipment=[name], bands=[name])
    assert read_instance(*write_instance(instance, tmp_path / f"i.{suffix}")) == instance


SHEETS = {
    "tasks": [
        ["Summer"],
        ["Programme", "start", "end", "band", "Notes", "Studio"],
        ["News", 1, 2, "49m", "live", "Blue"],
        ["Old Quiz", 3, 4, "49m", None, "Red"],
    ],
    "values": [["equipment", "49m"], ["Alder", 90], ["Birch", 50]],
    "outages": [["equipment", "start", "end"], ["Alder", 1, 2]],
}


def with_openpyxl(path, title, cell, in_part=False):
    """A workbook with one cell struck through. Its texts are stored in their cells."""
    book = openpyxl.Workbook()
    for name, rows in SHEETS.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book["tasks"]["A3"].font = Font(bold=True, strike=False)
    struck = book[title][cell]
    if in_part and openpyxl.__version__ == "3.1.2":
        pytest.skip("this openpyxl cannot write rich text")
    if in_part:
        struck.value = CellRichText(TextBlock(InlineFont(strike=True), struck.value), " new")
    else:
        struck.font = Font(strike=True)
    book.save(path)
    return path


def with_xlsxwriter(path, title, cell, in_part=False):
    """The same with shared texts, as Excel stores them."""
    with xlsxwriter.Workbook(path) as book:
        strike = book.add_format({"font_strikeout": True})
        for name, rows in SHEETS.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                sheet.write_row(r, 0, row, book.add_format({"bold": True}))
        r, c = xlsxwriter.utility.xl_cell_to_rowcol(cell)
        sheet, value = book.get_worksheet_by_name(title), SHEETS[title][r][c]
        if in_part:
            sheet.write_rich_string(cell, strike, value, " new")
        else:
            sheet.write(cell, value, strike)
    return path


@pytest.mark.parametrize("write", [with_openpyxl, with_xlsxwriter])
@pytest.mark.parametrize(
    ("title", "cell", "in_part"),
    [
        ("tasks", "A4", False),
        ("tasks", "A4", True),
        ("tasks", "B3", False),
        ("tasks", "F4", False),
        ("values", "A3", False),
        ("values", "B2", False),
        ("outages", "A2", False),
    ],
)
def test_a_row_that_is_struck_through_is_refused(tmp_path, write, title, cell, in_part):
    with pytest.raises(InputError, match=f"sheet {title}, row {cell[1]}: it is struck through, "):
        read_instance(write(tmp_path / "i.xlsx", title, cell, in_part))


@pytest.mark.parametrize("write", [with_openpyxl, with_xlsxwriter])
@pytest.mark.parametrize("cell", ["A1", "E3", "E4", "F3"])
def test_a_line_through_a_title_a_remark_or_an_ignored_column_is_not(tmp_path, write, cell):
    path = write(tmp_path / "i.xlsx", "tasks", cell)
    assert len(read_instance(path, columns=["Studio=ignore"]).tasks) == 2
