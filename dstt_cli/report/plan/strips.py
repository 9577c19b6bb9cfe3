"""A schedule as a strip of letters for each equipment, with a letter for each band."""

from collections import defaultdict
from collections.abc import Iterator
from string import ascii_uppercase

from wcwidth import wcswidth

from dstt_cli.model.clock import DAY
from dstt_cli.model.fields.days import show_days
from dstt_cli.model.instance import Instance
from dstt_cli.model.schedules.result import Solution
from dstt_cli.report.plan.axis import Panel, panels_of, pieces
from dstt_cli.report.plan.text import NAME_WIDTH, shortened

_MOST_STRIPS = 160


def strips(instance: Instance, result: Solution, width: int) -> Iterator[str]:
    """A block of strips for each panel, and then the key. Weekdays that look alike share one."""
    names = [shortened(name, NAME_WIDTH) for name in instance.equipment]
    margin = max(map(wcswidth, names)) + 2
    used = sorted({task.band for task in instance.tasks})
    letters = dict(zip(used, ascii_uppercase, strict=False)) if len(used) <= 26 else {}
    marks = {band: letter + letter.lower() for band, letter in letters.items()}
    spans = [(outage.equipment, outage.start, outage.end, "//") for outage in instance.outages]
    spans += sorted(
        (e, task.start, task.end, marks.get(task.band, "[="))
        for task, e in zip(instance.tasks, result.assignment, strict=True)
        if e is not None
    )
    painted = [(e, *at, mark) for e, a, b, mark in spans for at in pieces(instance, a, b)]
    room = max(width - margin, 24)
    weekdays = defaultdict(list)
    for panel in panels_of(instance, max(1, min(7, _MOST_STRIPS // len(names)))):
        periods = panel.end - panel.start
        even = periods if periods <= room else 1 if instance.origin is None else 24
        cells = room // even * even
        rows = [["."] * cells for _ in names]
        for e, start, end, mark in painted:
            _paint(rows[e], panel, start, end, mark)
        lines = [" " * margin + _ruler(panel, cells)]
        lines += [
            name + " " * (margin - wcswidth(name)) + "".join(row)
            for name, row in zip(names, rows, strict=True)
        ]
        if panel.weekday is not None and periods == DAY:
            weekdays["\n".join(lines)].append(panel.weekday)
        else:
            yield "\n".join([panel.title] * bool(panel.title) + lines)
    yield from (f"{show_days(days)}\n{block}" for block, days in weekdays.items())
    key = [f"{mark}={shortened(instance.bands[b], NAME_WIDTH)}" for b, mark in letters.items()]
    starts = f"({'a capital' if letters else '['} starts a task;"
    yield _wrapped([*key, starts, ". idle;", "/ outage)"], width)


def _paint(strip: list[str], panel: Panel, start: int, end: int, marks: str) -> None:
    if start < panel.end and end > panel.start:
        first = min(round(panel.share(start) * len(strip)), len(strip) - 1)
        last = max(round(panel.share(end) * len(strip)), first + 1)
        strip[first:last] = (marks[0] if start >= panel.start else marks[1]) + marks[1] * (
            last - first - 1
        )


def _ruler(panel: Panel, cells: int) -> str:
    ruler = ""
    for period, label in panel.ticks(max(cells // 8, 1)):
        at = round(panel.share(period) * cells)
        if at >= len(ruler) + bool(ruler) and (at + len(label) < cells or not ruler):
            ruler = ruler.ljust(at) + f"|{label}"
    return ruler


def _wrapped(words: list[str], width: int) -> str:
    lines = [words[0]]
    for word in words[1:]:
        if wcswidth(f"{lines[-1]} {word}") > width:
            lines.append(word)
        else:
            lines[-1] += f" {word}"
    return "\n".join(lines)
