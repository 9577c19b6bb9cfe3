"""A plan for the terminal.

A small plan is a grid of equipment and time. Any other is a strip of letters for each equipment,
with a letter for each band, followed by a list of the lines.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from string import ascii_uppercase

from wcwidth import wcswidth

from dstt_cli.model.blocking import value_on
from dstt_cli.model.days import show_days
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import Line, is_weekly, lines_of
from dstt_cli.model.names import one_line
from dstt_cli.model.schedule import Solution
from dstt_cli.planning.plans.rows import shown_span, time_of_day_order, time_on_air
from dstt_cli.planning.report.axis import Panel, panels_of, pieces
from dstt_cli.planning.report.summary import show_value, summary
from dstt_cli.planning.report.text import WIDTH, shortened, table, wrapped

_NAME_WIDTH = 20
_MOST_STRIPS = 160
# Beyond these, totals take the place of the list. A season's largest sites have some 300 lines.
_MOST_TASKS_LISTED = 120
_MOST_LINES_LISTED = 500

_Hosted = dict[int, list[Line]]


def timetable(instance: Instance, result: Solution, width: int = WIDTH) -> str:
    """The schedule and its summary. Of a plan for one week only, just the exceptions are shown."""
    if result.once:
        return summary(instance, result, width, "\n\n")
    lines = lines_of(instance)
    lines.sort(key=lambda line: time_of_day_order(instance, line))
    hosted: _Hosted = defaultdict(list)
    for line in lines:
        e = result.assignment[line.tasks[0]]
        if e is not None:
            hosted[e].append(line)
    blocks = []
    # The grid has no place for days, a wrap or frequencies.
    plain = instance.cycle is None and not any(task.frequency for task in instance.tasks)
    grid = _grid(instance, hosted, width) if plain else None
    if grid:
        blocks.append(grid)
    elif instance.tasks:
        most = _MOST_TASKS_LISTED if instance.cycle is None else _MOST_LINES_LISTED
        blocks += _strips(instance, result, width)
        blocks.append((_list if len(lines) <= most else _totals)(instance, hosted, width))
    unit, amounts = time_on_air(instance, result)
    names = (shortened(name, _NAME_WIDTH) for name in instance.equipment)
    busy = [f"{name} {n}," for name, n in zip(names, amounts, strict=True) if n]
    if busy:
        blocks.append(wrapped([f"{unit.capitalize()} on the air:", *busy], width, "", "  ")[:-1])
    return "\n\n".join([*blocks, summary(instance, result, width, "\n\n")])


def _grid(instance: Instance, hosted: _Hosted, width: int) -> str | None:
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
        for task in (instance.tasks[line.tasks[0]] for line in hosted[e]):
            cells.update({t: one_line(str(task.id)) for t in starts if task.start <= t < task.end})
        rows.append([one_line(name), *cells.values()])
    text = table(["from", *map(instance.clock.show, starts)], rows)
    if max(map(wcswidth, text.splitlines())) > width:
        return None
    return f"{text}\n(until {instance.clock.show(last)}; . is idle)"


def _list(instance: Instance, hosted: _Hosted, width: int) -> str:
    weekly = is_weekly(instance)
    headers = ["equipment", "days", "time", "line"] if weekly else ["equipment", "time", "task"]
    if any(t.frequency and str(t.frequency) not in str(t.id).split() for t in instance.tasks):
        headers.append("kHz")
    headers += ["band", "value"]
    rows = []
    for e, name in enumerate(instance.equipment):
        for k, line in enumerate(hosted[e]):
            task = instance.tasks[line.tasks[0]]
            start, end, clock = shown_span(instance, task)
            cells = {
                "equipment": shortened(name, _NAME_WIDTH) if k == 0 else "",
                "days": show_days(line.days),
                "time": clock.show_span(start, end),
                "line" if weekly else "task": shortened(line.id, 2 * _NAME_WIDTH),
                "kHz": str(task.frequency or ""),
                "band": shortened(instance.bands[task.band], _NAME_WIDTH),
                "value": show_value(value_on(instance, line.tasks, e)),
            }
            rows.append([cells[header] for header in headers])
    return table(headers, rows, width, numbers=("kHz", "value"))


def _totals(instance: Instance, hosted: _Hosted, width: int) -> str:
    tasks = instance.tasks
    span = instance.cycle or max(task.end for task in tasks) - min(task.start for task in tasks)
    rows = []
    for e, name in enumerate(instance.equipment):
        own = [j for line in hosted[e] for j in line.tasks]
        busy = sum(tasks[j].end - tasks[j].start for j in own) / span
        value = show_value(value_on(instance, own, e))
        rows.append([shortened(name, _NAME_WIDTH), str(len(own)), f"{busy:.0%}", value])
    totals = table(["equipment", "tasks", "busy", "value"], rows, width, ("tasks", "busy", "value"))
    return f"{totals}\nFor every task, use --output plan.csv or --plot plan.png."


def _strips(instance: Instance, result: Solution, width: int) -> Iterator[str]:
    """A block of strips for each panel, and then the key. Weekdays that look alike share one."""
    names = [shortened(name, _NAME_WIDTH) for name in instance.equipment]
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
        if panel.weekday is not None and periods == instance.clock.day:
            weekdays["\n".join(lines)].append(panel.weekday)
        else:
            yield "\n".join([panel.title, *lines] if panel.title else lines)
    yield from (f"{show_days(days)}\n{block}" for block, days in weekdays.items())
    key = [f"{mark}={shortened(instance.bands[b], _NAME_WIDTH)}" for b, mark in letters.items()]
    starts = f"({'a capital' if letters else '['} starts a task;"
    yield wrapped([*key, starts, ". idle;", "/ outage)"], width)


def _paint(strip: list[str], panel: Panel, start: int, end: int, marks: str) -> None:
    if start < panel.end and end > panel.start:
        first = min(round(panel.share(start) * len(strip)), len(strip) - 1)
        last = max(round(panel.share(end) * len(strip)), first + 1)
        opening = marks[0] if start >= panel.start else marks[1]
        strip[first:last] = opening + marks[1] * (last - first - 1)


def _ruler(panel: Panel, cells: int) -> str:
    ruler = ""
    for period, label in panel.ticks(max(cells // 8, 1)):
        at = round(panel.share(period) * cells)
        if at >= len(ruler) + bool(ruler) and (at + len(label) < cells or not ruler):
            ruler = ruler.ljust(at) + f"|{label}"
    return ruler
