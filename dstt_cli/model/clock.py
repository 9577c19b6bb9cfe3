"""Periods as a person reads them: numbers, clock times, or dates with times.

Inside an instance, every time is a whole number of periods. With the origin 00:00 and the unit
`minute`, period 390 is shown as 06:30. `text_times.py` goes the other way, from text to periods.
"""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cached_property

# These three are in minutes. `Clock.day` and `Clock.week` are in an instance's own periods.
DAY = 24 * 60
WEEK = 7 * DAY
CYCLES = {"day": DAY, "week": WEEK}

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
PERIODS_IN_MINUTE = {"minute": 1, "second": 60, "millisecond": 60_000}
"""The units that a period can have, where there is an origin."""
_LENGTHS = {unit: timedelta(minutes=1) / count for unit, count in PERIODS_IN_MINUTE.items()}

Origin = datetime | time | None
"""What period 0 stands for: a date with a time, a time of day, or nothing but a number."""


@dataclass(frozen=True)
class Clock:
    """What an instance's periods stand for: so many of the `unit` after the `origin`."""

    origin: Origin
    unit: str = "minute"

    @cached_property
    def minute(self) -> int:
        """The periods in a minute."""
        return PERIODS_IN_MINUTE[self.unit]

    @cached_property
    def hour(self) -> int:
        """The periods in an hour."""
        return 60 * self.minute

    @cached_property
    def day(self) -> int:
        """The periods in a day."""
        return DAY * self.minute

    @cached_property
    def week(self) -> int:
        """The periods in a week."""
        return WEEK * self.minute

    @cached_property
    def calendar(self) -> range | None:
        """The periods that fall in the years 1 to 9999, if the origin has a date."""
        if not isinstance(self.origin, datetime):
            return None
        origin = self.origin.replace(tzinfo=None)
        before = (origin - datetime.min) // self.length(1)
        after = (datetime.max - origin) // self.length(1)
        return range(-before, after + 1)

    @property
    def since_midnight(self) -> int:
        """The periods from the midnight before the origin until the origin."""
        if self.origin is None:
            return 0
        return self.origin.hour * self.hour + self.origin.minute * self.minute

    @property
    def offset(self) -> int | None:
        """The minutes that the origin is ahead of UTC, if it has a zone."""
        offset = self.origin.utcoffset() if self.origin else None
        return None if offset is None else offset // timedelta(minutes=1)

    @property
    def from_midnight(self) -> "Clock":
        """A clock with the same unit whose period 0 is 00:00, to show a time of day."""
        return Clock(time(0), self.unit)

    def length(self, periods: int) -> timedelta:
        """How long so many periods last."""
        return _LENGTHS[self.unit] * periods

    def in_week(self, period: int) -> int:
        """The periods since Monday 00:00. An origin that has no date is on a Monday."""
        weekday = self.origin.weekday() if isinstance(self.origin, datetime) else 0
        return (weekday * self.day + self.since_midnight + period) % self.week

    def show(self, period: int) -> str:
        """`17`, `06:30`, `01:00+1` (on the next day) or `2026-07-20 06:30`.

        With a finer unit than a minute, every time shows it, as in `06:30:00` or `06:30:00.000`.
        """
        if self.origin is None:
            return str(period)
        timespec = f"{self.unit}s"
        if isinstance(self.origin, datetime):
            return (self.origin + self.length(period)).isoformat(" ", timespec)
        days, in_day = divmod(self.since_midnight + period, self.day)
        time_of_day = (datetime.min + self.length(in_day)).time()
        text = time_of_day.isoformat(timespec)
        return f"{text}{days:+}" if days else text

    def show_ends(self, start: int, end: int) -> tuple[str, str]:
        """A start and an end as a timetable writes them: `23:00` to `24:00` or `01:00`."""
        first, last = self.show(start), self.show(end)
        starts_on_first_day = 0 <= self.since_midnight + start < self.day
        if isinstance(self.origin, time) and starts_on_first_day:
            if self.since_midnight + end == self.day:
                return first, "24" + last.removeprefix("00").removesuffix("+1")
            if end - start < self.day:
                return first, last.removesuffix("+1")
        return first, last

    def show_span(self, start: int, end: int) -> str:
        """A span of time for a sentence. A date that both ends share is shown once."""
        first, last = self.show_ends(start, end)
        if self.origin is None:
            return f"period {first}" if end == start + 1 else f"periods {first} to {last}"
        if isinstance(self.origin, datetime):
            start_date = first.split()[0]
            last = last.removeprefix(f"{start_date} ")
        return f"{first} to {last}"
