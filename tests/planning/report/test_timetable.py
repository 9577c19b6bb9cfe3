import re
from pathlib import Path

import pytest
from wcwidth import wcswidth

from benchmarks import public
from dstt_cli import Instance, Task, read_instance, solve, write_instance
from dstt_cli.model.schedule import Move
from dstt_cli.planning.report.timetable import timetable
from tests.planning.report.plans import plan


@pytest.mark.parametrize("name", ["week", "network"])
def test_the_terminal_view_of_a_large_schedule_stays_small(name):
    instance = public.scale_instance(name)
    lines = timetable(instance, solve(instance, "greedy")).splitlines()
    assert max(map(wcswidth, lines)) <= 80
    assert len(lines) < 240


def test_the_terminal_has_a_row_for_each_line_and_one_strip_for_like_days(dstt):
    Path("t.csv").write_text("id,days,start,end,kHz\nNews,Mo-Fr,06:00,07:00,5950\n")
    lines = timetable(read_instance("t.csv", "values.csv"), plan(*[0] * 5)).splitlines()
    assert [line for line in lines if line in ("Mo-Fr", "Sa,Su")] == ["Mo-Fr", "Sa,Su"]
    (row,) = (line for line in lines if "News" in line)
    assert " ".join(row.split()) == "TX1 Mo-Fr 06:00 to 07:00 News 5950 49m 460"


def test_chinese_names_line_up(dstt):
    tasks = [
        {"id": "新闻", "start": 0, "end": 2, "band": 0},
        {"id": "talk", "start": 1, "end": 3, "band": 0},
    ]
    write_instance(Instance([[2], [1]], tasks, ["发射机", "TX"]), Path("c.json"))
    rows = dstt("solve c.json").stdout.splitlines()[2:4]
    assert "发射机" in rows[0]
    assert len({wcswidth(re.sub(r"\S+$", "", row)) for row in rows}) == 1


@pytest.mark.parametrize("name", ["News", "新闻" * 30, "a rather long name " * 5, "x" * 150])
@pytest.mark.parametrize(
    "keys", [{}, {"origin": "2026-07-20T00:00"}, {"origin": "00:00", "cycle": "week"}]
)
@pytest.mark.parametrize("once", [False, True])
def test_everything_fits_80_columns(name, keys, once):
    tasks = [Task(1380, 1560, 0, f"{name}{k}", frequency=11905, weight=10**6) for k in range(3)]
    instance = Instance([[99], [98]], tasks, [f"{name} {e}" for e in "AB"], **keys)
    moves = tuple(Move(j, instance.equipment[1], -1) for j in (0, 2))
    result = plan(0, 1, None, moves=moves, once=once, leave_out="fewest", most_placed=3)
    lines = timetable(instance, result).splitlines()
    assert max(map(wcswidth, lines)) <= 80
    assert lines[-1].startswith("feasible: value 1")
    assert "2 placed of at most 3" in "".join(lines[-2:])


def test_each_equipments_hours_are_shown():
    tasks = [Task(0, 5400, 0), Task(0, 3600, 0), Task(7200, 10800, 0)]
    instance = Instance([[1]] * 3, tasks, origin="00:00", unit="second")
    assert "Hours on the air: E0 1.5, E2 2\n" in timetable(instance, plan(0, 2, 2))
