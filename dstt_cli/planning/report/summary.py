"""A plan in words: its value, what it leaves out or moves, and what to beware of."""

from collections import defaultdict
from datetime import time

from dstt_cli.files.csv_writing import Cell
from dstt_cli.model.errors import counted, listed
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import show_moment
from dstt_cli.model.names import one_line
from dstt_cli.model.schedule import Assignment, Solution
from dstt_cli.planning.plans.changes import change_rows, exception_rows
from dstt_cli.planning.plans.rows import (
    LeftOutLine,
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
    """What is left out and what has changed. The last line says how good the plan is."""
    blocks = [_left_out(instance, result, width)]
    if result.once:
        blocks.append(_exceptions(instance, result, width))
    else:
        blocks += [_changed_lines(instance, result, width), _moves(instance, result, width)]
    for warning in result.warnings:
        blocks.append(wrapped(["Warning:", *warning.split()], width, "", "  "))
    last = headline(result)
    if len(last) > width:
        counts = wrapped(", ".join(_counts(result)).split(), width)
        last = f"{counts}\n{headline(result, counts=False)}".lstrip()
    return between.join(filter(None, [*blocks, last]))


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
    lost = left_out_lines(instance, result)
    if not lost:
        return ""
    lines = ["Left out:"]
    for each in lost[:_MOST_LISTED]:
        what, why = describe_left_out(instance, each)
        lines += [_item(what, width), wrapped(why.split(), width, "    ", "    ")]
    return "\n".join(lines + _rest(len(lost)))


def _exceptions(instance: Instance, result: Solution, width: int) -> str:
    if not result.changes and result.follows_lists:
        return "No further exceptions: the issued lists hold as they are."
    if not result.changes:
        return "No exceptions: the kept plan can be aired as it is."
    plan = "the kept plan and the issued lists" if result.follows_lists else "the kept plan"
    since = f", made {show_moment(instance, result.past.now)}" if result.past else ""
    records = _records(exception_rows(instance, result, details=False))
    return _table_of_changes(f"Exceptions to {plan}{since}:", "day", records, width)


def _changed_lines(instance: Instance, result: Solution, width: int) -> str:
    """The changes that are no mere moves, which have a listing of their own."""
    records = _records(change_rows(instance, result))
    records = [each for each in records if each["change"] not in ("moved", "left out")]
    return _table_of_changes("New, gone or changed:", "days", records, width) if records else ""


def _records(rows: list[list[Cell]]) -> list[dict[Cell, Cell]]:
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def _table_of_changes(title: str, day: str, records: list[dict[Cell, Cell]], width: int) -> str:
    """A row for each change. Below them come the frequencies that the shift does not have yet."""
    shown = records[:_MOST_LISTED]
    columns = [day, "date", "time", "line", "from", "to", "change"]
    columns = [key for key in columns if key not in (day, "date") or shown[0].get(key)]
    cells = [[one_line(str(record[key] or "-")) for key in columns] for record in shown]
    notes: dict[str, None] = {}
    for record in shown:
        wave = f"{record['frequency']} kHz" if record.get("frequency") else record["band"]
        if record["change"] == "changed":
            notes[f"{record['line']} is on {wave}, and was {record['was']}."] = None
        elif record["change"] == "added":
            notes[f"{record['line']} is on {wave}."] = None
    lines = [wrapped(title.split(), width), table(columns, cells, width), *_rest(len(records))]
    return "\n".join(lines + [wrapped(note.split(), width, "", "  ") for note in notes])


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
    return f"+{show_value(change)}" if change > 0 else show_value(change)


def _listing(title: str, rows: list[str], width: int) -> str:
    items = (_item(row, width) for row in rows[:_MOST_LISTED])
    return "\n".join([wrapped(title.split(), width), *items, *_rest(len(rows))])


def _item(text: str, width: int) -> str:
    return wrapped(text.split(), width, "  ", "    ")


def _rest(count: int) -> list[str]:
    rest = count - _MOST_LISTED
    return [f"  and {rest:,} more; --output plan.xlsx has all"] if rest > 0 else []
