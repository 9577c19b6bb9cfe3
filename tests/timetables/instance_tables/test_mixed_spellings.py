"""One schedule, in any mix of spellings, zones and layouts, gives one plan or a question."""

import random
import re
from collections import Counter
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from dstt_cli import InputError, Instance, read_instance, solve
from dstt_cli.files.csv_writing import csv_bytes
from tests.timetables.instance_tables.workbooks import as_workbook

VALUES = [["equipment", "49m"], ["Alder", 90], ["Birch", 50], ["Cedar", 7]]
NEW_YORK = ZoneInfo("America/New_York")
ZONES = {
    "UTC": UTC,
    "EDT": timezone(timedelta(hours=-4)),
    "UTC+5:30": timezone(timedelta(hours=5.5)),
    "America/New_York": NEW_YORK,
    "Europe/Berlin": ZoneInfo("Europe/Berlin"),
    "Eastern": NEW_YORK,
    "Gotham time": NEW_YORK,
}
LAYOUTS = ("dated cells", "date column", "date headings", "day of month")
WEEKLY_LAYOUTS = ("days column", "weekday headings", "weekday in cell")


def schedule(draw, zone):
    """Tasks and an outage, in the daytime of a week on either side of a change of the clocks."""
    monday = draw.choice([datetime(2026, 7, 20), datetime(2026, 1, 12), datetime(2026, 3, 16)])
    step = timedelta(seconds=draw.choice([900, 900, 905]))
    days = draw.sample(range(5), 2)
    spans = []
    for _ in range(7):
        start = monday + timedelta(days=draw.choice(days), hours=7) + step * draw.randrange(46)
        spans.append(
            (start.replace(tzinfo=zone), (start + step * draw.randint(1, 12)).replace(tzinfo=zone))
        )
    # Without a morning row before them, nothing could show that 1:00 and 2:00 are in the afternoon.
    first = monday.replace(tzinfo=zone) + timedelta(days=min(days), hours=7)
    return monday, [(first, first + step), *sorted(spans[2:])], spans[0]


def clock_cells(draw, style, start, end):
    def written(at, half=None):
        seconds = f":{at:%S}" if at.second else ""
        if half is None:
            return f"{at:%H:%M}{seconds}"
        mark = {"full": " AM PM"[3 * (at.hour > 11) :][:3], "short": "ap"[at.hour > 11], "none": ""}
        return f"{at.hour % 12 or 12}:{at:%M}{seconds}{mark[half]}"

    halves = {
        "24": (None, None),
        "marked": [draw.choice(["full", "short"])] * 2,
        "once": draw.sample(["none", "full"], 2),
    }.get(style, ("none", "none"))
    return written(start, halves[0]), written(end, halves[1])


def task_rows(draw, spans, zone_name, layout):
    style = draw.choice(["24", "marked", "once", "unmarked", "columns"])
    place = draw.choice(["header", "title", "column", "note"])
    ranged = style != "columns" and layout != "dated cells" and draw.random() < 0.3
    brackets = f" ({zone_name})" * (place == "header")
    header = [f"Time{brackets}"] if ranged else [f"Start{brackets}", f"End{brackets}"]
    if style == "columns":
        header = [header[0], "AM/PM", header[1], "AM/PM"]
    day_header = {"date column": "Date", "day of month": "Day", "days column": "Days"}.get(layout)
    rows = [
        ["id", *header, "band", *filter(None, [day_header]), *["Time zone"] * (place == "column")]
    ]
    for k, (start, end) in enumerate(spans):
        first, last = clock_cells(draw, style, start, end)
        if "headings" in layout and (not k or spans[k - 1][0].date() != start.date()):
            rows.append([f"{start:%A}" if "weekday" in layout else f"{start:%A %d %B %Y}"])
        if layout == "dated cells":
            first, last = f"{start:%Y-%m-%d} {first}", f"{end:%Y-%m-%d} {last}"
        elif layout == "weekday in cell":
            first = f"{start:%a} {first}"
        cells = [f"{first} - {last}"] if ranged else [first, last]
        if style == "columns":
            cells = [first, f"{start:%p}", last, f"{end:%p}"]
        day = {
            "Date": f"{start:%d.%m.%Y}",
            "Day": str(start.day),
            "Days": draw.choice([f"{start:%A}", f"{start:%a}".upper()]),
        }.get(day_header)
        rows.append(
            [f"L{k}", *cells, "49m", *filter(None, [day]), *[zone_name] * (place == "column")]
        )
    title = [[f"{spans[0][0]:%B %Y}"]] * draw.randrange(2) + [[f"All times {zone_name}"]] * (
        place == "title"
    )
    totals = [["Total", "", "6"]] * draw.randrange(2)
    return title + rows + totals + [[f"Times are in {zone_name}"]] * (place == "note")


def outage_rows(draw, span, weekly):
    name = draw.choice(["UTC", "Asia/Tokyo", "UTC-7"])
    zone = {"UTC": UTC, "UTC-7": timezone(timedelta(hours=-7))}.get(name) or ZoneInfo(name)
    day = "%a" if weekly else "%Y-%m-%d"
    cells = [f"{at.astimezone(zone):{day} %H:%M:%S}" for at in span]
    return [["equipment", f"Start ({name})", f"End ({name})"], ["Alder", *cells]]


def plan(instance):
    """The times, in seconds since the first task's start, and a plan for them."""
    zero, unit = instance.tasks[0].start, instance.clock.length(1).seconds
    times = [
        ((each.start - zero) * unit % 604_800, (each.end - each.start) * unit)
        for each in (*instance.tasks, *instance.outages)
    ]
    return times, solve(instance, method="greedy", allow_unassigned=True).assignment


def true_instance(spans, outage):
    def periods(span):
        start, end = (int(at.timestamp()) for at in span)
        return {"start": start, "end": end}

    tasks = [periods(span) | {"band": 0} for span in spans]
    outages = [periods(outage) | {"equipment": 0}]
    values = [row[1:] for row in VALUES[1:]]
    return Instance(values, tasks, outages=outages, origin="00:00", unit="second")


@pytest.mark.parametrize(("suffix", "seeds"), [(".csv", range(250)), (".xlsx", range(250, 290))])
def test_each_gives_the_same_plan_or_names_the_flag_that_does(tmp_path, suffix, seeds):
    (values := tmp_path / "values.csv").write_bytes(csv_bytes(VALUES))
    asked = Counter()
    for seed in seeds:
        draw = random.Random(seed)
        zone_name, layout = draw.choice(list(ZONES)), draw.choice(LAYOUTS + WEEKLY_LAYOUTS)
        monday, spans, outage = schedule(draw, ZONES[zone_name])
        tasks, outages = tmp_path / f"tasks{suffix}", tmp_path / "outages.csv"
        rows = task_rows(draw, spans, zone_name, layout)
        as_workbook(rows, tasks) if suffix == ".xlsx" else tasks.write_bytes(csv_bytes(rows))
        outages.write_bytes(csv_bytes(outage_rows(draw, outage, layout in WEEKLY_LAYOUTS)))
        answers = {
            "--times 12-hour": {"times": "12-hour"},
            "--month": {"month": f"{monday:%Y-%m}"},
            "--week-of": {"week_of": monday.date()},
            "--zone": {"zone": "America/New_York"},
        }
        options, instance = {}, None
        while instance is None:
            try:
                instance = read_instance(tasks, values, outages, **options)
            except InputError as error:
                named = re.search("|".join(answers), str(error))
                assert named and named[0], (seed, str(error))
                options |= answers.pop(named[0])
                asked[named[0]] += 1
        assert plan(instance) == plan(true_instance(spans, outage)), (seed, rows)
        asked["nothing"] += not options
    assert len(asked) == 5 and asked["nothing"] > len(seeds) / 4
