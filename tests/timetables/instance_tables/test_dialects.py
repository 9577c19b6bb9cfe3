"""Tables as people save them."""

import codecs
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from dstt_cli import InputError, Instance, read_instance

TASKS = "id,start,end,band,weight\nnews,06:30,18:30,31m,1.5\nlate,23:00,01:00,49m,3\n"
VALUES = "equipment,49m,31m\nTX1,90.5,70\nTX2,60,\n"
CLEAN = Instance(
    [[90.5, 70], [60, None]],
    [
        {"id": "news", "start": 390, "end": 1110, "band": 1, "weight": 1.5},
        {"id": "late", "start": 1380, "end": 1500, "band": 0, "weight": 3},
    ],
    ["TX1", "TX2"],
    ["49m", "31m"],
    origin="00:00",
)


def each_line(change):
    return lambda text: "".join(f"{change(line)}\n" for line in text.splitlines())


DIALECTS = {
    "clean": str,
    "utf-8 mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "spaces": lambda text: text.replace(",", " , "),
    "quotes": each_line(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "header case": lambda text: text.replace(
        "id,start,end,band", "ID, Start (UTC),END_TIME,Band"
    ).replace("equipment", "Transmitter"),
    "title": lambda text: "Station plan, summer 2026\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "extra column": each_line(lambda line: line + ",notes"),
    "empty columns": each_line(lambda line: f",{line},,"),
    "31 m": lambda text: text.replace("31m", "31 m").replace("49m", "49M"),
    "3.0": lambda text: text.replace(",3\n", ",3.0\n").replace(",70", ",70.00"),
    "short hours": lambda text: text.replace("06:30", "6:30").replace("01:00", "1:00:00"),
    "hhmm": lambda text: text.replace(":", ""),
    "am and pm": lambda text: (
        text.replace("06:30", "6:30 AM").replace("18:30", "6:30 PM").replace("23:00", "11 p.m.")
    ),
    "header again": lambda text: text.replace("late", "id,start,end,band,weight\nlate"),
    "metres": lambda text: text.replace(",31m,", ",31 metre band,"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_read_as_the_clean_file(read, dialect):
    assert read(*map(DIALECTS[dialect], (TASKS, VALUES))).without_labels() == CLEAN


def test_damaged_utf8_is_not_taken_for_another_encoding(read):
    with pytest.raises(InputError, match="line 3: not valid utf-8"):
        read(TASKS.replace("news", "Télé été").encode().replace(b"late", b"\xe9,"))


def test_another_encoding_can_be_named(read):
    tasks = TASKS.replace("news", "Новости").encode("cp1251")
    assert read(tasks, encoding="cp1251").tasks[0].id == "Новости"


@pytest.mark.parametrize(
    ("cells", "read_options", "span", "origin"),
    [
        ("0,3", {}, (0, 3), None),
        ("3.0,1700000000000", {}, (3, 1_700_000_000_000), None),
        ("630,700", {}, (630, 700), None),
        ("630,700", {"times": "clock"}, (390, 420), time(0)),
        ("0630,0700", {"times": "periods"}, (630, 700), None),
        ("2300,100", {"times": "clock"}, (1380, 1500), time(0)),
        ("22:00,24:00", {}, (1320, 1440), time(0)),
        ("22:00,12:00 AM", {}, (1320, 1440), time(0)),
        ("2026-04-03 23:00,2026-04-04T01:00:00", {}, (1380, 1500), datetime(2026, 4, 3)),
        ("2026-04-03 23:00,01:00", {}, (1380, 1500), datetime(2026, 4, 3)),
        ("03.04.2026 06:00,3 Apr 2026 24:00", {}, (360, 1440), datetime(2026, 4, 3)),
        ("03/04/2026 06:00,13/04/2026 6:00", {}, (360, 14760), datetime(2026, 4, 3)),
        ("03/04/2026 06:00,03/14/2026 6:00 AM", {}, (360, 14760), datetime(2026, 3, 4)),
        ("03/04/26 06:00,07:00", {"date_order": "mdy"}, (360, 420), datetime(2026, 3, 4)),
        (
            "2026-04-03T06:00Z,2026-04-03T09:00+02:00",
            {},
            (360, 420),
            datetime.fromisoformat("2026-04-03T00:00Z"),
        ),
    ],
)
def test_times(read, cells, read_options, span, origin):
    instance = read(f"start,end,band\n{cells},31m\n", **read_options)
    assert ((instance.tasks[0].start, instance.tasks[0].end), instance.origin) == (span, origin)


def test_a_date_column_dates_the_start(read):
    instance = read("date,start,end,band\n2026-07-20,2300,0100,31m\n2026-07-22,6:00,7:00,31m\n")
    assert [(task.start, task.end) for task in instance.tasks] == [(1380, 1500), (3240, 3300)]


@pytest.mark.parametrize(
    ("cells", "note"), [("0630,0700", "read as clock times"), ("630,700", "read as period numbers")]
)
def test_the_reading_of_bare_numbers_is_told(read, caplog, cells, note):
    with caplog.at_level("INFO", "dstt_cli"):
        read(f"start,end,band\n{cells},31m\n")
    assert note in caplog.text


@pytest.mark.parametrize(
    ("values", "read_options", "value"),
    [
        ("e,31m\nA,1.234", {}, 1.234),
        ("e;31m\nA;1,234", {}, 1.234),
        ("e;31m\nA;1.234\nB;2,5", {}, 1234),
        ("e;31m\nA;1.234\nB;2.5", {}, 1.234),
        ("e;31m\nA;1.234", {"decimal": "comma"}, 1234),
        ('e,31m\nA,"1,234,567.5"', {}, 1234567.5),
        ("e;31m\nA;−1\u202f234,5", {}, -1234.5),
        ("e,31m\nA,\uff19\uff12\uff0e\uff15", {}, 92.5),
        ("equipment,49,31\nA,1,2e3", {}, 1),
    ],
)
def test_numbers(read, values, read_options, value):
    assert read("start,end,band\n0,1,31m", values, **read_options).value_matrix[0][0] == value


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "tasks",
            "06:30,18:30",
            "06:30,06:30",
            r"tasks.csv, row 2: the end \(06:30\) must be after",
        ),
        ("tasks", "18:30", "52:00", "row 2, column end: '52:00' is not a time of day"),
        ("tasks", "18:30", "18:30:20.0001", "row 2, column end: .* finer than a millisecond"),
        ("tasks", "18:30", "7", "row 2, column end: '7' could be hours or minutes"),
        ("tasks", "18:30", "", "row 2, column end: the cell is empty"),
        ("tasks", "06:30", "2026-01-01 06:30", "row 3, column start: '23:00' has no date"),
        (
            "tasks",
            "06:30",
            "03/04/2026 06:30",
            "row 2, column start: .* could be day/month or month/day",
        ),
        ("tasks", "06:30", "2026-02-30 06:30", "row 2, column start: .* is not a date"),
        ("tasks", "49m", "41m", "row 3, column band: unknown band '41m'; did you mean"),
        ("tasks", "late,23:00,01:00,49m", "news,06:30,18:30,31m", "row 3, column id: .* repeated"),
        ("tasks", "weight", "Start", "row 1: the column 'start' is repeated"),
        ("tasks", "start", "strat", "row 1: no column 'start' .is 'strat' meant"),
        ("tasks", "band,weight", "wave,live?", "row 1: no column 'band'; the header needs"),
        ("tasks", "1.5", "1,5", "row 2: 6 cells under a header of 5"),
        ("tasks", "late", '"late', "row 3: not valid CSV"),
        ("tasks", "1.5", "NaN", "row 2, column weight: expected a number"),
        ("values", "TX2", "TX1", "values.csv, row 3: the name 'TX1' is repeated"),
        ("values", "TX2", "Total", "row 3: a row of totals"),
        ("values", "49m,31m", "31 m,31m", "values.csv, row 1: the name '31m' is repeated"),
        ("values", "70", "7O", "row 2, column 31m: expected a number"),
        ("values", "70", "1e99", "row 2, column 31m: .* too large"),
        ("values", "90.5", '"1,234"', "row 2, column 49m: .* decimal or a number of thousands"),
    ],
)
def test_errors_name_file_row_and_cause(read, file, old, new, message):
    texts = {"tasks": TASKS, "values": VALUES}
    with pytest.raises(InputError, match=message):
        read(**texts | {file: texts[file].replace(old, new)})


def test_bare_numbers_that_go_backwards_need_a_flag(read):
    with pytest.raises(InputError, match=r"row 2, column end: .* --times clock"):
        read("start,end,band\n2300,100,31m\n")


def save_workbook(path, merge=None, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if merge:
        book["values"].merge_cells(merge)
    book.save(path)
    return path


def test_a_workbook_with_time_cells(tmp_path):
    tasks = [
        ["Summer plan"],
        [],
        ["ID", "Start", "End", "Band", "Weight"],
        ["news", time(6, 30), timedelta(hours=18.5), "31 m", 1.5],
        ["late", time(22, 59, 59, 999_000), timedelta(hours=25), 49, 3.0],
    ]
    values = [[None, "49m", "31m"], ["TX1", 90.5, 70], ["TX2", "60"]]
    assert read_instance(save_workbook(tmp_path / "s.xlsx", Tasks=tasks, VALUES=values)) == CLEAN


def test_a_workbook_with_dates_outages_and_merged_cells(tmp_path):
    tasks = [["start", "end", "band"], [datetime(2026, 7, 20, 6), datetime(2026, 7, 21), "31m"]]
    outages = [["equipment", "start", "end"], [2, datetime(2026, 7, 19, 23), time(7)]]
    values = [["equipment", "49m", "31m"], [1, 5, None], [2, 7, 8]]
    instance = read_instance(
        save_workbook(tmp_path / "s.xlsx", "B2:C2", tasks=tasks, values=values, outages=outages)
    )
    assert (instance.origin, instance.value_matrix) == (datetime(2026, 7, 19), ((5, 5), (7, 8)))
    assert [(x.start, x.end) for x in (*instance.tasks, *instance.outages)] == [
        (1800, 2880),
        (1380, 1860),
    ]
    assert instance.outages[0].equipment == 1


def test_a_formula_with_no_result_is_not_an_empty_cell(tmp_path):
    tasks, values = [["start", "end", "band"], [0, 1, "31m"]], [["equipment", "31m"], ["A", "=1+1"]]
    with pytest.raises(
        InputError, match="sheet values, row 2, cell B2: a formula with no stored result"
    ):
        read_instance(save_workbook(tmp_path / "s.xlsx", tasks=tasks, values=values))
