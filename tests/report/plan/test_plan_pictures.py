import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from wcwidth import wcswidth

from benchmarks import public
from dstt_cli import Instance, read_instance, solve, write_instance
from dstt_cli.report.plan.gantt import gantt_bytes, gantt_figure
from dstt_cli.report.plan.timetable import timetable
from tests.support import EXAMPLES, TRICKY_NAMES, random_instance


def test_names_stay_text_in_a_chart():
    tasks = [{"id": name, "start": 0, "end": 1, "band": k} for k, name in enumerate(TRICKY_NAMES)]
    instance = Instance([[1] * len(tasks)] * len(tasks), tasks, TRICKY_NAMES, TRICKY_NAMES)
    svg = ElementTree.fromstring(gantt_bytes(instance, solve(instance), "svg"))
    texts = [element.text for element in svg.iter("{http://www.w3.org/2000/svg}text")]
    assert [texts.count(name) for name in TRICKY_NAMES] == [3] * len(TRICKY_NAMES)


def test_bars_are_where_the_schedule_puts_them():
    instance = read_instance(EXAMPLES / "station_day.json")
    result = solve(instance)
    (axes,) = gantt_figure(instance, result).axes
    outages, tasks = (
        [
            (round(box.x0 * 1470), round(box.x1 * 1470), round((box.y0 + box.y1) / 2))
            for box in (p.get_extents() for p in bars.get_paths())
        ]
        for bars in axes.collections
    )
    assert outages == [(540, 840, 1)]
    assert tasks == [
        (task.start, task.end, e) for task, e in zip(instance.tasks, result.assignment, strict=True)
    ]
    colours = map(tuple, axes.collections[1].get_facecolor())
    assert (
        len({(task.band, colour) for task, colour in zip(instance.tasks, colours, strict=True)})
        == 5
    )


@pytest.mark.parametrize("seed", range(25))
def test_any_instance_can_be_shown(seed):
    instance = random_instance(seed, most_tasks=40 if seed % 2 else 5)
    result = solve(instance, "greedy", allow_unassigned=True)
    shown = timetable(instance, result)
    assert all(name in shown for name in (task.id for task in instance.tasks))
    assert gantt_bytes(instance, result, "svg").count(b">E0<") >= 1


@pytest.mark.parametrize("name", ["week", "network"])
def test_the_terminal_view_of_a_large_schedule_stays_small(name):
    instance = public.scale_instance(name)
    lines = timetable(instance, solve(instance, "greedy"), 100).splitlines()
    assert max(map(wcswidth, lines)) <= 100
    assert len(lines) < 230


def test_chinese_names_line_up(dstt):
    tasks = [
        {"id": "新闻", "start": 0, "end": 2, "band": 0},
        {"id": "talk", "start": 1, "end": 3, "band": 0},
    ]
    write_instance(Instance([[2], [1]], tasks, ["发射机", "TX"]), Path("c.json"))
    rows = dstt("solve c.json").stdout.splitlines()[2:4]
    assert "发射机" in rows[0]
    assert len({wcswidth(re.sub(r"\S+$", "", row)) for row in rows}) == 1
