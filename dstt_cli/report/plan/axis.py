"""Cutting a schedule's time into panels with round ticks, for the terminal and the Gantt chart."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count

from dstt_cli.model.clock import DAY, Origin, minute_of_day, show_period
from dstt_cli.model.instance import Instance

_CLOCK_STEPS = (1, 5, 10, 15, 30, 60, 120, 180, 360, 720, DAY, 2 * DAY, 7 * DAY)
_TASKS_IN_A_ROW = 12


@dataclass(frozen=True)
class Panel:
    """Periods [start, end)."""

    start: int
    end: int
    origin: Origin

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
        if isinstance(self.origin, datetime):
            return f"{self.origin + timedelta(minutes=self.start):%a %Y-%m-%d}"
        return ""

    def _label(self, period: int) -> str:
        text = show_period(period, self.origin)
        if isinstance(self.origin, datetime):
            return text[5:10] if text[11:16] == "00:00" else text[11:16]
        return "24:00" if text == "00:00+1" else text


def panels_of(instance: Instance, most: int) -> list[Panel]:
    """Up to `most` panels, with about a dozen tasks in a row of each; whole days if dated."""
    start = min((task.start for task in instance.tasks), default=0)
    end = max((task.end for task in instance.tasks), default=1)
    wanted = min(max(len(instance.tasks) // (_TASKS_IN_A_ROW * len(instance.equipment)), 1), most)
    length = -((start - end) // wanted)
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
