"""Periods as a person reads them: numbers, clock times, or dates with times."""

from datetime import datetime, time, timedelta

DAY = 24 * 60
WEEK = 7 * DAY
CYCLES = {"day": DAY, "week": WEEK}
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

Origin = datetime | time | None
"""What period 0 stands for. With a date or a time of day, periods are minutes since then."""


def show_period(period: int, origin: Origin) -> str:
    """`17`, `06:30`, `01:00+1` (on the next day) or `2026-07-20 06:30`."""
    if origin is None:
        return str(period)
    if isinstance(origin, datetime):
        return (origin + timedelta(minutes=period)).isoformat(" ", "minutes")
    days, minute = divmod(minute_of_day(origin) + period, DAY)
    return f"{minute // 60:02}:{minute % 60:02}" + (f"{days:+}" if days else "")


def show_ends(start: int, end: int, origin: Origin) -> tuple[str, str]:
    """The start and end of a span, as a timetable writes them: `23:00` to `24:00` or `01:00`."""
    first, last = show_period(start, origin), show_period(end, origin)
    if isinstance(origin, time) and len(first) == len("00:00"):
        if last == "00:00+1":
            return first, "24:00"
        if end - start < DAY:
            return first, last.removesuffix("+1")
    return first, last


def show_span(start: int, end: int, origin: Origin) -> str:
    """A span of time for a sentence."""
    first, last = show_ends(start, end, origin)
    if origin is None:
        return f"period {first}" if end == start + 1 else f"periods {first} to {last}"
    if isinstance(origin, datetime) and first[:10] == last[:10]:
        last = last[11:]
    return f"{first} to {last}"


def minute_of_day(moment: datetime | time) -> int:
    """Minutes since midnight."""
    return moment.hour * 60 + moment.minute
