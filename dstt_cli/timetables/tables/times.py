"""The text of one cell as a moment, a range or a duration.

`SPELLINGS` holds a pattern for every way of writing these that dstt knows. `docs/tables.md` lists
the same examples, and a test compares the two. What a single cell leaves open, such as whether 630
is a time of day, is decided for the whole table in `spans.py`.
"""

import contextlib
import re
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from enum import IntEnum, auto
from functools import cache, lru_cache
from typing import NamedTuple

from dstt_cli.model.clock import WEEKDAYS, Clock
from dstt_cli.model.days import Days, parse_days
from dstt_cli.model.durations import DURATION_SPELLINGS
from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.model.names import normalized
from dstt_cli.timetables.tables.numbers import CellError, numbers_in
from dstt_cli.timetables.tables.sheets import TimeCell
from dstt_cli.timetables.tables.zones import Zone, offset_of, zone_named

# Times are read in milliseconds. The instance then gets the largest unit that holds them all.
SECOND_MS, MINUTE_MS, HOUR_MS, NOON_MS, DAY_MS = 1000, 60_000, 3_600_000, 43_200_000, 86_400_000
MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)

_HOUR, _MINUTE = r"(?P<hour>\d{1,2})", r"(?P<minute>\d\d)"
_SECOND = r"(?P<second>\d\d(?:[.,]\d+)?)"
_HALF = r"(?: ?(?P<half>[ap])(?:\.? ?m\.?|\.?(?![a-z])))"
_WEEKDAY = r"(?:(?P<weekday>mo|tu|we|th|fr|sa|su)[a-z]*\.?,? )?"
_DAY, _YEAR = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)"
_MONTH, _MONTH_NAME = r"(?P<month>\d{1,2}|[a-z]{3,9})", r"(?P<month>[a-z]{3,9})"

SPELLINGS = {
    "clock time": {
        "06:30": f"{_HOUR}:{_MINUTE}{_HALF}?",
        "06:30:00": rf"(?P<hour>\d{{1,6}}):{_MINUTE}:{_SECOND}{_HALF}?",
        "6 PM": f"{_HOUR}{_HALF}",
        "06.30": f"{_HOUR}[.,]{_MINUTE}{_HALF}?",
        "6h30": f"{_HOUR} ?(?P<only_24>h)(?: ?{_MINUTE})?",
        "0630": rf"{_HOUR}{_MINUTE}(?!-\d{{3}}){_HALF}?",
        "6时30分": f"(?P<half>[上下])?午? ?{_HOUR}[时時点:](?:{_MINUTE}分?)?(?::00|00秒)?",
        "noon": "(?:12(?::00)? ?)?(?P<word>noon|midnight)|12(?::00)? ?(?P<short>n|mid|mn)",
    },
    "after a time": {
        "+1": r" ?\(?(?P<days>[+-](?:0|[1-9]\d{0,3}))(?: ?d(?:ays?)?)?\)?",
        "next day": r" ?\(?(?P<next>next day)\)?",
        "+02:00": r" ?\(?(?:utc|gmt)? ?(?P<offset>[+-]\d{1,2}(?::?\d\d)?)\)?(?:\[[\w/]+])?",
        "hrs": " ?(?:h|hrs|uhr)?",
        "UTC": r"(?: ?(?:h|hrs|uhr)\b)? ?[(\[]?(?P<zone>[a-z][a-z_/ -]*)[)\]]?",
    },
    "date": {
        "2026-07-20": rf"{_WEEKDAY}(?P<year>\d{{4}})[-/. 年] ?{_MONTH}[-/., 月]{{1,2}}{_DAY}日?",
        "20.07.2026": rf"{_WEEKDAY}{_DAY}\. ?{_MONTH}[-/., ]{{1,2}}{_YEAR}",
        "20 Jul 2026": f"{_WEEKDAY}{_DAY}[-/ ]? ?{_MONTH_NAME}[-/., ]{{0,2}}{_YEAR}",
        "July 20, 2026": f"{_WEEKDAY}{_MONTH_NAME}[-/. ] ?{_DAY}[-/., ]{{1,2}}{_YEAR}",
        "7/20/26": rf"{_WEEKDAY}(?P<one>\d\d?)[-/ ] ?(?P<other>\d\d?)[-/., ]{{1,2}}{_YEAR}",
        "20260720": r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    },
    "date with no year": {
        "20 Jul": rf"{_WEEKDAY}{_DAY}\.?[-/ ]?{_MONTH_NAME}\.?",
        "Mon 20th": rf"{_WEEKDAY}{_DAY}(?:[.,]0|[.日])?",
        "July 20": rf"{_WEEKDAY}{_MONTH_NAME}[-/. ]{{0,2}}{_DAY}",
    },
    "duration": DURATION_SPELLINGS,
    "between two times": {"0600-0700": " ?[-~/] ?", "6:00 to 7:00": " (?:to|until|till|bis) "},
}
"""For each kind of text, an example of each spelling and its pattern."""


def _spelled(kind: str, text: str) -> dict[str, str] | None:
    """The parts of a plain text, if it is all one spelling of this kind."""
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _patterns(kind))), None)
    return None if found is None else _parts(found)


def _beginnings(kind: str, text: str) -> Iterator[tuple[dict[str, str], str]]:
    """For each spelling of this kind that a plain text begins with, its parts and the rest."""
    for pattern in _patterns(kind):
        found = pattern.match(text)
        if found:
            yield _parts(found), text[found.end() :]


def _halves(text: str) -> Iterator[tuple[str, str]]:
    """The ways in which a plain text could be two times with a mark between them."""
    for pattern in _patterns("between two times"):
        for mark in pattern.finditer(text):
            yield text[: mark.start()], text[mark.end() :]


@cache
def _patterns(kind: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.ASCII) for pattern in SPELLINGS[kind].values()]


def _parts(found: re.Match[str]) -> dict[str, str]:
    return {name: part for name, part in found.groupdict().items() if part}


ORDERS = ("dmy", "mdy")

_LONGEST = 80
_LAST_HOUR = 47
"""Broadcasters count on past midnight, as in 25:30. Beyond the next day it is a slip."""
_PLAIN_CLOCK = re.compile(r"[012]\d:[0-5]\d", re.ASCII)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T][012]\d:[0-5]\d(?::[0-5]\d)?", re.ASCII)
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_SERIALS = (20_000, 80_000)
"""A spreadsheet's day numbers from 1954 to 2119."""


class Hour(IntEnum):
    """How an hour is written, which shows whether it could be on a 12-hour clock."""

    ONLY_24 = auto()
    PADDED = auto()
    UNPADDED = auto()
    TEN_TO_TWELVE = auto()

    @classmethod
    def of(cls, digits: str) -> "Hour":
        """The kind of an hour such as `18`, `06`, `6` or `11`."""
        if not 1 <= (hour := int(digits)) <= 12:
            return cls.ONLY_24
        return cls.TEN_TO_TWELVE if hour > 9 else cls.PADDED if len(digits) > 1 else cls.UNPADDED


class Moment(NamedTuple):
    """What a cell says about a moment."""

    time: int | None
    """The milliseconds since midnight; None for a date or a weekday alone."""
    dates: dict[str, int] | None = None
    """The date's ordinal, under each of the ORDERS in which it exists."""
    hour: Hour | None = None
    half: str | None = None
    """`am` or `pm`, if the cell says so. `time` already allows for it."""
    zone: Zone = None
    days: Days | None = None
    as_offset: "Moment | None" = None
    """What `08:00+10` is if it means an offset from UTC, and not ten days later."""


class Span(NamedTuple):
    """A row's start and end, counted from the midnight of its date or weekdays, if it has any."""

    start: int
    end: int
    date: int | None = None
    """As an ordinal."""
    days: Days | None = None


class Month(NamedTuple):
    """The month in which dates that lack one are."""

    year: int
    number: int

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"


def parse_moment(cell: str) -> Moment | None:
    """The moment in a cell; None for a bare number, and for text that is no time."""
    cell = cell.shown if isinstance(cell, TimeCell) else cell
    if len(cell) > _LONGEST or cell.isdigit():
        return None
    # The two forms that dstt writes are the commonest by far, and have a quick way.
    if _PLAIN_CLOCK.fullmatch(cell):
        time, hour = _plain_time(cell)
        return Moment(time, None, hour)
    if _PLAIN_ISO.fullmatch(cell):
        with contextlib.suppress(ValueError):
            time, hour = _plain_time(cell[11:])
            return Moment(time, _plain_date(cell[:10]), hour)
    if numbers_in(cell):
        return None
    text = normalized(cell)
    return _clock(text, cell) or _dated(text, cell) or _on_weekdays(text, cell)


def parse_date(cell: str, month: Month | None = None) -> Moment:
    """The moment in a column of dates, where a number is 20260720, a spreadsheet's, or a day of
    the `month`. The names of weekdays are a moment too."""
    text = normalized(cell[: _LONGEST + 1])
    serials = filter(None, map(serial_date, numbers_in(cell).values()))
    moment = next(serials, None) or _dated(text, cell)
    if moment:
        return moment
    days = _weekdays(text)
    if days:
        return Moment(None, days=days)
    if not lacks_year(cell):
        raise CellError(f"expected a date such as 2026-07-20, not {quoted(str(cell))}")
    if month is None:
        raise CellError(
            f"{quoted(str(cell))} is not a whole date; give its month as --month YYYY-MM"
        )
    parts = {"month": str(month.number)} | (_spelled("date with no year", text) or {})
    # 2 January, in a table for December, is in the next year.
    year = month.year + round((month.number - (_month_number(parts["month"]) or 0)) / 12)
    return Moment(None, _dates(parts | {"year": str(year)}, cell))


def lacks_year(cell: str) -> bool:
    """Whether a cell could be a date with no year, such as `20 July`, or a day of the month."""
    parts = _spelled("date with no year", normalized(cell[:_LONGEST]))
    return bool(parts and 1 <= int(parts["day"]) <= 31 and _month_number(parts.get("month", "1")))


def serial_date(number: Decimal) -> Moment | None:
    """The moment that a spreadsheet stores as this number, if it is of our own age."""
    if not _SERIALS[0] <= number <= _SERIALS[1]:
        return None
    days, time = divmod(days_as_time(number), DAY_MS)
    return Moment(time or None, dict.fromkeys(ORDERS, _SERIAL_ZERO + days))


def days_as_time(number: Decimal) -> int:
    """A number of days in milliseconds: on the minute, unless its digits are enough to deny it."""
    exact, last_digit = number * DAY_MS, Decimal(DAY_MS).scaleb(int(number.as_tuple().exponent))
    minute = round(exact / MINUTE_MS) * MINUTE_MS
    return minute if abs(exact - minute) <= last_digit else round(exact / SECOND_MS) * SECOND_MS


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
        for pair in _halves(normalized(cell) if len(cell) <= 2 * _LONGEST else "")
        if all(any_moment(half) or numbers_in(half) for half in pair)
    ]
    if len(found) != 1 or ((whole := any_moment(cell)) and whole.time is None):
        return None
    start, end = found[0]
    if any(re.fullmatch(r"[\d:]+-\d\d:\d\d", half) for half in (start, end)):
        return None  # Two ranges, and not two times with offsets.
    return start, end


def hhmm(number: float, latest: int = 2400) -> int | None:
    """The milliseconds since midnight of a number such as 630 or 2400, if it is a clock time."""
    if isinstance(number, int) and 0 <= number <= latest and number % 100 < 60:
        return number // 100 * HOUR_MS + number % 100 * MINUTE_MS
    return None


@lru_cache(maxsize=4096)
def _plain_time(text: str) -> tuple[int, Hour]:
    seconds = int(text[:2]) * 3600 + int(text[3:5]) * 60 + int(text[6:] or 0)
    return seconds * SECOND_MS, Hour.of(text[:2])


@lru_cache(maxsize=4096)
def _plain_date(text: str) -> dict[str, int]:
    return dict.fromkeys(ORDERS, date.fromisoformat(text).toordinal())


def _clock(text: str, cell: str) -> Moment | None:
    for parts, rest in _beginnings("clock time", text):
        after = _spelled("after a time", rest)
        if after is None:
            continue
        zone = zone_named(after["zone"]) if "zone" in after else None
        if (zone) is None and "zone" in after:
            continue
        if "offset" in after and (zone := offset_of(after["offset"])) is None:
            raise CellError(f"{quoted(cell)} has no valid offset from UTC")
        moment = _time_of_day(parts, cell)
        days = "+1" if "next" in after else after.get("days")
        if not days:
            return moment._replace(zone=zone)
        offset = offset_of(days) if len(days) > len("+1") and "d" not in rest else None
        zoned = None if offset is None else moment._replace(zone=offset)
        return Moment((moment.time or 0) + int(days) * DAY_MS, half=moment.half, as_offset=zoned)
    return None


def _time_of_day(parts: dict[str, str], cell: str) -> Moment:
    word = parts.get("word") or parts.get("short")
    if word:
        return Moment(NOON_MS, None, Hour.TEN_TO_TWELVE, "pm") if word[0] == "n" else Moment(0)
    hour, minute = int(parts["hour"]), int(parts.get("minute", 0))
    second = Decimal(parts.get("second", "0").replace(",", "."))
    half = ("pm" if parts["half"] in "p下" else "am") if "half" in parts else None
    # A workbook's time cells have seconds, and any number of hours.
    last_hour = {"am": 12, "pm": 23}[half] if half else hour if "second" in parts else _LAST_HOUR
    if minute > 59 or second >= 60 or hour > last_hour:
        raise CellError(f"{quoted(cell)} is not a time of day")
    # 59.9999999 is how some programs write the last moment of a minute.
    if (milliseconds := second * SECOND_MS) % 1 and milliseconds < MINUTE_MS - 1:
        raise CellError(f"{quoted(cell)} is finer than a millisecond; round it to one")
    hour = hour % 12 + 12 * (half == "pm") if half else hour
    time = hour * HOUR_MS + minute * MINUTE_MS + round(milliseconds)
    return Moment(time, None, Hour.ONLY_24 if "only_24" in parts else Hour.of(parts["hour"]), half)


def _dated(text: str, cell: str) -> Moment | None:
    for parts, rest in _beginnings("date", text):
        found = re.fullmatch(r"(?:t|,? (?:at )?)(.+)|", rest)
        if found:
            if "month" in parts and not _month_number(parts["month"]) and _weekdays(parts["month"]):
                continue
            dates = _dates(parts, cell)
            time = found[1] and re.sub(r"^\(\w+\) ", "", found[1])
            time = time and re.sub(r"^(\d\d)(\d\d)(\d\d)(?!\d)", r"\1:\2:\3", time)
            if not time or _names_weekday(time, dates):
                return Moment(None, dates)
            clock = _clock(time, cell) or _on_weekdays(time, cell)
            if clock is None:
                raise CellError(f"{quoted(cell)} has no valid time of day")
            return (clock.as_offset or clock)._replace(dates=dates)
    return None


def _on_weekdays(text: str, cell: str) -> Moment | None:
    """A time with weekdays before or after it, as in `Fri 23:30` or `6:00 (Mo-Fr)`."""
    for gap in re.finditer(r"[ ,@]+(?:at |on )?|(?<=[^\d:]{2})(?=\d)", text):
        before, after = text[: gap.start()], text[gap.end() :]
        for names, time in ((before, after), (after.strip("()"), before)):
            # `Mar 2026` is no Tuesday in French, and `1500 W` is a power.
            if names == "mar" or (len(names) < 2 and ":" not in time):
                continue
            if (
                time[:1] in "0123456789nm"
                and (clock := _clock(time, cell))
                and (days := _weekdays(names))
            ):
                return clock._replace(
                    days=days, as_offset=clock.as_offset and clock.as_offset._replace(days=days)
                )
    return None


def _weekdays(text: str) -> Days | None:
    with contextlib.suppress(FieldError):
        if re.fullmatch(r"\D+", names := text.rstrip(": ")):
            return parse_days(names)
    return None


def _names_weekday(text: str, dates: dict[str, int]) -> bool:
    names = (WEEKDAYS[date.fromordinal(day).weekday()].lower() for day in dates.values())
    return len(text) > 1 and any(name.startswith(text.strip("()")) for name in names)


def _dates(parts: dict[str, str], cell: str) -> dict[str, int]:
    """The ordinal of a date under each of the ORDERS in which it exists, and is on its weekday."""
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    first, second = parts.get("day") or parts["one"], parts.get("month") or parts["other"]
    dates = {}
    for order in ORDERS:
        day, month = (second, first) if "one" in parts and order == "mdy" else (first, second)
        with contextlib.suppress(ValueError):
            dates[order] = date(year, _month_number(month) or 0, int(day)).toordinal()
    if not dates:
        raise CellError(f"{quoted(str(cell))} is not a date")
    weekday = parts.get("weekday")
    fitting = {o: d for o, d in dates.items() if not weekday or _names_weekday(weekday, {o: d})}
    if not (fitting):
        raise CellError(f"{quoted(cell)} names another weekday than that date's")
    return fitting


def _month_number(text: str) -> int | None:
    if text.isdecimal():
        return int(text)
    return next((k for k, name in enumerate(MONTHS, 1) if name.startswith(text)), None)


def shows_period(cell: str, period: int, clock: Clock, start: int | None = None) -> bool:
    """Whether a cell of a saved plan is this period, however a spreadsheet has restyled it.

    For an end, `start` is the period that it follows.
    """
    numbers = set(numbers_in(cell).values())
    if clock.origin is None:
        return period in numbers
    moments = [any_moment(cell), *map(serial_date, numbers)]
    moments += [Moment(hhmm(int(n))) for n in numbers if n == int(n) and hhmm(int(n)) is not None]
    return any(_is_at(moment, period, clock, start) for moment in moments if moment)


def _is_at(moment: Moment, period: int, clock: Clock, start: int | None) -> bool:
    origin, step, time = clock.origin, MINUTE_MS // clock.minute, moment.time or 0
    if moment.zone is not None and clock.offset is not None:
        if not isinstance(moment.zone, int):
            return False
        time += (clock.offset - moment.zone) * MINUTE_MS
    if start is not None and clock.unit == "minute":
        time = to_end_of_minute(time)
    wanted = (clock.since_midnight + period) * step
    is_time_of_day = 0 <= time <= DAY_MS and (time - wanted) % DAY_MS == 0
    if moment.days:
        return False
    if isinstance(origin, datetime):
        days = [day - origin.toordinal() for day in (moment.dates or {}).values()]
        return any(day * DAY_MS + time == wanted for day in days) if days else is_time_of_day
    # An end with no day of its own is the next such time after the start.
    follows = start is not None and period - start <= clock.day
    return not moment.dates and (time == wanted or (follows and is_time_of_day))


def to_end_of_minute(time: int) -> int:
    """24:00 for an end such as 23:59:59, and any other time as it is."""
    return time + -time % MINUTE_MS if time % MINUTE_MS >= MINUTE_MS - SECOND_MS else time
