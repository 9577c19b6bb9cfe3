"""Cutting a schedule's time into panels with round ticks, for the terminal and the Gantt chart."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import count

from dstt_cli.model.clock import DAY, WEEKDAYS, Origin, minute_of_day, show_period
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import is_weekly, minute_of_week

_CLOCK_STEPS = (1, 5, 10, 15, 30, 60, 120, 180, 360, 720, DAY, 2 * DAY, 7 * DAY)
_TASKS_IN_A_ROW = 12
_LONGEST_BY_CLOCK = 3660 * DAY


@dataclass(frozen=True)
class Panel:
    """Periods [start, end)."""

    start: int
    end: int
    origin: Origin
    weekday: int | None = None
    """In a weekly plan, the day on which it starts."""

    def share(self, period: int) -> float:
        """How far along the panel a period is, from 0 to 1; exact for periods of any magnitude."""
        return (min(max(period, self.start), self.end) - self.start) / (self.end - self.start)

    def ticks(self, most: int) -> list[tuple[int, str]]:
        """At most about this many round periods, each with its label."""
        steps = (k * 10**power for power in count() for k in (1, 2, 5))
        step = next(step for step in steps if step * most >= self.end - self.start)
        shift = 0
        if self.origin is not None:
            shift, least = minute_of_day(self.origin), -((self.start - self.end) // most)
            step = next((step for step in _CLOCK_STEPS if step >= least), -(-least // DAY) * DAY)
        first = self.start + -(self.start + shift) % min(step, DAY if self.origin else step)
        return [(period, self._label(period)) for period in range(first, self.end + 1, step)]

    @property
    def title(self) -> str:
        """The day on which the panel starts, if it has one."""
        if self.weekday is not None:
            return WEEKDAYS[self.weekday]
        if isinstance(self.origin, datetime):
            return f"{self.origin + timedelta(minutes=self.start):%a %Y-%m-%d}"
        return ""

    def _label(self, period: int) -> str:
        if self.weekday is not None:
            day, minute = divmod(period, DAY)
            if self.end - self.start > DAY and not minute:
                return WEEKDAYS[day % len(WEEKDAYS)][:3]
            return "24:00" if period == self.end else show_period(minute, self.origin)
        text = show_period(period, self.origin)
        if isinstance(self.origin, datetime):
            return text[5:10] if text[11:16] == "00:00" else text[11:16]
        return "24:00" if text == "00:00+1" else text


def pieces(instance: Instance, start: int, end: int) -> list[tuple[int, int]]:
    """Where a span is on the panels. What runs off the end of a cycle comes in at its start."""
    if (cycle := instance.cycle) is None:
        return [(start, end)]
    first = minute_of_week(instance, start) if is_weekly(instance) else start % cycle
    last = first + min(end - start, cycle)
    return [(first, last), (first - cycle, last - cycle)] if last > cycle else [(first, last)]


def panels_of(instance: Instance, most: int) -> list[Panel]:
    """Up to `most` panels, with about a dozen tasks in a row of each; whole days if dated."""
    if is_weekly(instance):
        days = -(-len(WEEKDAYS) // most)
        firsts = range(0, len(WEEKDAYS), days)
        return [Panel(d * DAY, min(d + days, len(WEEKDAYS)) * DAY, time(0), d) for d in firsts]
    if instance.cycle is not None:
        return _panels_of_cycle(instance, instance.cycle, most)
    start = min((task.start for task in instance.tasks), default=0)
    end = max((task.end for task in instance.tasks), default=1)
    length = -((start - end) // _wanted(instance, most))
    if instance.origin is not None and end - start > 1.5 * DAY:
        start -= (start + minute_of_day(instance.origin)) % DAY
        days = -((start - end) // DAY)
        length = DAY * -(-days // most) if len(instance.tasks) > 3 * days else end - start
    ends = range(start + length, end + length, length)
    try:
        show_period(start, instance.origin), show_period(ends[-1], instance.origin)
    except OverflowError:
        return [Panel(min(task.start for task in instance.tasks), end, instance.origin)]
    return [Panel(last - length, last, instance.origin) for last in ends]


def _wanted(instance: Instance, most: int) -> int:
    return min(max(len(instance.tasks) // (_TASKS_IN_A_ROW * len(instance.equipment)), 1), most)


def _panels_of_cycle(instance: Instance, cycle: int, most: int) -> list[Panel]:
    """Panels of one length that make up the cycle exactly, so that its ends meet."""
    origin = instance.origin if cycle < _LONGEST_BY_CLOCK else None
    unit = 1 if origin is None else 60 if cycle <= DAY else DAY
    counts = range(1, _wanted(instance, most) + 1)
    length = cycle // max((n for n in counts if cycle % (n * unit) == 0), default=1)
    # A day that repeats is no particular date.
    origin = origin.time() if isinstance(origin, datetime) and cycle <= DAY else origin
    return [Panel(start, start + length, origin) for start in range(0, cycle, length)]
