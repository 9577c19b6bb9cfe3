"""The times in a plan's cells, and `--now`, as periods of an instance."""

from datetime import date, datetime, time
from numbers import Integral
from typing import NoReturn

from dstt_cli.model.errors import InputError, quoted
from dstt_cli.model.instance import Instance
from dstt_cli.model.limits import MAX_PERIOD_DIGITS
from dstt_cli.model.lines import date_of, first_period, is_weekly, real_monday
from dstt_cli.model.rules import in_cycle
from dstt_cli.timetables.tables.numbers import numbers_in
from dstt_cli.timetables.tables.times import (
    DAY_MS,
    MINUTE_MS,
    Moment,
    any_moment,
    hhmm,
    serial_date,
)
from dstt_cli.timetables.tables.zones import zone_named


def in_week_from(instance: Instance, first: int, period: int) -> int:
    """The period that repeats this one in the week, or other cycle, that begins at `first`."""
    return first + in_cycle(instance, period - first)


def span_in(
    instance: Instance, start: str, end: str, day: int | None, near: int = 0
) -> tuple[int, int] | None:
    """The periods of two cells, however a spreadsheet has restyled them; None if they are no times.

    `day` is their weekday in a weekly plan. A date that is missing or has two readings is taken to
    be the nearest to the period `near`.
    """
    if instance.origin is None:
        numbers = [numbers_in(cell).get("point") for cell in (start, end)]
        periods = [int(number) for number in numbers if number is not None]
        return (periods[0], periods[1]) if len(periods) == 2 and periods[0] < periods[1] else None
    first = _moment(start)
    last = _moment(end)
    if first is None or last is None:
        return None
    length = (last.time or 0) - (first.time or 0)
    if first.dates and last.dates:
        length += (_date(instance, last, near) - _date(instance, first, near)) * DAY_MS
    if length <= 0:
        length = length % DAY_MS or DAY_MS
    period = _period(instance, first, near) if day is None else on_day(instance, day, first.time)
    return period, period - (-length // _period_ms(instance))


def date_in(instance: Instance, cell: str) -> date | None:
    """The date in a cell, if it has one."""
    moment = _moment(cell)
    if moment is None or not moment.dates:
        return None
    return date.fromordinal(_date(instance, moment, first_period(instance)))


def on_day(instance: Instance, day: int, milliseconds: int | None = 0) -> int:
    """The period of a weekday and a time of day, in the week that is planned."""
    clock = instance.clock
    since_monday = day * clock.day + (milliseconds or 0) // _period_ms(instance)
    return in_week_from(instance, first_period(instance), since_monday - clock.in_week(0))


def period_of_now(instance: Instance, now: object) -> int:
    """The period that `now` names. In a repeating plan it lies in the cycle that is planned."""
    if isinstance(now, bool) or not isinstance(now, str | Integral | datetime | time):
        _refuse(instance, now)
    text = now.isoformat(timespec="seconds") if isinstance(now, datetime | time) else str(now)
    text = text.strip()
    if text.removeprefix("-").isdecimal() and len(text) <= MAX_PERIOD_DIGITS:
        return in_week_from(instance, first_period(instance), int(text))
    moment = any_moment(text)
    if instance.origin is None or moment is None or len(moment.days or ()) > 1:
        _refuse(instance, now)
    if moment.time is None:
        _refuse(instance, now)
    if len(set((moment.dates or {}).values())) > 1:
        raise InputError(f"--now: {quoted(text)} could be two dates; write it as YYYY-MM-DD HH:MM")
    if moment.zone is not None:
        moment = moment._replace(time=moment.time + _zone_shift(instance, moment, text), zone=None)
    if is_weekly(instance):
        return _now_in_a_week(instance, moment, text)
    period = _period(instance, moment, near=0)
    if isinstance(instance.origin, datetime) and instance.cycle is None and not moment.dates:
        return _now_among_dates(instance, moment, period, text)
    return in_week_from(instance, 0, period)


def _now_in_a_week(instance: Instance, moment: Moment, text: str) -> int:
    if moment.days:
        return on_day(instance, moment.days[0], moment.time)
    if not moment.dates:
        _refuse(instance, text)
    ordinal = _date(instance, moment, 0)
    period = on_day(instance, date.fromordinal(ordinal).weekday(), moment.time)
    planned = date_of(instance, period)
    if planned is not None and planned.toordinal() != ordinal + (moment.time or 0) // DAY_MS:
        raise InputError(f"--now: {text} is not in the week of {real_monday(instance)}")
    return period


def _now_among_dates(instance: Instance, moment: Moment, period: int, text: str) -> int:
    """A time with no date must fit just one of the days that have tasks."""
    clock = instance.clock
    days = {
        (moment_on_air + clock.since_midnight) // clock.day
        for task in instance.tasks
        for moment_on_air in (task.start, task.end - 1)
    }
    periods = [period + day * clock.day for day in days]
    if moment.days:
        periods = [each for each in periods if clock.in_week(each) // clock.day in moment.days]
    if len(periods) != 1:
        _refuse(instance, text)
    return periods[0]


def _zone_shift(instance: Instance, moment: Moment, text: str) -> int:
    """The milliseconds that the plan's clock is ahead of a moment's."""
    own = instance.clock.offset
    zone = zone_named(instance.time_zone or "") if own is None else own
    if isinstance(zone, int) and isinstance(moment.zone, int):
        return (zone - moment.zone) * MINUTE_MS
    raise InputError(f"--now: give {quoted(text)} by the plan's own clock, without a time zone")


def _refuse(instance: Instance, now: object) -> NoReturn:
    if instance.origin is None:
        example = "a period, such as 12"
    elif is_weekly(instance):
        example = 'a day and a time, such as "Tue 19:00" or "2026-07-21 19:00"'
    elif isinstance(instance.origin, datetime):
        example = 'a date and a time, such as "2026-07-21 19:00"'
    else:
        example = "a time, such as 19:00"
    raise InputError(f"--now: expected {example}, not {quoted(now)}")


def _moment(cell: str) -> Moment | None:
    """A time or a date, also where a spreadsheet has made a number of it."""
    number = numbers_in(cell).get("point")
    if number is None:
        return any_moment(cell)
    milliseconds = hhmm(int(number)) if number == int(number) else None
    return serial_date(number) if milliseconds is None else Moment(milliseconds)


def _period_ms(instance: Instance) -> int:
    return MINUTE_MS // instance.clock.minute


def _period(instance: Instance, moment: Moment, near: int) -> int:
    clock = instance.clock
    milliseconds = moment.time or 0
    if isinstance(moment.zone, int) and clock.offset is not None:
        milliseconds += (clock.offset - moment.zone) * MINUTE_MS
    if isinstance(instance.origin, datetime):
        milliseconds += (_date(instance, moment, near) - instance.origin.toordinal()) * DAY_MS
    return milliseconds // _period_ms(instance) - clock.since_midnight


def _date(instance: Instance, moment: Moment, near: int) -> int:
    """A moment's date as an ordinal."""
    clock = instance.clock
    if isinstance(instance.origin, datetime):
        nearby = instance.origin.toordinal() + (clock.since_midnight + near) // clock.day
    else:
        nearby = (instance.week_of or date.min).toordinal()
    readings = (moment.dates or {}).values()
    return min(readings, key=lambda ordinal: abs(ordinal - nearby), default=nearby)
