"""One cell that names a moment: a clock time, or a date with a time."""

import contextlib
import re
import unicodedata
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

from dstt_cli.formats.tables.numbers import CellError
from dstt_cli.model.clock import DAY
from dstt_cli.model.errors import quoted

_TIME = (
    r"(?P<hour>\d{1,2})(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]))"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?"
)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::00)?")
_ORDERS = ("dmy", "mdy")
_CLOCK = re.compile(_TIME + r"(?: ?(?:z|utc)|(?P<days>[+-]\d{1,4}))?", re.ASCII)
_DATED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. 年]) ?(?P<b>\d{1,2}|[a-z]{3,9})"
    r"[-/., 月]{1,2}(?P<c>\d{1,4})日?"
    r"(?:(?:t|,? )(?P<time>\d.*?)(?P<zone> ?(?:z|utc|[+-]\d\d:?\d\d))?)?",
    re.ASCII,
)
_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]


@dataclass(frozen=True)
class Dated:
    """A date and time, under each order of day and month (`dmy`, `mdy`) in which it exists."""

    by_order: dict[str, datetime]


def parse_moment(cell: str) -> int | Dated | None:
    """Minutes since midnight for a clock time, a Dated for a date, and None for anything else."""
    if len(cell) > 80:
        return None
    if _PLAIN_ISO.fullmatch(cell):
        with contextlib.suppress(ValueError):
            return Dated(dict.fromkeys(_ORDERS, datetime.fromisoformat(cell)))
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().split())
    if found := _CLOCK.fullmatch(text):
        return _minutes(found, cell)
    if found := _DATED.fullmatch(text):
        return _dated(found, cell)
    return None


def hhmm(number: float) -> int | None:
    """The minutes since midnight of a number such as 630 or 2400, if it is a clock time."""
    if isinstance(number, int) and 0 <= number <= 2400 and number % 100 < 60:
        return number // 100 * 60 + number % 100
    return None


def _minutes(found: re.Match[str], cell: str) -> int:
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    if float((found["second"] or "0").replace(",", ".")):
        raise CellError(f"{quoted(cell)} has seconds; times must be on whole minutes")
    if minute > 59 or (hour, minute) > (24, 0) or (found["half"] and not 1 <= hour <= 12):
        raise CellError(f"{quoted(cell)} is not a time of day")
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    return int(found["days"] or 0) * DAY + hour * 60 + minute


def _dated(found: re.Match[str], cell: str) -> Dated:
    time = found["time"] or "0000"
    clock = _CLOCK.fullmatch(time)
    minutes = (
        _minutes(clock, cell)
        if clock
        else hhmm(int(time))
        if time.isdecimal() and len(time) > 2
        else None
    )
    if minutes is None:
        raise CellError(f"{quoted(cell)} has no valid time of day")
    by_order = {}
    for order in _ORDERS:
        year, month, day = _date_parts(found, order)
        try:
            number = int(month) if month.isdecimal() else _month_number(month)
            century = 2000 if len(year) == 2 else 0 if len(year) == 4 else -9999
            midnight = datetime(century + int(year), number, int(day), tzinfo=_zone(found["zone"]))
            by_order[order] = midnight + timedelta(minutes=minutes)
        except (ValueError, OverflowError):
            continue
    if not by_order:
        raise CellError(f"{quoted(cell)} is not a date")
    return Dated(by_order)


def _date_parts(found: re.Match[str], order: str) -> tuple[str, str, str]:
    a, b, c = found["a"], found["b"], found["c"]
    if a.isdecimal() and len(a) == 4:
        return a, b, c
    # Dates with dots have the day first wherever they are used.
    day_first = b.isalpha() or (a.isdecimal() and (found["mark"] == "." or order == "dmy"))
    return (c, b, a) if day_first else (c, a, b)


def _month_number(name: str) -> int:
    return [month.startswith(name) for month in _MONTHS].index(True) + 1


def _zone(text: str | None) -> timezone | None:
    if text is None:
        return None
    digits = re.sub(r"\D", "", text) or "0000"
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-offset if "-" in text else offset)
