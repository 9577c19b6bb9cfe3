"""Rows after midnight that keep the date or the weekday of their evening."""

import random
from datetime import datetime, timedelta

import pytest

from dstt_cli import InputError, Instance, read_instance, write_instance

FRIDAY = datetime(2026, 7, 24)
# Each form has its header, and the row of a start and an end that a guide lists under a day.
FORMS = {
    "dates": ("date,start,end", "{day:%Y-%m-%d},{start:%H:%M},{end:%H:%M}"),
    "weekdays": ("day,start,end", "{day:%a},{start:%H:%M},{end:%H:%M}"),
    "ranges": ("Datum,Zeit", "{day:%d.%m.%Y},{start:%H%M}-{end:%H%M}"),
    "12-hour": ("day,start,end", "{day:%A},{start:%I:%M %p},{end:%I:%M %p}"),
    "durations": ("date,start,duration", "{day:%Y-%m-%d},{start:%H:%M},0:45"),
    "date in the start": ("start,end", "{day:%Y-%m-%d} {start:%H:%M},{end:%H:%M}"),
    "weekday in the start": ("start,end", "{day:%a} {start:%H:%M},{end:%H:%M}"),
}


def table(text):
    header, *rows = text.split("|")
    return "\n".join([f"{header},band", *(f"{row},49m" if "," in row else row for row in rows)])


def starts(instance):
    return [task.start for task in instance.tasks]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_a_guide_is_asked_about_and_then_read_as_its_calendar(read, form, seed):
    draw = random.Random(seed)
    header, row = FORMS[form]
    guide, calendar = [header], [header]
    for day in (FRIDAY + timedelta(days) for days in range(4)):
        hours = [*sorted(draw.sample(range(6, 18), 2)), draw.randrange(18, 24)]
        hours += sorted(draw.sample(range(24, 30), 2))
        for start in (day + timedelta(hours=hour, minutes=30) for hour in hours):
            times = {"start": start, "end": start + timedelta(minutes=45)}
            guide.append(row.format(day=day, **times))
            calendar.append(row.format(day=start, **times))
    guide, calendar = table("|".join(guide)), table("|".join(calendar))
    with pytest.raises(InputError, match=r"row 5, .* night after.* --day-starts 06:00"):
        read(guide)
    assert read(guide, day_starts="06:00") == read(calendar) == read(calendar, day_starts="00:00")
    assert read(guide, day_starts="00:00") != read(calendar)


@pytest.mark.parametrize(
    "text",
    [
        "date,start,end|2026-07-24,23:00,24:00|,01:00,02:00",
        "start,end|Monday|23:00,24:00|01:00,02:00",
    ],
)
def test_the_flag_also_settles_a_day_that_is_given_once(read, caplog, text):
    assert starts(read(table(text), day_starts="00:00")) == [1380, 60]
    assert starts(read(table(text), day_starts="6:00")) == [1380, 1500]
    assert "'01:00' to '02:00' is read as" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "day,start,end|Fr,22:00,23:00|Fr,01:00,02:00|Fr,15:00,16:00",
        "day,start,end|Fr,15:00,16:00|Fr,13:00,14:00|Fr,22:00,23:00|Fr,01:00,02:00",
        "day,start,end|Fr,22:00,23:00|Fr,01:00,02:00|Sa,15:00,16:00|Fr,16:00,17:00",
        "day,start,end|Fr,22:00,23:00|Fr,01:00,02:00|Su,15:00,16:00|Sa,16:00,17:00",
        "date,start,end|2026-07-25,13:00,14:00|2026-07-24,22:00,23:00|2026-07-24,01:00,02:00",
        "kHz,days,start,end|5900,Mo-Fr,20:00,21:00|5950,Mo-Fr,22:00,23:00|6000,Mo-Fr,01:00,02:00",
        "days,start,end|daily,22:00,23:00|daily,01:00,02:00",
        "start,end|22:00,23:00|01:00,02:00",
        "start,end|2026-07-24 22:00,2026-07-24 23:00|2026-07-24 01:00,2026-07-24 02:00",
    ],
)
def test_other_tables_are_read_by_the_calendar(read, text):
    assert read(table(text)) == read(table(text), day_starts="00:00")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(("days", "origin"), [({"days": "Fr"}, None), ({}, "2026-07-24")])
def test_what_dstt_wrote_is_neither_asked_about_nor_moved(tmp_path, suffix, days, origin):
    tasks = [{"start": start, "end": start + 60, "band": 0} | days for start in (1320, 60)]
    outages = [{"start": start, "end": start + 60, "equipment": 0} for start in (1320, 60)]
    instance = Instance([[1]], tasks, outages=outages, origin=origin)
    files = write_instance(instance, tmp_path / f"i.{suffix}")
    assert read_instance(*files) == instance
    assert read_instance(*files, day_starts="06:00").tasks == instance.tasks


@pytest.mark.parametrize(
    ("text", "span"),
    [
        ("start,end|01:00,02:00", (1500, 1560)),
        ("day,start,end|Mo,05:00,07:00", (1740, 1860)),
        ("day,start,end|Mo,06:00,07:00", (360, 420)),
        ("day,start,end|Mo,25:00,26:00", (1500, 1560)),
        ("day,start,end|Su,01:00,02:00", (60, 120)),
        ("day,start,end|Mo,00:00,24:00", (0, 1440)),
        ("start,end|Mo 23:00,Mo 01:00", (1380, 1500)),
        ("start,end|Mo 23:00,Tu 01:00", (1380, 1500)),
        ("start,end|Mo 05:00,Mo 07:00", (1740, 1860)),
        ("start,end|Mo 05:00,Tu 07:00", (1740, 1860)),
    ],
)
def test_what_the_flag_moves(read, text, span):
    (task,) = read(table(text), day_starts="06:00").tasks
    assert (task.start, task.end) == span


@pytest.mark.parametrize(
    ("outage", "start"),
    [
        ("date,start,end\nAlder,2026-07-24,01:00,02:00", 1500),
        ("start,end\nAlder,2026-07-24 01:00,2026-07-24 02:00", 60),
        ("date\nAlder,2026-07-24", 0),
    ],
)
def test_outages_move_too_but_not_timestamps_or_whole_days(read, outage, start):
    tasks = table("date,start,end|2026-07-24,20:00,21:00")
    instance = read(tasks, outages=f"equipment,{outage}", day_starts="06:00")
    assert [each.start for each in instance.outages] == [start]


def test_the_night_has_its_own_summer_time(read):
    tasks = table("date,start (Europe/Berlin),end|2026-10-24,22:00,23:00|2026-10-24,04:00,05:00")
    assert starts(read(tasks, day_starts="06:00")) == [22 * 60, 29 * 60]


@pytest.mark.parametrize("given", ["6", "24:00", "06:60", "", 6])
def test_a_flag_that_is_no_time_is_refused(read, given):
    with pytest.raises(InputError, match="--day-starts must be a time such as 06:00"):
        read(table("start,end|01:00,02:00"), day_starts=given)


def test_the_flag_needs_clock_times(read):
    with pytest.raises(InputError, match="--day-starts needs clock times"):
        read(table("start,end|1,2"), day_starts="06:00")
