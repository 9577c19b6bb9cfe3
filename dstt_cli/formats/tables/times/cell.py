"""One cell that names a moment, or two: a clock time, a date, or a date with a time."""

import contextlib
import re
from datetime import date, datetime
from typing import NamedTuple

from dstt_cli.formats.tables.numbers import CellError, readings
from dstt_cli.formats.tables.times.spellings import beginnings, halves, plain, spelled
from dstt_cli.formats.tables.times.zones import ZONES, Zone, offset_of
from dstt_cli.model.clock import DAY, WEEKDAYS
from dstt_cli.model.errors import quoted

ORDERS = ("dmy", "mdy")
NOON = DAY // 2

_LONGEST = 80
_LAST_HOUR = 47
"""Broadcasters count on past midnight, as in 25:30. Beyond the next day it is a slip."""
_PLAIN_CLOCK = re.compile(r"[012]\d:[0-5]\d", re.ASCII)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::00)?", re.ASCII)
_MONTHS = "january february march april may june july august september october november december"
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_SERIALS = (20_000, 80_000)
"""A spreadsheet's day numbers from 1954 to 2119."""


class Moment(NamedTuple):
    """What a cell says about a moment."""

    minutes: int | None
    """Since midnight; None for a date alone."""
    dates: dict[str, int] | None = None
    """The date's ordinal, under each of the ORDERS in which it exists."""
    zone: Zone = None
    as_offset: "Moment | None" = None
    """What `08:00+10` is if it means an offset from UTC, and not ten days later."""
    last_second: bool = False
    """Whether it is rounded up from a time such as 23:59:59, which only an end may be."""


def parse_moment(cell: str) -> Moment | None:
    """The moment in a cell; None for a bare number, and for text that is no time."""
    if len(cell) > _LONGEST or cell.isdigit():
        return None
    # The two forms that dstt writes are the commonest by far, and have a quick way.
    if _PLAIN_CLOCK.fullmatch(cell):
        return Moment(int(cell[:2]) * 60 + int(cell[3:]))
    if _PLAIN_ISO.fullmatch(cell):
        with contextlib.suppress(ValueError):
            at = datetime.fromisoformat(cell)
            return Moment(at.hour * 60 + at.minute, dict.fromkeys(ORDERS, at.toordinal()))
    if readings(cell):
        return None
    text = plain(cell)
    return _clock(text, cell) or _dated(text, cell)


def parse_date(cell: str) -> Moment:
    """The moment in a column of dates, where a number is 20260720 or a spreadsheet's."""
    numbers = readings(cell).values()
    serials = filter(None, (serial_date(float(number)) for number in numbers))
    moment = next(serials, None) or _dated(plain(cell[: _LONGEST + 1]), cell)
    if moment is None:
        raise CellError(f"expected a date such as 2026-07-20, not {quoted(str(cell))}")
    return moment


def serial_date(number: float) -> Moment | None:
    """The moment that a spreadsheet stores as this number, if it is of our own age."""
    if not _SERIALS[0] <= number <= _SERIALS[1]:
        return None
    days, minutes = divmod(round(number * DAY), DAY)
    return Moment(minutes or None, dict.fromkeys(ORDERS, _SERIAL_ZERO + days))


def any_moment(cell: str) -> Moment | None:
    """Like `parse_moment`, for a cell that need not hold a time."""
    try:
        return parse_moment(cell)
    except CellError:
        return None


def split_range(cell: str) -> tuple[str, str] | None:
    """The start and end of a cell such as `0600-0700`, if there is one way to part them."""
    found = [
        pair
        for pair in halves(plain(cell) if len(cell) <= 2 * _LONGEST else "")
        if all(any_moment(half) or readings(half) for half in pair)
    ]
    if len(found) != 1 or ((whole := any_moment(cell)) and whole.minutes is None):
        return None
    start, end = found[0]
    if any(re.fullmatch(r"[\d:]+-\d\d:\d\d", half) for half in (start, end)):
        return None  # Two ranges, and not two times with offsets.
    if (half := re.search(r"[ap]\.? ?m\b", end)) and re.fullmatch(r"\d\d?(?:[:.]\d\d)?", start):
        # `11-1 PM` begins in the other half of the day, and `1-3 PM` in the same.
        first, last = any_moment(f"{start} {half[0]}"), any_moment(end)
        if first and last:
            crosses = (first.minutes or 0) > (last.minutes or 0)
            start += " pm" if (half[0][0] == "p") != crosses else " am"
    return start, end


def hhmm(number: float, latest: int = 2400) -> int | None:
    """The minutes since midnight of a number such as 630 or 2400, if it is a clock time."""
    if isinstance(number, int) and 0 <= number <= latest and number % 100 < 60:
        return number // 100 * 60 + number % 100
    return None


def _clock(text: str, cell: str) -> Moment | None:
    for parts, rest in beginnings("clock time", text):
        after = spelled("after a time", rest)
        if after is None or after.get("zone", "z") not in ZONES:
            continue
        minutes, last_second = _minutes(parts, cell)
        zone = ZONES.get(after.get("zone", ""))
        if "offset" in after and (zone := offset_of(after["offset"])) is None:
            raise CellError(f"{quoted(cell)} has no valid offset from UTC")
        if "days" not in after:
            return Moment(minutes, None, zone, None, last_second)
        offset = offset_of(after["days"]) if len(after["days"]) > len("+1") else None
        zoned = None if offset is None else Moment(minutes, None, offset, None, last_second)
        # Plans never have seconds, and databases always do.
        if zoned and "second" in parts:
            return zoned
        return Moment(minutes + int(after["days"]) * DAY, None, None, zoned, last_second)
    return None


def _minutes(parts: dict[str, str], cell: str) -> tuple[int, bool]:
    if "word" in parts:
        return NOON * (parts["word"] == "noon"), False
    hour, minute = int(parts["hour"]), int(parts.get("minute", 0))
    second = float(parts.get("second", "0").replace(",", "."))
    if second and int(second) != 59:
        raise CellError(f"{quoted(cell)} has seconds; times must be on whole minutes")
    # A workbook's time cells have seconds, and any number of hours.
    too_late = hour > _LAST_HOUR and "second" not in parts
    if minute > 59 or too_late or ("half" in parts and hour > 12):
        raise CellError(f"{quoted(cell)} is not a time of day")
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] in "p下")
    return hour * 60 + minute + bool(second), bool(second)


def _dated(text: str, cell: str) -> Moment | None:
    for parts, rest in beginnings("date", text):
        if found := re.fullmatch(r"(?:t|,? (?:at )?)(.+)|", rest):
            dates = {order: day for order in ORDERS if (day := _ordinal(parts, order))}
            if not dates:
                raise CellError(f"{quoted(cell)} is not a date")
            time = found[1] and re.sub(r"^\(\w+\) ", "", found[1])
            time = time and re.sub(r"^(\d\d)(\d\d)(\d\d)(?!\d)", r"\1:\2:\3", time)
            if not time or _names_weekday(time, dates):
                return Moment(None, dates)
            if (clock := _clock(time, cell)) is None:
                raise CellError(f"{quoted(cell)} has no valid time of day")
            return (clock.as_offset or clock)._replace(dates=dates)
    return None


def _names_weekday(text: str, dates: dict[str, int]) -> bool:
    names = (WEEKDAYS[date.fromordinal(day).weekday()].lower() for day in dates.values())
    return len(text) > 1 and any(name.startswith(text.strip("()")) for name in names)


def _ordinal(parts: dict[str, str], order: str) -> int | None:
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    day, month = parts.get("day") or parts["one"], parts.get("month") or parts["other"]
    if "one" in parts and order == "mdy":
        day, month = month, day
    try:
        if not month.isdecimal():
            month = str([name.startswith(month) for name in _MONTHS.split()].index(True) + 1)
        return date(year, int(month), int(day)).toordinal()
    except ValueError:
        return None
