"""A schedule for the terminal: a table of equipment × time, or strips where that is too wide."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from string import ascii_uppercase

from tabulate import tabulate
from wcwidth import wcswidth

from dstt_cli.model.check import exact_sum
from dstt_cli.model.clock import show_period, show_span
from dstt_cli.model.errors import counted
from dstt_cli.model.fields.names import one_line
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.result import Solution
from dstt_cli.report.plan.axis import Panel, panels_of

_MOST_LISTED = 120
_MOST_STRIPS = 160
_NAME_WIDTH = 20


def show_value(value: float) -> str:
    """A value or a bound."""
    return f"{value}" if isinstance(value, int) else f"{value:.10g}"


def headline(result: Solution) -> str:
    """The value, and how far from the best it can be."""
    parts = [f"{result.status}: value {show_value(result.value)}"]
    if result.bound is not None:
        parts.append(f"bound {show_value(result.bound)}")
    if result.gap is not None:
        parts.append(f"gap {result.gap:.2%}" if not 0 < result.gap < 1e-4 else "gap under 0.01%")
    if result.unassigned:
        parts.append(f"{counted(len(result.unassigned), 'task')} left out")
    return f"{', '.join(parts)} ({result.method}, {result.seconds:.1f} s)"


def timetable(instance: Instance, result: Solution, width: int = 100) -> str:
    """The schedule, in lines that keep to about this width."""
    hosted: dict[int, list[Task]] = defaultdict(list)
    for task, e in sorted(
        zip(instance.tasks, result.assignment, strict=True), key=lambda p: p[0].start
    ):
        if e is not None:
            hosted[e].append(task)
    blocks = []
    if grid := _grid(instance, hosted, width):
        blocks.append(grid)
    elif instance.tasks:
        blocks += _strips(instance, hosted, width)
        blocks.append(
            _tasks(instance, hosted)
            if len(instance.tasks) <= _MOST_LISTED
            else _totals(instance, hosted)
        )
    if result.unassigned:
        blocks.append(left_out(instance, result))
    return "\n\n".join([*blocks, headline(result)])


def left_out(instance: Instance, result: Solution) -> str:
    """The tasks that have no equipment."""
    tasks = sorted((instance.tasks[j] for j in result.unassigned), key=lambda task: task.start)
    lines = [
        f"  {one_line(str(task.id))}: {show_span(task.start, task.end, instance.origin)}, "
        f"{one_line(instance.bands[task.band])}"
        for task in tasks[:_MOST_LISTED]
    ]
    rest = [f"  and {len(tasks) - len(lines):,} more; --format csv has all"] * (
        len(tasks) > len(lines)
    )
    return "\n".join(["Left out:", *lines, *rest])


def shortened(name: str, width: int) -> str:
    """A name on one line, cut to a width in terminal columns."""
    name = one_line(name)
    if wcswidth(name) <= width:
        return name
    name = name[:width]
    while name and wcswidth(name) >= width:
        name = name[:-1]
    return f"{name}…"


def _table(rows: list[list[str]], headers: list[str], sides: list[str] | None = None) -> str:
    return tabulate(rows, headers, disable_numparse=True, colalign=sides if rows else None)


def _grid(instance: Instance, hosted: dict[int, list[Task]], width: int) -> str | None:
    """A column for each stretch in which nothing starts or ends, if all fit."""
    edges = {t for task in instance.tasks for t in (task.start, task.end)}
    if not edges or 4 * len(edges) > width:
        return None
    first, last = min(edges), max(edges)
    edges |= {t for out in instance.outages for t in (out.start, out.end) if first < t < last}
    starts = [start for start, _ in pairwise(sorted(edges))]
    if 4 * len(starts) > width:
        return None
    rows = []
    for e, name in enumerate(instance.equipment):
        cells = dict.fromkeys(starts, ".")
        for outage in instance.outages:
            if outage.equipment == e:
                cells.update({t: "(out)" for t in starts if outage.start <= t < outage.end})
        for task in hosted[e]:
            cells.update({t: one_line(str(task.id)) for t in starts if task.start <= t < task.end})
        rows.append([one_line(name), *cells.values()])
    text = _table(rows, ["from", *(show_period(start, instance.origin) for start in starts)])
    if max(map(wcswidth, text.splitlines())) > width:
        return None
    return f"{text}\n(until {show_period(last, instance.origin)}; . is idle)"


def _strips(instance: Instance, hosted: dict[int, list[Task]], width: int) -> Iterator[str]:
    names = [shortened(name, _NAME_WIDTH) for name in instance.equipment]
    margin = max(map(wcswidth, names)) + 2
    used = sorted({task.band for task in instance.tasks})
    letters = dict(zip(used, ascii_uppercase, strict=False)) if len(used) <= 26 else {}
    room = max(width - margin, 24)
    for panel in panels_of(instance, max(1, min(7, _MOST_STRIPS // len(names)))):
        periods = panel.end - panel.start
        even = periods if periods <= room else 1 if instance.origin is None else 24
        cells = room // even * even
        lines = [panel.title] * bool(panel.title) + [" " * margin + _ruler(panel, cells)]
        strips = [["."] * cells for _ in names]
        for outage in instance.outages:
            _paint(strips[outage.equipment], panel, outage.start, outage.end, "//")
        for e, name in enumerate(names):
            for task in hosted[e]:
                letter = letters.get(task.band)
                _paint(
                    strips[e],
                    panel,
                    task.start,
                    task.end,
                    letter + letter.lower() if letter else "[=",
                )
            lines.append(name + " " * (margin - wcswidth(name)) + "".join(strips[e]))
        yield "\n".join(lines)
    key = [
        f"{letter}={shortened(instance.bands[band], _NAME_WIDTH)}"
        for band, letter in letters.items()
    ]
    yield _wrapped(
        [*key, f"({'a capital' if letters else '['} starts a task;", ". idle;", "/ outage)"], width
    )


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


def _tasks(instance: Instance, hosted: dict[int, list[Task]]) -> str:
    rows = [
        [
            shortened(name, _NAME_WIDTH) if k == 0 else "",
            show_span(task.start, task.end, instance.origin),
            shortened(str(task.id), 2 * _NAME_WIDTH),
            shortened(instance.bands[task.band], _NAME_WIDTH),
            _value(instance, e, [task]),
        ]
        for e, name in enumerate(instance.equipment)
        for k, task in enumerate(hosted[e])
    ]
    return _table(rows, ["equipment", "time", "task", "band", "value"], ["left"] * 4 + ["right"])


def _totals(instance: Instance, hosted: dict[int, list[Task]]) -> str:
    span = max(task.end for task in instance.tasks) - min(task.start for task in instance.tasks)
    rows = [
        [
            shortened(name, _NAME_WIDTH),
            str(len(hosted[e])),
            f"{sum(task.end - task.start for task in hosted[e]) / span:.0%}",
            _value(instance, e, hosted[e]),
        ]
        for e, name in enumerate(instance.equipment)
    ]
    table = _table(rows, ["equipment", "tasks", "busy", "value"], ["left"] + ["right"] * 3)
    return f"{table}\nFor every task, use --output plan.csv or --plot plan.png."


def _value(instance: Instance, e: int, tasks: list[Task]) -> str:
    row = instance.value_matrix[e]
    return show_value(exact_sum([(row[task.band] or 0, task.weight) for task in tasks]))
