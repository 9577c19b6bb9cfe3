"""The worked example of docs/method.md is true. Run this module to redraw its picture."""

import csv
import re
import shlex
from ast import literal_eval

from dstt_cli import check_schedule
from tests.solvers.dpso.plain_swarm import PlainSwarm
from tests.support import ROOT

PAGE = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
PICTURE = ROOT / "docs" / "window_swap.svg"
PERIOD, ROW, PANEL = 70, 36, 380


def example():
    (code,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    exec(code, names := {})
    return names


def rows(pattern):
    return [row.split(" | ") for row in re.findall(rf"(?m)^\| ({pattern} \| .*) \|$", PAGE)]


def window(instance, before, after):
    moved = [task for task, a, b in zip(instance.tasks, before, after, strict=True) if a != b]
    return min(task.start for task in moved), max(task.end for task in moved)


def test_the_table_of_values():
    names, table = example(), rows(r"(?:position|particle best|global best) \| \d+")
    instance = names["instance"]
    assert len(table) == 3 and names["position"] == [1, 3, 0, 2, 3, 3, 1, 2]
    for name, *cells in table:
        schedule = names[name.replace(" ", "_")]
        pairs, verdict = (
            zip(instance.tasks, schedule, strict=True),
            check_schedule(instance, schedule),
        )
        worth = [instance.value_matrix[e][task.band] for task, e in pairs]
        assert verdict.valid and list(map(int, cells)) == [*worth, verdict.value]


def test_the_table_of_moves_is_what_the_program_prints_and_dpso_does(capsys):
    names, table = example(), rows(r"[a-z ]+ \| T\d")
    instance, position = names["instance"], names["position"]
    assert capsys.readouterr().out.splitlines() == [f"{row[4]} {row[5]}.0" for row in table]
    assert [row[0] for row in table] == ["global best", "particle best", "inertia"]
    plain = PlainSwarm(instance, [position], (0, 0, 1), seed=0)
    for guide, task, target, periods, moved, _ in table:
        moved = literal_eval(moved)
        assert moved == plain.sent(position, int(task[1]), int(target[1]), "window")
        assert periods == "{} to {}".format(*window(instance, position, moved))
        if guide != "inertia":
            assert moved == plain.guided(position, names[guide.replace(" ", "_")], bits=0)


def test_the_command_writes_the_columns_that_the_page_explains(dstt):
    (line,) = re.findall(r"```sh\ndstt (.*)\n", PAGE)
    dstt(*[ROOT / word if "/" in word else word for word in shlex.split(line)])
    with open("trace.csv", encoding="utf-8-sig", newline="") as file:  # noqa: PTH123
        header, *trace = csv.reader(file)
    section = PAGE[PAGE.index("## Watching a run") : PAGE.index("## Other readings")]
    assert header == re.findall(r"\w+", " ".join(re.findall(r"(?m)^\| (`.*?`) \|", section)))
    assert len(trace) == 50 * 30


def test_the_picture_is_that_of_the_first_move():
    assert PICTURE.read_text(encoding="utf-8") == picture()


def picture():
    """Two timelines side by side, before and after the move towards the global best."""
    names = example()
    instance, before = names["instance"], names["position"]
    after = names["run"].move(before, 0, 3)
    start, end = window(instance, before, after)
    shapes = ['<rect width="100%" height="100%" fill="white"/>']

    def text(x, y, words):
        shapes.append(f'<text x="{x:g}" y="{y:g}">{words}</text>')

    def box(left, first, last, top, margin, style):
        place = f'x="{left + first * PERIOD + margin}" y="{top + margin}"'
        size = f'width="{(last - first) * PERIOD - 2 * margin}" height="{ROW - 2 * margin}"'
        shapes.append(f'<rect {place} {size} rx="3" {style}/>')

    for left, title, schedule in (50, "Before", before), (50 + PANEL, "After", after):
        text(left + 2 * PERIOD, 22, f"{title}: value {check_schedule(instance, schedule).value:g}")
        for task, e, old, new in zip(instance.tasks, schedule, before, after, strict=True):
            fill = "#e8e8e8" if old == new else "#f5c26b" if old == before[0] else "#9ccbee"
            box(left, task.start, task.end, ROW * (e + 1), 4, f'fill="{fill}"')
            label = f"{task.id}: {instance.value_matrix[e][task.band]}"
            text(left + (task.start + task.end) * PERIOD / 2, ROW * (e + 1.65), label)
        for e in before[0], after[0]:
            outline = 'fill="none" stroke="black" stroke-dasharray="5 3"'
            box(left, start, end, ROW * (e + 1), 1, outline)
        for e, name in enumerate(instance.equipment):
            text(left - 20, ROW * (e + 1.65), name)
        for period in range(5):
            text(left + period * PERIOD, ROW * 5.5, period)
    text(PANEL, ROW * 6.3, "Each box is a task with its value. The dashed frames are the window.")
    style = 'font-family="sans-serif" font-size="14" text-anchor="middle"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" width="{2 * PANEL}" height="240" {style}>'
    return "\n".join([head, *shapes, "</svg>\n"])


if __name__ == "__main__":
    PICTURE.write_text(picture(), encoding="utf-8", newline="\n")
