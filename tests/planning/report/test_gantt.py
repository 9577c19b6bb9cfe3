from datetime import datetime, time
from xml.etree import ElementTree

import pytest

from dstt_cli import Instance, Outage, Task, read_instance, solve
from dstt_cli.model.schedule import Move
from dstt_cli.planning.report.gantt import gantt_bytes, gantt_figure
from tests.planning.report.plans import plan
from tests.support import EXAMPLES, TRICKY_NAMES

DAY = 1440


def drawn(axes, layer):
    boxes = (path.get_extents() for path in axes.collections[layer].get_paths())
    return [(round(b.x0 * DAY), round(b.x1 * DAY), round((b.y0 + b.y1) / 2)) for b in boxes]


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


def test_a_week_starts_on_monday_wraps_and_marks_changeovers_and_moves():
    wednesday, sunday, monday = datetime(2026, 7, 22), 4 * DAY, 5 * DAY
    tasks = [
        Task(sunday + 1380, monday + 60, 0, "Owl", frequency=5950),
        Task(monday + 120, monday + 180, 0, "More owl", frequency=5950),
        Task(monday + 200, monday + 260, 0, "News", frequency=6000),
    ]
    outage = Outage(0, sunday + 1400, monday + 30)
    week = Instance([[1], [1]], tasks, None, None, [outage], wednesday, "week", changeover=10)
    figure = gantt_figure(week, plan(1, 1, 1, moves=(Move(2, "E0", 0),)))
    first, *_, last = figure.axes
    assert [axes.get_title("left") for axes in (first, last)] == ["Monday", "Sunday"]
    assert [drawn(first, layer) for layer in range(4)] == [
        [(0, 30, 0)],
        [(0, 60, 1), (120, 180, 1), (200, 260, 1)],
        [(200, 260, 1)],
        [(180, 190, 1), (260, 270, 1)],
    ]
    assert [drawn(last, layer) for layer in range(2)] == [[(1400, DAY, 0)], [(1380, DAY, 1)]]
    key = [text.get_text() for text in figure.legends[0].get_texts()]
    assert key == ["B0", "outage", "changeover", "moved", "wraps round"]


def test_a_day_wraps_in_one_panel_and_shows_in_a_notebook():
    day = Instance([[1]], [Task(1380, 1500, 0)], origin=time(0), cycle="day")
    figure = gantt_figure(day, plan(0))
    assert drawn(*figure.axes, 1) == [(1380, DAY, 0), (0, 60, 0)]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_lines_that_are_left_out_have_rows_and_notes():
    spans = {"On": (0, DAY), "A": (60, 180), "B": (120, 240), "C": (180, 300), "Owl": (1380, 1530)}
    tasks = [Task(*span, 0, name) for name, span in spans.items()]
    figure = gantt_figure(Instance([[1]], tasks, origin=time(0), cycle="day"), plan(0, *[None] * 4))
    (axes,) = figure.axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["E0", "left out"]
    assert [row for _, _, row in drawn(axes, 1)] == [0, 2, 1, 2, 1, 1]
    notes = [text.get_text() for text in figure.texts]
    assert "Left out: A: 01:00 to 03:00, B0, worth 1; blocked: E0: On" in notes


@pytest.mark.parametrize(
    ("keys", "title"),
    [
        (
            {"origin": "2026-07-20T00:00", "cycle": "week", "site": "KAS", "time_zone": "UTC"},
            "KAS, repeating week from 2026-07-20, times in UTC",
        ),
        (
            {"origin": "2026-07-20T00:00+08:00"},
            "t.csv, 2026-07-20 to 2026-07-21, times in UTC+08:00",
        ),
        ({"origin": "00:00", "cycle": "day"}, "t.csv, repeating day, no time zone given"),
        ({}, "t.csv"),
    ],
)
def test_the_title_names_the_site_the_days_and_the_zone(keys, title):
    instance = Instance([[1]], [Task(1380, 1500, 0)], **keys)
    assert f">{title}<".encode() in gantt_bytes(instance, plan(0), "svg", "t.csv")
