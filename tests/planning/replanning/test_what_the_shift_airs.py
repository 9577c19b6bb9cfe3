"""The kept plan, with every list applied as the shift would, is the new week, and that is valid.

The reader here shares nothing with dstt's. It knows three weeks, of which the first and the last
air the kept plan, and it counts hours from the Monday of the one in between.
"""

import csv
import itertools
import json
import math
import random
from collections import Counter
from datetime import date
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest

from dstt_cli import InfeasibleError, read_instance, solve
from dstt_cli.commands.plan_output import deliver

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
MONDAY = date(2026, 7, 20)
WEEK = 168
FORMS = ["csv", "xlsx", "json"]


class Line(NamedTuple):
    days: frozenset
    hour: int
    length: int
    khz: int


class OnAir(NamedTuple):
    line: str
    start: int
    end: int
    khz: int
    on: str | None


def random_line(draw):
    days = frozenset(draw.sample(range(7), draw.choice([1, 4, 7, 7])))
    hour = draw.choice([0, 1, 9, 10, 11, 12, 13, 22, 23])
    return Line(days, hour, draw.randint(1, 4), draw.choice([9500, 9600, 9700]))


def write_tasks(lines):
    rows = [
        f"{name},{' '.join(DAYS[day] for day in sorted(line.days))},{line.hour:02}:00,"
        f"{(line.hour + line.length) % 24:02}:00,{line.khz}\n"
        for name, line in lines.items()
    ]
    Path("t.csv").write_text("".join(["id,days,start,end,frequency\n", *rows]))


def wanted(lines):
    return [
        OnAir(name, 24 * day + line.hour, 24 * day + line.hour + line.length, line.khz, None)
        for name, line in lines.items()
        for day in line.days
    ]


def rows_of(path):
    if path.endswith(".json"):
        return json.loads(Path(path).read_text())["exceptions"]
    if path.endswith(".xlsx"):
        header, *rows = openpyxl.load_workbook(path)["exceptions"].values
        return [dict(zip(header, row, strict=True)) for row in rows]
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def obey(orders, row):
    """Do what one row says."""
    day = DAYS.index(row["day"])
    if "date" in row:
        assert date.fromisoformat(row["date"]).weekday() == day
        day = (date.fromisoformat(row["date"]) - MONDAY).days
    first, last = (int(time[:2]) for time in row["time"].split(" to "))
    start = 24 * day + first
    new = OnAir(row["line"], start, start + (last - first) % 24, int(row["frequency"]), row["to"])
    own = [each for each in orders if (each.line, each.on) == (row["line"], row["from"])]
    if row["change"] == "changed":
        (old,) = (each for each in own if each.start == 24 * day + int(row["was"][:2]))
        orders.remove(old)
    elif row["change"] != "added":
        (old,) = (each for each in own if each.start <= new.start and each.end == new.end)
        assert old.khz == new.khz
        orders.remove(old)
        if old.start < new.start:
            orders.append(old._replace(end=new.start))
    if row["change"] not in ("cancelled", "left out"):
        orders.append(new)


def hours(airings, since=-WEEK, until=2 * WEEK):
    return Counter(
        (hour, each.line, each.khz, each.on)
        for each in airings
        for hour in range(max(each.start, since), min(each.end, until))
    )


def week_of(result):
    """A result's airings, in the week that it changes."""
    instance = result.instance
    found = []
    for task, e in zip(instance.tasks, result.assignment, strict=True):
        start = result.week_start + (task.start - result.week_start) % (60 * WEEK)
        span = start // 60, (start + task.end - task.start) // 60
        if e is not None:
            found.append(OnAir(task.id.split()[0], *span, task.frequency, instance.equipment[e]))
    return found


def assert_valid(orders, outages, changeover, now, week):
    for one, other in itertools.permutations(orders, 2):
        if one.on == other.on and one.start <= other.start and other.start >= now:
            assert other.start >= one.end + changeover * (one.khz != other.khz), (one, other)
    for each, (on, start, end) in itertools.product(orders, outages):
        hit = range(max(each.start, start, now), min(each.end, end))
        assert each.on != on or not hit, (each, start, end)
    assert any(each.start in week for each in orders)


def edit(lines, draw, name):
    """Add, cancel or retime a line, or do nothing."""
    chosen = draw.choice(sorted(lines))
    line = lines[chosen]
    match draw.randrange(6):
        case 0:
            lines[name] = random_line(draw)
        case 1 if len(line.days) > 1:
            lines[chosen] = line._replace(days=frozenset(sorted(line.days)[::2]))
        case 2 if chosen != "L0":
            del lines[chosen]
        case 3:
            lines[chosen] = random_line(draw)._replace(days=line.days)


def a_week_of_trouble(seed, dstt, seen):
    draw = random.Random(seed)
    dated = draw.random() < 0.5
    uses_now = draw.random() < 0.75
    changeover = draw.choice([0, 0, 1])
    options = {"changeover": 60 * changeover, "week_of": "2026-07-20" if dated else None}
    flags = f"--values v.csv --changeover {60 * changeover} --leave-out fewest --keep plan."
    flags += draw.choice(FORMS)
    plan = flags.split()[-1]
    flags += " --week-of 2026-07-20" if dated else ""
    Path("v.csv").write_text("equipment,31m\nTX1,9\nTX2,7\nTX3,4\n")
    lines = {f"L{k}": random_line(draw) for k in range(4)}
    write_tasks(lines)
    usual = solve(read_instance("t.csv", "v.csv", **options), "exact", leave_out="fewest")
    deliver(usual.instance, usual, plan[5:], Path(plan), None)
    orders = [
        each._replace(start=each.start + shift, end=each.end + shift)
        for each in week_of(usual)
        for shift in (-WEEK, 0, WEEK)
    ]
    outages, files, issued = [], [], []
    # Without dates, a row near the end of the week could be in either of two.
    airings = [
        each for each in orders if 0 <= each.start < WEEK and (dated or 24 < each.start < 140)
    ]
    if dated and draw.random() < 0.5:
        airings = [each for each in airings if not 3 < each.start < WEEK - 3]
    struck = sorted(draw.choices(airings, k=3), key=lambda each: each.start) if airings else []
    now = 0
    for step, victim in enumerate(struck):
        edit(lines, draw, f"N{step}")
        write_tasks(lines)
        start = min(draw.randrange(max(victim.start - 1, 0), victim.end), WEEK - 1)
        now = min(max(now, start + draw.choice([-2, 0, 0, 1])), WEEK - 1) if uses_now else -WEEK
        on = draw.choice([victim.on, victim.on, "TX1", "TX2", "TX3"])
        outages.append((on, start, start + draw.randint(1, 5)))
        files.append(f"out{step}.csv")
        row = f"{on},{DAYS[start // 24]},{start % 24:02}:00,{outages[-1][2] % 24:02}:00"
        Path(files[-1]).write_text(f"equipment,days,start,end\n{row}\n")
        when = f"{DAYS[now // 24]} {now % 24:02}:00" if uses_now else None
        instance = read_instance("t.csv", "v.csv", files, **options)
        keywords = {"keep": plan, "once": True, "now": when, "issued": issued}
        try:
            result = solve(instance, "exact", leave_out="fewest", **keywords)
        except InfeasibleError as error:
            assert "one week only" in str(error)
            seen["refused"] += 1
            return
        name = f"list{step}.{draw.choice(FORMS)}"
        deliver(result.instance, result, name[6:], Path(name), None)

        before = list(orders)
        for row in rows_of(name):
            obey(orders, row)
            seen[row["change"]] += 1
        first = math.ceil(result.week_start / 60)
        week = range(first, first + WEEK)
        since = now if uses_now or not result.past else result.past.now // 60
        assert hours(orders, until=since) == hours(before, until=since)
        this_week = [each for each in orders if each.start in week]
        ahead = max(since, week.start + 4)
        assert hours(this_week, ahead) == hours(week_of(result), ahead)
        assert_valid(orders, outages, changeover, since, week)
        assert_airs_what_is_wanted(lines, before, this_week, result, since, week)
        seen["handed over on the air"] += len(result.instance.tasks) > len(instance.tasks)
        seen["begins on another day"] += bool(result.week_start)

        more = [word for file in files for word in ("--outages", file)]
        more += [word for file in issued for word in ("--issued", file)]
        more += ["--now", when] if when else []
        verdict = dstt(f"check t.csv {name} --once {flags}", *more).stdout
        assert verdict.startswith(f"valid: value {result.value}")
        issued = [*issued, name]


def assert_airs_what_is_wanted(lines, before, orders, result, now, week):
    """From now on, a line airs when the tasks say, unless it had started or is left out."""
    left_out = {result.instance.tasks[j].id[:6] for j in result.unassigned}
    started = [each for each in before if each.start < now < each.end + 24]
    for each in wanted(lines):
        start = week.start + (each.start - week.start) % WEEK
        span = range(max(start, now), start + each.end - each.start)
        has_begun = any(s.line == each.line and s.start // 24 == start // 24 for s in started)
        if not has_begun and f"{each.line} {DAYS[each.start // 24]}" not in left_out:
            aired = {key[:3] for key in hours(orders)}
            assert all((hour, each.line, each.khz) in aired for hour in span), each
    for each in orders:
        if each.start >= now and not any(s.line == each.line for s in started):
            own = lines[each.line]
            assert (each.end % 24, each.khz) == ((own.hour + own.length) % 24, own.khz)
            assert (each.end - own.length) // 24 % 7 in own.days


@pytest.mark.parametrize("seeds", [range(20), range(20, 40)])
def test_the_lists_make_the_new_week_of_the_kept_plan(dstt, seeds):
    seen = Counter()
    for seed in seeds:
        try:
            a_week_of_trouble(seed, dstt, seen)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    kinds = ["moved", "added", "cancelled", "changed", "left out", "handed over on the air"]
    assert all(seen[kind] for kind in kinds), seen
    assert seen["refused"] < len(seeds) / 4, seen
