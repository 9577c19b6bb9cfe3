from pathlib import Path

import openpyxl
import pytest

from dstt_cli.model.schedule import Move

CHECK = "check t.csv --values values.csv"
ON = (0, 0, 1)
VALUE = 5 * 92 + 88 + 7 * 90


@pytest.mark.parametrize("form", ["json", "csv", "xlsx"])
def test_check_reads_each_form_back(dstt, table, saved, form):
    saved(table(), ON, f"p.{form}", moves=(Move(5, "TX9", None),))
    checked = dstt(f"{CHECK} p.{form}")
    assert checked.stdout == f"valid: value {VALUE}\n"
    assert f"p.{form}" not in checked.stderr
    saved(table(), (None, 0, 1), f"p.{form}")
    assert dstt(f"{CHECK} p.{form}", code=1).stdout.startswith("News has no equipment\ninvalid: 1 ")


@pytest.mark.parametrize(
    ("old", "new", "violation"),
    [
        ("Mo-Fr", "Mo-Th", "row 2: the days of News are 'Mo-Th' here, but Mo-Fr"),
        ("Mo-Fr", "", "the days of News are '' here"),
        ("Mo-Fr", "sometimes", "the days of News are 'sometimes' here"),
        ("5950", "5955", "the frequency of News is '5955' here, but 5950"),
        ("23:00,01:00", "23:00,01:30", "the end of Owl is '01:30' here, but 01:00"),
        ("23:00,01:00", "23:00,01:00+2", "the end of Owl is '01:00+2' here"),
        ("06:30", "06:00", "the start of Talk is '06:00' here"),
        ("41m,TX1", "41m,TX2", "Talk Sun and Owl Sun overlap on TX2"),
        ("Owl,Su", "News Mon,Su", "row 3: News Mon is also in row 2"),
    ],
)
def test_check_flags_an_edit(dstt, table, saved, old, new, violation):
    edited = saved(table(), ON, "p.csv").read_text("utf-8").replace(old, new)
    assert violation in dstt(f"{CHECK} -", stdin=edited, code=1).stdout


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Mo-Fr", "12345"),
        ("daily", ""),
        ("5950", "5950.0"),
        ("5950", "5.95 MHz"),
        ("24:00", "0:00"),
        ("01:00", "1:00 AM"),
        ("equipment", "Transmitter"),
        ("630,\n", "630,\nTotal,,,,,,,1178\n,,,,,,,1178\n"),
    ],
)
def test_check_takes_another_spelling(dstt, table, saved, old, new):
    edited = saved(table(), ON, "p.csv").read_text("utf-8").replace(old, new)
    assert dstt(f"{CHECK} -", stdin=edited).stdout == f"valid: value {VALUE}\n"


def test_a_json_plan_is_matched_by_its_names(dstt, table, saved):
    saved(table(), ON, "p.json")
    for name in ("t.csv", "values.csv"):
        header, *rows = Path(name).read_text("utf-8").splitlines()
        Path(name).write_text("\n".join([header, *reversed(rows)]))
    assert dstt(f"{CHECK} p.json").stdout == f"valid: value {VALUE}\n"


@pytest.mark.parametrize("form", ["json", "csv", "xlsx"])
def test_check_says_when_a_rule_of_the_plan_is_not_checked(dstt, table, saved, form):
    saved(table(changeover=5), ON, f"p.{form}")
    assert "made with --changeover" in dstt(f"{CHECK} p.{form}").stderr
    assert "made with" not in dstt(f"{CHECK} p.{form} --changeover 5").stderr


@pytest.fixture
def edit(table, saved):
    def run(change):
        book = openpyxl.load_workbook(saved(table(), ON, "p.xlsx"))
        change(book)
        book.save("p.xlsx")

    return run


def move_owl_sheet(book):
    book["TX4"].append([cell.value for cell in book["TX1"][3]])
    book["TX1"].delete_rows(3)


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        (move_owl_sheet, "sheet TX4, row 2: Owl is here, but the sheet schedule has it elsewhere"),
        (lambda book: book["TX1"].delete_rows(2), "sheet TX1: News is not here"),
        (lambda book: book["TX2"].delete_rows(1, 2), "sheet TX2: Talk is not here"),
        (lambda book: book["TX1"].cell(2, 3, "06:15"), "sheet TX1, row 2: the start of News"),
        (lambda book: book["TX1"].cell(2, 2, "daily"), "sheet TX1, row 2: the days of News"),
        (lambda book: book["TX3"].append(["Quiz"]), "Quiz is here"),
        (
            lambda book: [book["TX1"].cell(1, 9, "equipment"), book["TX1"].cell(2, 9, "TX3")],
            "sheet TX1: News is not here",
        ),
        (lambda book: [book.remove(book["contents"]), move_owl_sheet(book)], "Owl is here"),
        (
            lambda book: [move_owl_sheet(book), setattr(book["TX1"], "title", "Old")],
            "Owl is here",
        ),
        (
            lambda book: [book["TX1"].cell(2, 3, "06:15"), setattr(book["TX1"], "title", "North")],
            "sheet North, row 2: the start of News",
        ),
    ],
)
def test_an_edit_only_in_an_equipments_sheet_is_a_violation(dstt, edit, change, violation):
    edit(change)
    assert violation in dstt(f"{CHECK} p.xlsx", code=1).stdout


def test_the_schedule_sheet_may_be_edited_alone(dstt, edit):
    edit(lambda book: [book["schedule"].cell(3, 7, "TX4"), book.create_sheet("notes").append([1])])
    assert "out of date: TX1, TX4" in dstt(f"{CHECK} p.xlsx").stderr
    edit(lambda book: [book["schedule"].cell(3, 7, "TX4"), move_owl_sheet(book)])
    assert "out of date" not in dstt(f"{CHECK} p.xlsx").stderr


def test_a_newer_workbook_is_refused(dstt, edit):
    edit(lambda book: book["summary"].cell(2, 2, 5))
    assert "format 5 needs a newer dstt" in dstt(f"{CHECK} p.xlsx", code=2).stderr
