"""Recognising a period in a saved plan, however a spreadsheet has restyled it."""

from datetime import datetime

from dstt_cli.formats.tables.numbers import readings
from dstt_cli.formats.tables.times.cell import Moment, any_moment, hhmm, serial_date
from dstt_cli.model.clock import DAY, Origin, minute_of_day


def means(cell: str, period: int, origin: Origin, start: int | None = None) -> bool:
    """Whether a cell is this period. For an end, `start` is the period that it follows."""
    numbers = set(readings(cell).values())
    if origin is None:
        return period in numbers
    moments = [any_moment(cell), *(serial_date(float(number)) for number in numbers)]
    moments += [Moment(hhmm(int(n))) for n in numbers if n == int(n) and hhmm(int(n)) is not None]
    return any(_is_at(moment, period, origin, start) for moment in moments if moment)


def _is_at(moment: Moment, period: int, origin: Origin, start: int | None) -> bool:
    assert origin is not None
    offset, minutes = origin.utcoffset(), moment.minutes or 0
    if moment.zone is not None and offset is not None:
        if isinstance(moment.zone, str):
            return False
        minutes += int(offset.total_seconds()) // 60 - moment.zone
    wanted = minute_of_day(origin) + period
    if isinstance(origin, datetime):
        if not moment.dates:
            return 0 <= minutes <= DAY and (minutes - wanted) % DAY == 0
        days = (day - origin.toordinal() for day in moment.dates.values())
        return any(day * DAY + minutes == wanted for day in days)
    if moment.dates:
        return False
    # An end with no day of its own is the next such time after the start.
    follows = start is not None and 0 <= minutes <= DAY and period - start <= DAY
    return minutes == wanted or (follows and (minutes - wanted) % DAY == 0)
