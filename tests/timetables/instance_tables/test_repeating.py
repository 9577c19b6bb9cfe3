"""Days, cycles, and outages that recur."""

from dataclasses import replace
from datetime import datetime, time

import pytest

from dstt_cli import InputError, read_instance, write_instance

DAY, WEEK = 1440, 10080
EIBI = (
    "kHz:75;Time(UTC):93;Days:59;ITU:49;Station:201;Lng:49;Target:62;Remarks:135;P:35;"
    "Start:60;Stop:60;\n5950;0000-2400;;XAA;Harbour;E;NAm;sa;1;;\n9420;2300-0100;157;XAB;Hill;SA;Eu;k;1;;\n"
)
WEEKLY = "id,days,start,end,band\nA,Mo-We,10:00,11:00,49m"
DATED = "id,date,start,end,band\nA,2026-07-20,10:00,11:00,49m\nB,2026-07-22,10:00,11:00,49m"
CLOCK = "id,start,end,band\nA,10:00,11:00,49m"


def days_of(records):
    return [record.start // DAY for record in records]


def test_a_row_with_days_is_a_series_of_tasks(read):
    instance = read("id,days,start,end,band,series\nA,SaSu,23:00,01:00,49m,\nB,Mo,6:00,7:00,49m,S")
    assert (instance.cycle, instance.origin) == (WEEK, time(0))
    assert [(t.id, t.start, t.end, t.series) for t in instance.tasks] == [
        ("A Sat", 5 * DAY + 1380, 6 * DAY + 60, "A"),
        ("A Sun", 6 * DAY + 1380, WEEK + 60, "A"),
        ("B Mon", 360, 420, "S"),
    ]


def test_a_start_past_midnight_is_on_the_next_day(read):
    (task,) = read("id,days,start,end,band\nA,Su,25:30,26:00,49m").tasks
    assert (task.id, task.start, task.end) == ("A Mon", 90, 120)


def test_rows_without_ids_are_different_series(read):
    instance = read("days,time,band\nMo,0600-0700,49m\nMo,0600-0700,49m")
    assert [task.series for task in instance.tasks] == ["T0", "T1"]
    instance = read("name,days,time,band\nA,Mo,0600-0700,49m\nA,Mo,0600-0700,49m")
    assert [task.series for task in instance.tasks] == ["A", "A #2"]


def test_a_listeners_schedule(read):
    tasks = read(EIBI).tasks
    assert [t.id for t in tasks[6:]] == ["Harbour Sun", "Hill Mon", "Hill Fri", "Hill Sun"]
    assert (tasks[0].end, tasks[7].frequency) == (DAY, 9420)
    with_dates = EIBI.replace("k;1;;", "k;6;0104;3006")
    with pytest.raises(InputError, match="give --column Start=ignore --column Stop=ignore"):
        read(with_dates)
    assert read(with_dates, columns=["Start=ignore", "Stop=ignore"]).tasks[:7] == tasks[:7]


@pytest.mark.parametrize(
    ("header", "options", "days", "note"),
    [
        ("start,end,days", {}, [0, 1], "1 is Monday"),
        ("start,end,days", {"day_one": "sun"}, [0, 6], "1 is Sunday"),
        ("start,end,Su-W-Sa", {}, [0, 6], "1 is Sunday, as the header shows"),
        ("STRT,STOP,DAYS", {}, [0, 6], "1 is Sunday, as in HFCC"),
        ("STRT,STOP,DAYS", {"day_one": "mon"}, [0, 1], "1 is Monday"),
        ("Day 1 = Sunday\nstart,end,days", {}, [0, 6], "1 is Sunday, as the file says"),
    ],
)
def test_day_one_is_told(read, caplog, header, options, days, note):
    assert days_of(read(f"{header},band\n0600,0700,12.....,49m", **options).tasks) == days
    assert note in caplog.text


def test_day_one_is_not_told_where_it_does_not_matter(read, caplog):
    read(WEEKLY + "\nB,1234567,10:00,11:00,49m")
    assert "1 is" not in caplog.text


@pytest.mark.parametrize(
    ("header", "ticks"),
    [
        ("Mon,Tue,Wed,Thu,Fri,Sat,Sun", "x,,,X,,,"),
        ("S,M,T,W,T,F,S", "0,1,0,0,1,0,0"),
        ("Mo,Di,Mi,Do,Fr", "ja,,,ja,"),
    ],
)
def test_a_column_for_each_weekday(read, header, ticks):
    assert days_of(read(f"{header},start,end,band\n{ticks},6:00,7:00,49m").tasks) == [0, 3]


@pytest.mark.parametrize(
    ("tasks", "options", "message"),
    [
        (WEEKLY + "\nB,irr,10:00,11:00,49m", {}, "row 3, column days: .* not 'irr'"),
        (WEEKLY, {"repeat": "day"}, "repeat each week"),
        (WEEKLY.replace("10:00,11:00", "0,3"), {}, "days need clock times"),
        (WEEKLY.replace("11:00", "11:00+7"), {}, "row 2: it lasts"),
        ("day,time,band\nMon,0600-0700,49m\n,0700-0800,49m", {}, "row 3, .* the day above"),
        ("date,days,time,band\n2026-07-20,Mo-Fr,0600-0700,49m", {}, "--column date=ignore"),
        ("date,day,time,band\n2026-07-20,Tue,0600-0700,49m", {}, "date is a Monday"),
        ("start,end,band\n0,3,49m", {"repeat": "day"}, "--repeat: a day needs clock times"),
    ],
)
def test_refusals(read, tasks, options, message):
    with pytest.raises(InputError, match=message):
        read(tasks, **options)


def test_repeat_week_makes_clock_rows_daily(read):
    assert read(CLOCK, repeat="week") == read(WEEKLY.replace("Mo-We", ""))
    assert days_of(read(CLOCK, repeat="week").tasks) == list(range(7))
    assert days_of(read(CLOCK + "\nB,09:00+1,11:00+1,49m", repeat="week").tasks) == [0, 1]
    assert days_of(read(DATED, repeat="week").tasks) == [0, 2]


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_rules_are_added_to_any_file_and_overrule_its_own(read, tmp_path, suffix):
    plain = read(CLOCK)
    ruled = replace(plain, cycle=DAY, changeover=3, continuous=True)
    files = write_instance(plain, tmp_path / f"plain{suffix}")
    assert read_instance(*files, repeat="day", changeover=3, continuous=True) == ruled
    files = write_instance(ruled, tmp_path / f"ruled{suffix}")
    assert read_instance(*files, changeover=0, continuous=False) == replace(plain, cycle=DAY)


@pytest.mark.parametrize(
    ("outages", "beside_dates", "beside_days", "start", "length"),
    [
        ("from,to\nAlder,09:00,12:00", [0, 1, 2], range(7), 540, 180),
        ("time\nAlder,2300-1030", [-1, 0, 1], range(7), 1380, 690),
        ("time\nAlder,25:00-35:00", [-1, 0, 1], range(7), 1500, 600),
        ("date,time\nAlder,daily,0900-1200", [0, 1, 2], range(7), 540, 180),
        ("days,time\nAlder,Tu-Th,0900-1200", [1, 2], [1, 2, 3], 540, 180),
        ("day\nAlder,Wed", [2], [2], 0, DAY),
        ("date\nAlder,2026-07-21", [1], [1], 0, DAY),
        ("date,start,end\nAlder,2026-07-28,,", [8], [1], 0, DAY),
        ("start,end\nAlder,2026-07-21,2026-07-21", [1], [1], 0, DAY),
        ("start,end\nAlder,2026-07-21,2026-07-23", [1], [1], 0, 2 * DAY),
        ("date,start,end date,end\nAlder,2026-07-20,08:00,2026-07-22,17:00", [0], [0], 480, 3420),
    ],
)
def test_outages(read, outages, beside_dates, beside_days, start, length):
    for tasks, days in ((DATED, beside_dates), (WEEKLY, beside_days)):
        instance = read(tasks, outages=f"Transmitter,{outages}")
        assert instance.origin in (time(0), datetime(2026, 7, 20))
        found = [(outage.start, outage.end - outage.start) for outage in instance.outages]
        assert found == [(day * DAY + start, length) for day in days]


@pytest.mark.parametrize(
    ("tasks", "outages", "message"),
    [
        (CLOCK, "days,time\nAlder,Tu,0900-1200", "--repeat week"),
        (CLOCK, "date\nAlder,2026-07-20", "the tasks have none"),
        (DATED, "date,end date,time\nAlder,2026-07-20,2026-07-22,0900-1200", "each day a row"),
        (DATED, "start,end\nAlder,2026-07-20,", "column end: the cell is empty"),
        (DATED, "from date\nAlder,2026-07-20", "no column 'end'"),
        (DATED, "date,end date\nAlder,2026-07-20,", "the cell is empty"),
        (DATED, "date,days\nAlder,2026-07-21,2", "a weekday or a number of days"),
        (DATED, "start,duration\nAlder,2026-07-21 08:00,8", "minutes or hours"),
        (DATED, "date,time\nAlder,2026-07-20,0900-1200\nBirch,,0900-1200", "or every day"),
        (DATED.replace("2026-07-22", "9026-07-22"), "time\nAlder,0900-1200", "too many outages"),
    ],
)
def test_outages_that_could_be_misread_are_refused(read, tasks, outages, message):
    with pytest.raises(InputError, match=rf"outages.csv, row \d.*{message}"):
        read(tasks, outages=f"equipment,{outages}")
