"""A plan in words: its value, what it leaves out or moves, and what to beware of."""

from collections import defaultdict
from datetime import time

from dstt_cli.model.errors import counted, listed
from dstt_cli.model.instance import Instance
from dstt_cli.model.names import one_line
from dstt_cli.model.schedule import Assignment, Solution
from dstt_cli.planning.plans.rows import (
    EXCEPTION_COLUMNS,
    LeftOutLine,
    exception_rows,
    left_out_lines,
    moved_lines,
    show_times,
    total_change,
)
from dstt_cli.planning.report.text import WIDTH, table, wrapped

_MOST_LISTED = 120
# A broadcast day runs on into the small hours, as 25:30. What starts later is on a day of its own.
_HOURS_IN_A_BROADCAST_DAY = 30


def show_value(value: float) -> str:
    """A value or a bound."""
    return f"{value}" if isinstance(value, int) else f"{value:.10g}"


def summary(instance: Instance, result: Solution, width: int = WIDTH, between: str = "\n") -> str:
    """What is left out and what has moved. The last line says how good the plan is."""
    changes = (_exceptions if result.once else _moves)(instance, result, width)
    last = headline(result)
    if len(last) > width:
        counts = wrapped(", ".join(_counts(result)).split(), width)
        last = f"{counts}\n{headline(result, counts=False)}".lstrip()
    return between.join(filter(None, (_left_out(instance, result, width), changes, last)))


def headline(result: Solution, counts: bool = True) -> str:
    """The value, how far from the best it can be, and how many tasks are left out or moved."""
    parts = [f"{result.status}: value {show_value(result.value)}"]
    if result.bound is not None:
        parts.append(f"bound {show_value(result.bound)}")
    if result.gap is not None:
        parts.append(f"gap {result.gap:.2%}" if not 0 < result.gap < 1e-4 else "gap under 0.01%")
    parts += _counts(result) if counts else []
    return f"{', '.join(parts)} ({result.method}, {result.seconds:.1f} s)"


def describe_left_out(instance: Instance, lost: LeftOutLine) -> tuple[str, str]:
    """The line with its times and worth, and what blocks it."""
    line, task = lost.line, instance.tasks[lost.line.tasks[0]]
    wave = f"{task.frequency} kHz" if task.frequency else instance.bands[task.band]
    what = f"{line.id}: {show_times(instance, line)}, {wave}, worth {show_value(lost.worth)}"
    return one_line(what), one_line(f"blocked: {lost.blocked_by}")


def past_midnight_note(instance: Instance, assignment: Assignment) -> str | None:
    """A warning, if a day by the clock cannot be aired again the next day as it is planned."""
    clock = instance.clock
    if instance.cycle is not None or not isinstance(clock.origin, time):
        return None
    midnight = clock.day - clock.since_midnight
    last_start = max((task.start for task in instance.tasks), default=0)
    one_day = last_start + clock.since_midnight < _HOURS_IN_A_BROADCAST_DAY * clock.hour
    spans, outages = defaultdict(list), defaultdict(list)
    for outage in instance.outages:
        outages[outage.equipment].append((outage.start, outage.end, "an outage"))
    for task, e in zip(instance.tasks, assignment, strict=False):
        spans[e].append((task.start, task.end, str(task.id)))
    clashes = []
    for e, name in enumerate(instance.equipment):
        clashes += [
            f"{late} runs into {other} on {name}"
            for start, end, late in spans[e]
            if end > midnight and (one_day or start < midnight)
            for first, last, other in spans[e] + outages[e]
            if first < end - clock.day and start - clock.day < last and other != late
        ]
    if not clashes:
        return None
    return (
        f"If this day repeats, then after midnight {listed(map(one_line, clashes), 5)}. "
        "To plan for that, give --repeat day."
    )


def _counts(result: Solution) -> list[str]:
    parts = []
    if result.unassigned:
        parts.append(f"{counted(len(result.unassigned), 'task')} left out")
    if result.most_placed is not None and result.most_placed > result.placed:
        parts.append(f"{result.placed:,} placed of at most {result.most_placed:,}")
    if result.moves is not None:
        parts.append(f"{counted(len(result.moves), 'task')} moved")
    return parts


def _left_out(instance: Instance, result: Solution, width: int) -> str:
    if not (lost := left_out_lines(instance, result)):
        return ""
    lines = ["Left out:"]
    for each in lost[:_MOST_LISTED]:
        what, why = describe_left_out(instance, each)
        lines += [_item(what, width), wrapped(why.split(), width, "    ", "    ")]
    return "\n".join(lines + _rest(len(lost)))


def _exceptions(instance: Instance, result: Solution, width: int) -> str:
    rows = exception_rows(instance, result)[1:]
    if not rows:
        return "No exceptions: the kept plan can be aired as it is."
    cells = [
        [one_line(str(cell)) for cell in (day or "", time, line, old or "-", new or "left out")]
        for day, time, line, old, new, *_ in rows[:_MOST_LISTED]
    ]
    listing = table(EXCEPTION_COLUMNS, cells, width)
    return "\n".join(["Exceptions to the kept plan:", listing, *_rest(len(rows))])


def _moves(instance: Instance, result: Solution, width: int) -> str:
    if not result.moves:
        return ""
    rows = [
        f"{move.line.id}: {show_times(instance, move.line)}, from {move.was_on} "
        + (f"to {move.now_on}" if move.now_on else "and now left out")
        + ("" if move.change is None else f", value {_signed(move.change)}")
        for move in moved_lines(instance, result)
    ]
    known = [move for move in result.moves if move.change is not None]
    effect = f"changes the value by {_signed(total_change(known) or 0)}"
    if len(known) == len(result.moves):
        return _listing(f"Moved, which {effect}:", rows, width)
    unknown = "the values no longer say what they were worth"
    if not known:
        return _listing(f"Moved ({unknown}):", rows, width)
    rest = counted(len(result.moves) - len(known), "task")
    return _listing(f"Moved, which {effect}, apart from {rest} ({unknown}):", rows, width)


def _signed(change: float) -> str:
    return "+" * (change > 0) + show_value(change)


def _listing(title: str, rows: list[str], width: int) -> str:
    items = (_item(row, width) for row in rows[:_MOST_LISTED])
    return "\n".join([wrapped(title.split(), width), *items, *_rest(len(rows))])


def _item(text: str, width: int) -> str:
    return wrapped(text.split(), width, "  ", "    ")


def _rest(count: int) -> list[str]:
    rest = count - _MOST_LISTED
    return [f"  and {rest:,} more; --output plan.xlsx has all"] if rest > 0 else []
