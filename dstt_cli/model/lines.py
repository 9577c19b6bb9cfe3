"""The lines of a weekly schedule: one row of a planner's file, and its task on each of its days.

The task of the line `News` on Tuesdays has the id `News Tue`. Lines are found again from that, so
an instance stores nothing but its tasks.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from dstt_cli.model.clock import WEEKDAYS
from dstt_cli.model.instance import Instance
from dstt_cli.model.tasks import id_on_day


@dataclass(frozen=True)
class Line:
    """Tasks of one series that differ only in their day; or any other task, on its own."""

    id: str
    tasks: tuple[int, ...]
    days: tuple[int, ...]
    """Each task's weekday, with 0 for Monday; empty unless the instance is weekly."""


def is_weekly(instance: Instance) -> bool:
    """Whether it repeats each week by the clock. Without a date, the first day is a Monday."""
    return instance.cycle == instance.clock.week and instance.origin is not None


def cycle_name(instance: Instance) -> str:
    """What to call one cycle: `week`, `day` or `cycle`."""
    names = {instance.clock.week: "week", instance.clock.day: "day"}
    return "cycle" if instance.origin is None else names.get(instance.cycle or 0, "cycle")


def weekday_of(instance: Instance, period: int) -> int | None:
    """A period's weekday, with 0 for Monday; None unless the instance is weekly."""
    return instance.clock.in_week(period) // instance.clock.day if is_weekly(instance) else None


def real_monday(instance: Instance) -> date | None:
    """The first date of the real week for which a weekly instance is planned, if there is one."""
    return instance.week_of if is_weekly(instance) else None


def first_period(instance: Instance) -> int:
    """The period at which the real week begins, or else 0."""
    monday = real_monday(instance)
    if monday is None:
        return 0
    origin = instance.origin
    days = (monday - origin.date()).days if isinstance(origin, datetime) else 0
    return days * instance.clock.day - instance.clock.since_midnight


def date_of(instance: Instance, period: int) -> date | None:
    """A period's date, if the instance is planned for a real week."""
    monday = real_monday(instance)
    if monday is None:
        return None
    return monday + timedelta((period - first_period(instance)) // instance.clock.day)


def lines_of(instance: Instance) -> list[Line]:
    """The lines, in the order of their first tasks."""
    tasks, clock = instance.tasks, instance.clock
    if not is_weekly(instance):
        return [Line(str(task.id), (j,), ()) for j, task in enumerate(tasks)]
    days = [clock.in_week(task.start) // clock.day for task in tasks]
    groups: dict[str, list[int]] = defaultdict(list)
    for j, task in enumerate(tasks):
        stem = str(task.id)[:-4]
        if task.series is not None and task.id == id_on_day(stem, days[j]):
            groups[stem].append(j)
    taken = Counter(task.id for task in tasks)
    stem_of = {}
    for stem, members in groups.items():
        alike = {
            replace(t, id=None, start=t.start % clock.day, end=t.end - t.start)
            for t in (tasks[j] for j in members)
        }
        if len(alike) == 1 and stem.strip() and not taken[stem]:
            stem_of.update(dict.fromkeys(members, stem))
    lines = []
    for j, task in enumerate(tasks):
        members = groups[stem_of[j]] if j in stem_of else [j]
        if members[0] == j:
            name = stem_of.get(j, str(task.id))
            lines.append(Line(name, tuple(members), tuple(days[k] for k in members)))
    return lines


def line_names(instance: Instance, tasks: Iterable[int]) -> list[str]:
    """The lines of the planner's file that these tasks come from, in the file's order."""
    if not is_weekly(instance):
        return [instance.task_name(j) for j in sorted(tasks)]
    wanted = set(tasks)
    return [line.id for line in lines_of(instance) if wanted.intersection(line.tasks)]


def show_moment(instance: Instance, period: int) -> str:
    """A moment for a sentence: `in period 4`, `at 14:00` or `on Tuesday at 14:00`."""
    clock = instance.clock
    if is_weekly(instance):
        day, since_midnight = divmod(clock.in_week(period), clock.day)
        return f"on {WEEKDAYS[day]} at {clock.from_midnight.show(since_midnight)}"
    return f"{'in period' if instance.origin is None else 'at'} {clock.show(period)}"


def show_when(instance: Instance, start: int, end: int) -> str:
    """A span of time for a sentence; in a weekly instance, with the day's name."""
    clock = instance.clock
    if not is_weekly(instance):
        return clock.show_span(start, end)
    day, since_midnight = divmod(clock.in_week(start), clock.day)
    first, last = clock.from_midnight.show_ends(since_midnight, since_midnight + end - start)
    return f"{WEEKDAYS[day]} {first} to {last}"
