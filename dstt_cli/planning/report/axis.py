"""Cutting a schedule's time into panels with round ticks, for the terminal and the Gantt chart."""

from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count

from dstt_cli.model.clock import DAY, WEEKDAYS, Clock
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import is_weekly

_TICK_MINUTES = (1, 5, 10, 15, 30, 60, 120, 180, 360, 720, DAY, 2 * DAY, 7 * DAY)
_TASKS_IN_A_ROW = 12
# A longer cycle is shown in period numbers, since its dates might not exist.
_MOST_DAYS_BY_CLOCK = 3660


@dataclass(frozen=True)
class Panel:
    """The periods [start, end), which are drawn side by side."""

    start: int
    end: int
    clock: Clock
    weekday: int | None = None
    """In a weekly plan, the day on which it starts."""

    def share(self, period: int) -> float:
        """How far along the panel a period is, from 0 to 1; exact for periods of any magnitude."""
        return (min(max(period, self.start), self.end) - self.start) / (self.end - self.start)

    def ticks(self, most: int) -> list[tuple[int, str]]:
        """At most about this many round periods, each with its label."""
        clock, least = self.clock, -((self.start - self.end) // most)
        if clock.origin is None:
            steps = (k * 10**power for power in count() for k in (1, 2, 5))
            step = next(step for step in steps if step >= least)
            first = self.start + -self.start % step
        else:
            steps = (minutes * clock.minute for minutes in _TICK_MINUTES)
            whole_days = -(-least // clock.day) * clock.day
            step = next((step for step in steps if step >= least), whole_days)
            first = self.start + -(self.start + clock.since_midnight) % min(step, clock.day)
        return [(period, self._label(period)) for period in range(first, self.end + 1, step)]

    @property
    def title(self) -> str:
        """The day on which the panel starts, if it has one."""
        if self.weekday is not None:
            return WEEKDAYS[self.weekday]
        if isinstance(self.clock.origin, datetime):
            return f"{self.clock.origin + self.clock.length(self.start):%a %Y-%m-%d}"
        return ""

    def _label(self, period: int) -> str:
        # Ticks are on whole minutes, so they need no seconds.
        minutes, minute = Clock(self.clock.origin), period // self.clock.minute
        if self.weekday is not None:
            day, minute = divmod(minute, DAY)
            if self.end - self.start > self.clock.day and not minute:
                return WEEKDAYS[day % len(WEEKDAYS)][:3]
            return "24:00" if period == self.end else minutes.show(minute)
        text = minutes.show(minute)
        if isinstance(minutes.origin, datetime):
            return text[5:10] if text[11:16] == "00:00" else text[11:16]
        return "24:00" if text == "00:00+1" else text


def pieces(instance: Instance, start: int, end: int) -> list[tuple[int, int]]:
    """Where a span is on the panels. What runs off the end of a cycle comes in at its start."""
    cycle = instance.cycle
    if cycle is None:
        return [(start, end)]
    first = instance.clock.in_week(start) if is_weekly(instance) else start % cycle
    last = first + min(end - start, cycle)
    return [(first, last), (first - cycle, last - cycle)] if last > cycle else [(first, last)]


def panels_of(instance: Instance, most: int) -> list[Panel]:
    """Up to `most` panels, with about a dozen tasks in a row of each; whole days if dated."""
    clock, day = instance.clock, instance.clock.day
    if is_weekly(instance):
        days = -(-len(WEEKDAYS) // most)
        return [
            Panel(first * day, min(first + days, len(WEEKDAYS)) * day, clock.from_midnight, first)
            for first in range(0, len(WEEKDAYS), days)
        ]
    if instance.cycle is not None:
        return _panels_of_cycle(instance, instance.cycle, most)
    start = min((task.start for task in instance.tasks), default=0)
    end = max((task.end for task in instance.tasks), default=1)
    length = -((start - end) // _panel_count(instance, most))
    if clock.origin is not None and end - start > 1.5 * day:
        start -= (start + clock.since_midnight) % day
        days = -((start - end) // day)
        length = day * -(-days // most) if len(instance.tasks) > 3 * days else end - start
    ends = range(start + length, end + length, length)
    try:
        clock.show(start), clock.show(ends[-1])
    except OverflowError:
        return [Panel(min(task.start for task in instance.tasks), end, clock)]
    return [Panel(last - length, last, clock) for last in ends]


def _panel_count(instance: Instance, most: int) -> int:
    return min(max(len(instance.tasks) // (_TASKS_IN_A_ROW * len(instance.equipment)), 1), most)


def _panels_of_cycle(instance: Instance, cycle: int, most: int) -> list[Panel]:
    """Panels of one length that make up the cycle exactly, so that its ends meet."""
    clock = instance.clock if cycle < _MOST_DAYS_BY_CLOCK * instance.clock.day else Clock(None)
    unit = 1 if clock.origin is None else clock.hour if cycle <= clock.day else clock.day
    counts = range(1, _panel_count(instance, most) + 1)
    length = cycle // max((n for n in counts if cycle % (n * unit) == 0), default=1)
    if isinstance(clock.origin, datetime) and cycle <= clock.day:
        clock = replace(clock, origin=clock.origin.time())  # A day that repeats has no date.
    return [Panel(start, start + length, clock) for start in range(0, cycle, length)]
