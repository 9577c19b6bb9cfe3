"""Text that bears on time is understood, or the reader asks and names the flag that settles it."""

import re
import shlex
from dataclasses import replace

import pytest

from dstt_cli import InputError, read_instance, write_instance
from dstt_cli.model.clock import WEEKDAYS

OUT_AT_NOON = "equipment,Start (UTC),End (UTC)\nAlder,2026-07-20 12:00,2026-07-20 13:00"
AT_EIGHT = "2026-07-20 08:00,2026-07-20 09:00"


def table(text):
    """Rows are parted by `|`. Those with several cells get a band."""
    rows = text.split("|")
    header = next(
        k
        for k, row in enumerate(rows)
        if re.search("(?i)start|time\\b.*,|,time", row) and "," in row
    )
    ends = [
        ",band" if k == header else ",49m" * (k > header and "," in row)
        for k, row in enumerate(rows)
    ]
    return "\n".join(row + end for row, end in zip(rows, ends, strict=True))


def shown(instance):
    clock, texts = instance.clock, []
    for task in instance.tasks:
        if instance.cycle == clock.week:
            day, start = divmod(clock.in_week(task.start), clock.day)
            span = clock.from_midnight.show_span(start, start + task.end - task.start)
            texts.append(f"{WEEKDAYS[day][:2]} {span}")
        else:
            texts.append(clock.show_span(task.start, task.end))
    return "|".join(texts).replace(" to ", "-")


@pytest.mark.parametrize(
    ("text", "times"),
    [
        (
            "start,end|1:00,2:15 PM|11:00,1:00 PM|11:00,1:00 AM",
            "13:00-14:15|11:00-13:00|23:00-01:00",
        ),
        ("start,end|1:00 PM,2:15|11:30 pm,12:30|9 a.m.,5", "13:00-14:15|23:30-00:30|09:00-17:00"),
        ("start,end|01:00,02:15 PM", "13:00-14:15"),
        (
            "start,end|7:00a,8:30A|7.30p,9p|12n,1p|11p,12 midnight",
            "07:00-08:30|19:30-21:00|12:00-13:00|23:00-24:00",
        ),
        (
            "time,id|7-9p,A|630-730pm,B|11a-1,C|12:30 - 1:30 p.m.,D",
            "19:00-21:00|18:30-19:30|11:00-13:00|12:30-13:30",
        ),
        ("start,AM/PM,end,AM/PM|7:00,PM,8,pm|11:00,AM,1:00,PM", "19:00-20:00|11:00-13:00"),
        ("start,end,End A/P (AM/PM),Start AM/PM|11:00,1:00,A,P", "23:00-01:00"),
        ("start,end,,|11:00,1:00,PM,AM", "23:00-01:00"),
        ("start,Half,end|11:00,PM,1:00", "23:00-01:00"),
        ("time,Period|7:00-8:00,AM|7:00-8:00,PM", "07:00-08:00|19:00-20:00"),
        ("start,end,Mode|7:00,8:00,AM|19:00,6:00,AM", "07:00-08:00|19:00-06:00"),
        ("start,end,Period|2026-07-20 7:00,8:00,PM", "2026-07-20 19:00-20:00"),
        ("start,end,Shift|22:00,06:00,PM", "22:00-06:00"),
        ("Start (PM),End (PM)|7:00,8:00", "19:00-20:00"),
        ("All times are p.m.|start,end|7:00,8:00", "19:00-20:00"),
        ("start,end|22:00,6:00|11:00,1:30", "22:00-06:00|11:00-01:30"),
        ("start,end|09:00,10:30|11:00,01:30", "09:00-10:30|11:00-01:30"),
        ("Start (24h),End|11:00,1:30", "11:00-01:30"),
        ("start,end|9:00,10:00|6:00,7:00", "09:00-10:00|06:00-07:00"),
        ("start,end|9:00,10:00|1:00 PM,2:00 PM", "09:00-10:00|13:00-14:00"),
        ("start,end|06:00:10,06:00:59", "06:00:10-06:00:59"),
        ("start,end|06:00:10.25,6:00:11 AM", "06:00:10.250-06:00:11.000"),
        ("Start (HHMMSS),End|60010,235959", "06:00:10-23:59:59"),
        (
            "start,duration|06:00,00:30:10|07:00,1m 30s|08:00,7.5",
            "06:00:00-06:30:10|07:00:00-07:01:30|08:00:00-08:07:30",
        ),
        ("start,Length (mm:ss)|06:00:10,3:30", "06:00:10-06:03:40"),
        ("Durations in seconds|start,length|06:00:10,30", "06:00:10-06:00:40"),
        ("start,end|46223.250115741,46223.5", "2026-07-20 06:00:10-12:00:00"),
        (
            "start,end|1 Jul 2026 12:34:56.789,1 Jul 2026 12:40:00.000",
            "2026-07-01 12:34:56.789-12:40:00.000",
        ),
        ("start,end|Fri 23:30,Sat 00:30|Sunday 11:30 PM,0:30", "Fr 23:30-00:30|Su 23:30-00:30"),
        ("start,end|23:30 Fri,00:30 (Mon)|周二06:00,07:00", "Fr 23:30-00:30+3|Tu 06:00-07:00"),
        (
            "time,id|TR 9:30-10:45a,A|Sa-Su 0600-0700,B",
            "Tu 09:30-10:45|Th 09:30-10:45|Sa 06:00-07:00|Su 06:00-07:00",
        ),
        ("time,id|Fri 23:30 - Sat 00:30,A", "Fr 23:30-00:30"),
        ("time,id|06:00-07:00 Sat,A", "Sa 06:00-07:00"),
        ("day,start,end|Fri,23:30,Sun 00:30", "Fr 23:30-00:30+2"),
        ("Start day,Start,End day,End|Fri,23:30,Sun,00:30", "Fr 23:30-00:30+2"),
        ("days,start,end|T,06:00,07:00|R,06:00,07:00", "Tu 06:00-07:00|Th 06:00-07:00"),
        (
            "start,end|MONDAY:|06:00,07:00|Weekends|08:00,09:00",
            "Mo 06:00-07:00|Sa 08:00-09:00|Su 08:00-09:00",
        ),
        (
            "Monday|start,end|06:00,07:00|Dienstag|08:00,09:00",
            "Mo 06:00-07:00|Tu 08:00-09:00",
        ),
        (
            "July 2026|Day,start,end|9,06:00,07:00|10th,06:00,07:00|Sat 11,06:00,07:00",
            "2026-07-09 06:00-07:00|2026-07-10 06:00-07:00|2026-07-11 06:00-07:00",
        ),
        (
            "Plan for December 2026|start,end|Thursday 31 December|06:00,07:00|Jan 1|06:00,07:00",
            "2026-12-31 06:00-07:00|2027-01-01 06:00-07:00",
        ),
        ("date,day,start,end|2026-07-12,12,06:00,07:00", "2026-07-12 06:00-07:00"),
        ("days,start,end|12,06:00,07:00", "Mo 06:00-07:00|Tu 06:00-07:00"),
        ("Date (MM/DD/YYYY),start,end|03/04/2026,06:00,07:00", "2026-03-04 06:00-07:00"),
        ("date,start,end|Fri 03/04/2026,06:00,07:00", "2026-04-03 06:00-07:00"),
        ("July 2026|Day,start,end|12.0,06:00,07:00", "2026-07-12 06:00-07:00"),
        ("time,id|10-noon,A|noon-1:30,B", "10:00-12:00|12:00-13:30"),
        ("Day (July 2026),start,end|12,06:00,07:00", "2026-07-12 06:00-07:00"),
        ("0 = Monday|days,start,end|Tu,06:00,07:00", "Tu 06:00-07:00"),
        ("start,End (inclusive)|3,5", "periods 3-6"),
        ("start,end|06:00,07:00 next day", "06:00-07:00+1"),
        ("Start (Eastern),End (Eastern)|08:00,09:00", "08:00-09:00"),
        (
            f"Start (Europe/Berlin),End|{AT_EIGHT}|2026-12-20 08:00,09:00",
            "2026-07-20 08:00-09:00|2026-12-20 08:00-09:00",
        ),
        (
            "Start (Europe/Berlin),duration|2026-03-29 01:30,60|2026-03-29 03:00,60",
            "2026-03-29 01:30+01:00-02:30+01:00|2026-03-29 02:00+01:00-03:00+01:00",
        ),
        ("start,end,tz|09:00,10:00,Asia/Tokyo|05:30,06:30,Asia/Kolkata", "00:00-01:00|00:00-01:00"),
    ],
)
def test_what_is_understood(read, text, times):
    assert shown(read(table(text))) == times


@pytest.mark.parametrize(
    ("text", "flag", "options", "times"),
    [
        (
            "time,id|9:00-10:30,A|11:00-1:30,B",
            "--times 12-hour",
            {"times": "12-hour"},
            "09:00-10:30|11:00-13:30",
        ),
        ("time,id|11:00-1:30,B", "--times 24-hour", {"times": "24-hour"}, "11:00-01:30"),
        ("Afternoon|start,end|1:00,2:00", "--times 12-hour", {"times": "12-hour"}, "13:00-14:00"),
        (
            "July|Day,start,end|3,06:00,07:00",
            "--month",
            {"month": "2026-07"},
            "2026-07-03 06:00-07:00",
        ),
        ("start,end|11.00,1.30", "--times 12-hour", {"times": "12-hour"}, "11:00-13:30"),
        (
            "start,end|11:00,01:30|02:00,03:00",
            "--times 12-hour",
            {"times": "12-hour"},
            "11:00-13:30|14:00-15:00",
        ),
        (
            "start,end|7:00,12:00|1:00,8:00",
            "--times 12-hour",
            {"times": "12-hour"},
            "07:00-12:00|13:00-20:00",
        ),
        (
            "start,end|1:00 PM,2:00 PM|3:00,4:00",
            "--times 12-hour",
            {"times": "12-hour"},
            "13:00-14:00|15:00-16:00",
        ),
        ("start,end|06:00,6:30 PM", "--times 24-hour", {"times": "24-hour"}, "06:00-18:30"),
        (
            "start,end,AM/PM|11:00,1:00,AM",
            "--column AM/PM=ignore --times 12-hour",
            {"columns": "AM/PM=ignore", "times": "12-hour"},
            "11:00-13:00",
        ),
        (
            "Day,start,end|12,06:00,07:00",
            "--month YYYY-MM",
            {"month": "2026-07"},
            "2026-07-12 06:00-07:00",
        ),
        (
            "Day,start,end|20,06:00,07:00",
            "--month YYYY-MM",
            {"month": "2026-07"},
            "2026-07-20 06:00-07:00",
        ),
        (
            "July 2026|Day,start,end|3,06:00,07:00",
            "--column Day=days",
            {"columns": "Day=days"},
            "We 06:00-07:00",
        ),
        (
            "July 2026|Day,start,end|31,06:00,07:00|1,06:00,07:00",
            "--month 2026-07",
            {"month": "2026-07"},
            "2026-07-31 06:00-07:00|2026-07-01 06:00-07:00",
        ),
        (
            "Start (Sat),End|06:00,07:00",
            '--column "Start (Sat)=start"',
            {"columns": "Start (Sat)=start"},
            "06:00-07:00",
        ),
        (
            "Start,End (next day)|06:00,07:00",
            '--column "End (next day)=end"',
            {"columns": "End (next day)=end"},
            "06:00-07:00",
        ),
        (
            "start,Length (frames)|06:00,60",
            '--column "Length (frames)=duration"',
            {"columns": "Length (frames)=duration"},
            "06:00-07:00",
        ),
        (
            "start,end,Notes|06:00,07:00,Sundays only|08:00,09:00,new",
            "--column Notes=ignore",
            {"columns": "Notes=ignore"},
            "06:00-07:00|08:00-09:00",
        ),
        (
            "start,end,Notes|06:00,07:00,this one is in EDT",
            "--column Notes=ignore",
            {"columns": "Notes=ignore"},
            "06:00-07:00",
        ),
        (
            "start,end,Basis|08:00,09:00,CEST|06:00,07:00,UTC",
            "--column Basis=zone",
            {"columns": "Basis=zone"},
            "06:00-07:00|06:00-07:00",
        ),
        (
            "Start (America/New_York),End|2026-11-01 01:30,03:00",
            "--zone UTC-4 or --zone UTC-5",
            {"zone": "UTC-5"},
            "2026-11-01 01:30-05:00-03:00-05:00",
        ),
        (
            "Start (America/New_York),End|2026-03-08 02:30,04:00",
            "never comes",
            {"zone": "UTC-5"},
            "2026-03-08 02:30-05:00-03:00-05:00",
        ),
        (
            "start,end,tz|08:00,09:00,Europe/Berlin|06:00,07:00,UTC",
            "--week-of DATE",
            {"week_of": "2026-07-22"},
            "06:00-07:00|06:00-07:00",
        ),
        (
            "start,end,tz|08:00,09:00,CST|06:00,07:00,IST",
            "--zone cst=ZONE",
            {"zone": {"CST": "UTC+8", "IST": "UTC+1"}},
            "00:00-01:00|05:00-06:00",
        ),
    ],
)
def test_what_is_asked_and_how_its_flag_settles_it(read, text, flag, options, times):
    with pytest.raises(InputError, match=re.escape(flag)):
        read(table(text))
    assert shown(read(table(text), **options)) == times


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end|Fri 23:30,00:30|06:00,07:00", "row 3, .* no weekday"),
        ("start,end|Monday|23:00,24:00|01:00,02:00", "row 4, .* the night after"),
        ("0 = Monday|days,start,end|1,06:00,07:00", "counts days from 0"),
        ("Time (PM),id|11:00-1:00,A", "passes 12 o'clock"),
        ("start,end|Fri 23:30,Fri 00:30", "must be after"),
        ("start,end|Tue 20 July 2026 06:00,07:00", "another weekday"),
        ("days,start,end|Mo,Tue 06:00,07:00", "other days"),
        ("days,start,end|T,06:00,07:00|W,06:00,07:00", "not 'T'"),
        ("start,end|06:00,07:00|Times in EDT|08:00,09:00", "row 3"),
    ],
)
def test_contradictions_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(table(text))


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{header}|{AT_EIGHT}"
            for header in (
                "Start (America/New_York),End (America/New_York)",
                "Start [us/eastern],End",
                "start_America/New_York,end",
                "Start (New York),End",
                "Start (Toronto time),End",
                "Start Eastern Daylight Time,End",
                "Start,End (GMT−4)",
                "Summer schedule. All times EDT|start,end",
                "Time zone: America/New_York|start,end",
                "All times are New York time|start,end",
                "all times edt|start,end",
                "UTC offset: -4|start,end",
                "Times: US Eastern|start,end",
                "Local time (UTC-4). Printed 2026-07-01 09:00 UTC|start,end",
                "Radio Central EST. 1950 (EDT)|start,end",
            )
        ),
        f"start,end|(EDT)|{AT_EIGHT}",
        f"start,end|{AT_EIGHT}|Note: times are in EDT",
        f"start,end,Zone|{AT_EIGHT},EDT",
        f"start,end,|{AT_EIGHT},America/New_York",
        f"start,end,Remarks|{AT_EIGHT},All times EDT",
        "Date (EDT),start,end|2026-07-20,08:00,09:00",
        "start,end|2026-07-20 08:00 America/New_York,09:00",
        "start,end|2026-07-20T08:00-04:00[America/New_York],09:00",
    ],
)
def test_a_zone_is_found_wherever_it_stands(read, text):
    instance = read(table(text), outages=OUT_AT_NOON)
    assert instance.tasks[0].start == instance.outages[0].start


@pytest.mark.parametrize(
    "header",
    [
        "Start (Eastern),End (Eastern)",
        "Start ET,End ET",
        "Start (station time),End",
        "Start (Gotham),End",
        "All times Eastern|start,end",
        "Eastern Standard Time|start,end",
        "All times are local|start,end",
        "Schedule in Gotham time|start,end",
        "Summer schedule (NPT)|start,end",
        "Summer schedule - Eastern|start,end",
        "Schedule - AKDT|start,end",
        "Heure locale|start,end",
        "Times are local and not UTC|start,end",
    ],
)
def test_an_unclear_zone_is_asked_about_only_where_it_matters(read, header):
    tasks = table(f"{header}|{AT_EIGHT}")
    assert shown(read(tasks)) == "2026-07-20 08:00-09:00"
    with pytest.raises(InputError, match="--zone") as caught:
        read(tasks, outages=OUT_AT_NOON)
    named = shlex.split(str(caught.value).split("give ")[-1].split(", with")[0])[1]
    for zone in (named.replace("ZONE", "America/New_York"), "EDT", {"tasks": "UTC-4"}):
        instance = read(tasks, outages=OUT_AT_NOON, zone=zone)
        assert instance.tasks[0].start == instance.outages[0].start


@pytest.mark.parametrize(
    "title",
    [
        "Central Radio",
        "Prime time schedule",
        "A-Z of the wet season",
        "Made 09:00 CET",
        "TEST LIST",
    ],
)
def test_other_words_in_a_title_are_no_zone(read, title):
    plain = table(f"start,end|{AT_EIGHT}")
    assert read(f"{title}\n{plain}", outages=OUT_AT_NOON) == read(plain, outages=OUT_AT_NOON)


def test_daylight_saving_goes_by_each_date(read):
    tasks = table("Start (America/New_York),End|2026-01-20 08:00,09:00|2026-07-20 08:00,09:00")
    instance = read(tasks, outages=OUT_AT_NOON)
    assert [task.start % 1440 for task in instance.tasks] == [480, 420]
    assert instance.tasks[1].start == instance.outages[0].start


def test_an_outage_in_utc_meets_the_evening_of_a_day_further_west(read):
    outages = "equipment,Start (UTC),End (UTC)\nAlder,01:00,02:00"
    instance = read(table("Start (EDT),End|21:00,22:00"), outages=outages)
    assert instance.tasks[0].start in [outage.start for outage in instance.outages]


def test_a_written_week_keeps_its_zone_beside_outages_in_another(read, tmp_path):
    week = replace(read(table("days,start,end|Mo,00:30,01:30")), origin="2026-07-20T00:00+00:00")
    (tmp_path / "out.csv").write_text(
        "equipment,days,Start (EDT),End\nAlder,Su,20:30,21:30", "utf-8"
    )
    instance = read_instance(*write_instance(week, tmp_path / "week.csv"), tmp_path / "out.csv")
    assert instance.tasks == week.tasks
    assert instance.outages[0].start % instance.cycle == 30


@pytest.mark.parametrize(
    ("zone", "message"), [("Eastern", "expected a zone"), ("outage=UTC", "no table is in")]
)
def test_a_wrong_zone_flag_is_refused(read, zone, message):
    with pytest.raises(InputError, match=f"--zone: {message}"):
        read(table("start,end|06:00,07:00"), zone=zone)


def test_a_title_gives_the_days_of_a_repeating_week(read):
    instance = read(table("Weekend schedule|start,end|06:00,07:00"), repeat="week")
    assert shown(instance) == "Sa 06:00-07:00|Su 06:00-07:00"


@pytest.mark.parametrize(
    "row",
    ["Total,,,,3", "TOTAL:", ",Grand total,2:00,,", "Total hours,2,,,", "Summe,,,,3", ",,,,3"],
)
def test_a_row_of_totals_is_passed_over(read, caplog, row):
    tasks = "id,start,end,band,weight\nTotal,06:00,07:00,49m,\nB,08:00,09:00,49m,2"
    values = "equipment,49m\nAlder,90\nBirch,50"
    assert read(f"{tasks}\n{row}", f"{values}\nTotal,140") == read(tasks, values)
    assert len(read(tasks).tasks) == 2
    assert "rows of totals are passed over: 4" in caplog.text


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("start,end|06:00,07:00|23:00,01:00", None),
        (
            "start,end|9 AM,10 AM|1:00,2:15 PM",
            "row 3: '1:00' to '2:15 PM' is read as 13:00 to 14:15.",
        ),
        ("start,end|Monday|06:00,07:00", "row 3: '06:00' to '07:00' is read as Mo 06:00 to 07:00."),
        (
            "start,end|11:00,01:30",
            "row 2: '11:00' to '01:30' is read as 11:00 to 01:30 the next day.",
        ),
    ],
)
def test_one_row_is_shown_unless_the_times_are_plain(read, caplog, text, note):
    read(table(text))
    assert [line.split(".csv, ")[1] for line in caplog.messages] == [note] * bool(note)


def test_seconds_are_kept_by_rules_and_written_tables(read, tmp_path):
    tasks = table("days,start,end|Su,23:59:30,00:10:15")
    instance = read(tasks, outages="equipment,start,end\nAlder,06:00,06:00:30", changeover=2)
    assert (instance.unit, instance.cycle, instance.changeover) == ("second", 604_800, 120)
    for suffix in ("csv", "xlsx", "json"):
        files = write_instance(instance, tmp_path / f"x.{suffix}")
        assert read_instance(*files) == instance
        assert read_instance(*files, changeover="45s").changeover == 45
    in_minutes = read(table("start,end|06:00,07:00"), changeover="90s", repeat=600)
    assert (in_minutes.tasks[0].end, in_minutes.changeover, in_minutes.cycle) == (
        25_200,
        90,
        36_000,
    )


def test_stored_minutes_outlast_a_row_that_is_given_seconds(read):
    settings = "end (dstt format=2 origin=00:00 cycle=1440 changeover=3)"
    instance = read(f"start,end,band,{settings}\n06:00:10,07:00,49m,")
    assert (instance.cycle, instance.changeover) == (86_400, 180)
