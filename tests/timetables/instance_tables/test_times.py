"""When a row runs, however its table says so."""

from datetime import datetime, time

import pytest

from dstt_cli import InputError
from dstt_cli.model.clock import Clock
from dstt_cli.timetables.tables.times import shows_period

DAY = 1440


def spans(records):
    return [(record.start, record.end) for record in records]


@pytest.mark.parametrize(
    ("cells", "span"),
    [
        ("08:00+1,09:00+1", (DAY + 480, DAY + 540)),
        ("08:00+10,09:00+10", (10 * DAY + 480, 10 * DAY + 540)),
        ("23:00-1,01:00", (-60, 60)),
        ("08:00+02,09:00+02", (480, 540)),
        ("08:00:00+10,09:00:00+10", (480, 540)),
        ("08:00-05:00,09:00-0500", (480, 540)),
        ("08:00 CET,08:00 UTC", (480, 540)),
        ("23:00,25:30", (1380, 1530)),
        ("25:30,02:00", (1530, 1560)),
        ("24:00,01:00", (1440, 1500)),
        ("00:00,00:00", (0, DAY)),
        ("22:00:00,23:59:59", (1320, DAY)),
        ("22:00,23:59", (1320, 1439)),
        ("06.00,22.00", (360, 1320)),
        ("6.30,7.00", (390, 420)),
        ('"6,15","7,10"', (375, 430)),
        ("6h30,7h", (390, 420)),
        ("noon,midnight", (720, DAY)),
        ("上午6:30,下午6:30", (390, 1110)),
        ("0600 UTC,0700Z", (360, 420)),
        ("0030,2530", (30, 1530)),
        ("30,0600", (30, 360)),
        ("0.25,0.2916666667", (360, 420)),
    ],
)
def test_clock_times(read, cells, span):
    instance = read(f"start,end,band\n{cells},49m")
    assert (spans(instance.tasks), instance.origin) == ([span], time(0))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Start Date,Start Time,End Date,End Time", "7/20/2026,11:00:00 PM,7/21/2026,1:00:00 AM"),
        (
            "Arrival Date,Arrival Time,Departure Date,Departure Time",
            "20-Jul-26,23:00,21-Jul-26,1:00",
        ),
        ("From,To,Start,End", "2026-07-20,2026-07-21,23:00,01:00"),
        ("start date,end date", "2026-07-20 23:00,2026-07-21 01:00"),
        ("date,start,end date,end", "2026-07-20,23:00,,01:00"),
        ("date,time", "46223,2300-0100"),
        ("Day,Time", "Mon 20 July 2026,11 PM to 1 AM"),
        ("date,weekday,time,duration", "20260720,Mon,23:00,120"),
        ("Datum,Beginn,Ende", "20.07.2026,23.00,01.00"),
        ("time", "2026-07-20 23:00 – 2026-07-21 01:00"),
        ("time", "2026-07-20 23:00-01:00"),
        ("start,end", "46223.958333333,46224.041666667"),
        ("dtstart,dtend", "20260720T230000,20260721T010000"),
        ("Start (UTC),Length (h)", '"July 20, 2026 at 11:00 PM",2'),
        ("date,start,end,time,duration", "2026-07-20,23:00,01:00,2300-0100,120"),
    ],
)
def test_layouts_of_one_dated_task(read, header, cells):
    instance = read(f"{header},band\n{cells},49m")
    assert (spans(instance.tasks), instance.origin) == ([(1380, 1500)], datetime(2026, 7, 20))


@pytest.mark.parametrize(
    ("cell", "span"),
    [
        ("600-700", (360, 420)),
        ("6-7 PM", (1080, 1140)),
        ("11-1 PM", (660, 780)),
        ("0000-2400", (0, DAY)),
    ],
)
def test_ranges(read, cell, span):
    assert spans(read(f"time,band\n{cell},49m").tasks) == [span]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("duration", cell) for cell in ("90", "1:30", "01:30:00", "0130", "1h30", "1.5 h")),
        *(("duration", cell) for cell in ("90 min", "PT1H30M", "0 days 01:30:00", "90'")),
        *(
            ("Hours", "1.5"),
            ("Hours", "1.499"),
            ("Duration (s)", "5400"),
            ("Duration (mm:ss)", "90:00"),
        ),
    ],
)
def test_durations(read, header, cell):
    assert spans(read(f"start,{header},band\n06:00,{cell},49m").tasks) == [(360, 450)]


def test_a_duration_among_periods_is_in_periods(read):
    instance = read("start,duration,band\n3,2,49m")
    assert (spans(instance.tasks), instance.origin) == ([(3, 5)], None)


def test_a_unit_can_be_told(read):
    instance = read("start,duration,band\n06:00,2,49m", columns=["duration=duration (h)"])
    assert spans(instance.tasks) == [(360, 480)]


def test_a_start_of_2400_is_the_next_midnight(read):
    instance = read("date,start,end,band\n2026-07-20,12:00,13:00,49m\n,24:00,01:00+1,49m")
    assert spans(instance.tasks)[1] == (DAY, DAY + 60)


def test_a_date_in_a_row_of_its_own_heads_the_rows_under_it(read):
    instance = read(
        "id,start,end,band\n2026-07-20,,,\nA,6:00,7:00,49m\nB,8:00,9:00,49m\n"
        "Tuesday 21 July 2026\nC,6:00,7:00,49m"
    )
    assert [task.start for task in instance.tasks] == [360, 480, DAY + 360]


def test_all_day_events(read, caplog):
    instance = read(
        "Start Date,Start Time,End Date,End Time,All Day Event,band\n"
        "7/20/2026,12:00 AM,7/21/2026,12:00 AM,True,49m\n"
        "7/22/2026,,7/22/2026,,TRUE,49m\n7/23/2026,9:00,7/24/2026,17:00,yes,49m\n"
    )
    assert spans(instance.tasks) == [(0, DAY), (2 * DAY, 3 * DAY), (3 * DAY, 5 * DAY)]
    assert "free" not in caplog.text


def test_several_zones_are_put_on_one_clock(read):
    instance = read("start,end,band\n08:00+02,09:00+02,49m\n16:00+10,17:00+10,49m")
    assert spans(instance.tasks) == [(360, 420)] * 2
    instance = read("start,end,band,Time zone\n08:00,09:00,49m,CEST\n01:00,02:00,49m,UTC-5")
    assert spans(instance.tasks) == [(360, 420)] * 2


def test_outages_are_put_on_the_clock_of_the_tasks(read):
    tasks, outages = (
        "Start (CEST),End,band\n08:00,09:00,49m",
        "equipment,StartUTC,End\nAlder,6:00,7:00",
    )
    instance = read(tasks, outages=outages)
    assert spans(instance.tasks) == spans(instance.outages) == [(480, 540)]
    with pytest.raises(InputError, match=r"tasks.csv, row 2, .* 'local'"):
        read(tasks.replace("CEST", "local"), outages=outages)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("start,end\n6.50,7.25", "--times clock"),
        ("start,end\n06:00:60,07:00", "not a time of day"),
        ("start,end\n06:00+19:00,07:00", "no valid offset"),
        ("start,end\n06:00+02,07:00\n08:00,09:00", "row 3, .* some times have a time zone"),
        ("start,duration\n06:00,2", r'--column "duration=duration \(h\)"'),
        ("start,duration\n06:00,30:00", "could be hours or minutes"),
        ("start,Duration (min)\n6,30", "the start is a bare number"),
        ("start,duration\n6,1.2", "not a whole number of periods"),
        ("start,duration\n06:00:10,3:30", r"duration=duration \(mm:ss\)"),
        ("start,duration\n06:00:10,180", r"duration=duration \(s\)"),
        ("start,duration\n630,45", "--times periods or clock"),
        ("start,end,duration\n06:00,07:00,25:00:00", "longer than from start to end"),
        ("start,end,time\n06:00,07:00,0800-0900", "--column time=ignore"),
        ("date,duration\n2026-07-20,30", "no column 'start'"),
        ("date,start,end\n2026-07-20,,", "column start: the cell is empty"),
        ("date,start,end\n2026-07-20,2026-07-21 06:00,07:00", "another date"),
        ("date,start,end\n,06:00,07:00\n2026-07-20,08:00,09:00", "row 2, .* has no date"),
        ("date,start,end\n2026-07-20,23:00,24:00\n,00:00,01:00", "row 3, .* --day-starts 06:00"),
        ("date,start,end\n03/04/2026,06:00,07:00", "column date: .* --date-order"),
        ("date,start,end\nsoon,06:00,07:00", "column date: expected a date"),
        ("start date,end date,start,end\n2026-07-20,2026-07-24,6:00,7:00", '"end date=end-date"'),
        ("date,start,end date,end\n2026-03-29,6:00,2026-10-25,7:00", "--column date=ignore"),
        ("time\n06:00-07:00/08:00-09:00", "row 2, column time: expected a start and an end"),
        ("start,end\n0600-1200,1300", "row 2, column start: expected a period number"),
        ("time\n0600-0700/0800-0900", "row 2, column time: expected a start and an end"),
    ],
)
def test_what_could_be_misread_is_refused(read, table, message):
    header, *rows = table.split("\n")
    with pytest.raises(InputError, match=message):
        read("\n".join([f"{header},band", *(f"{row},49m" for row in rows)]))


def test_a_long_task_can_be_confirmed(read):
    table = "start date,end date,start,end,band\n2026-07-20,2026-07-24,6:00,7:00,49m"
    assert spans(read(table, columns={"End Date": "end-date"}).tasks) == [(360, 4 * DAY + 420)]


@pytest.mark.parametrize(
    ("cell", "period", "start", "right"),
    [
        ("08:00+10", 10 * DAY + 480, None, True),
        ("08:00+9", 10 * DAY + 480, None, False),
        ("08:00", 10 * DAY + 480, None, False),
        ("08:00+1", 480, None, False),
        ("8:00:00 AM", 480, None, True),
        ("800", 480, None, True),
        ("01:00", 1500, 1380, True),
        ("01:00+2", 1500, 1380, False),
        ("12:00 AM", DAY, 1380, True),
        ("01:00", 1500, 0, False),
    ],
)
def test_a_plan_may_restyle_a_time_but_not_change_its_day(cell, period, start, right):
    assert shows_period(cell, period, Clock(time(0)), start) is right


def test_a_plan_may_not_change_its_zone():
    origin = datetime.fromisoformat("2026-07-20T00:00+02:00")
    cells = "2026-07-20 08:00+02:00", "2026-07-20T06:00Z", "2026-07-20 08:00+03:00"
    assert [shows_period(cell, 480, Clock(origin)) for cell in cells] == [True, True, False]
