"""What a cell looks like, whatever its header says."""

import re

from dstt_cli.formats.tables.columns.words import NO_WORDS, YES_WORDS
from dstt_cli.formats.tables.numbers import readings
from dstt_cli.formats.tables.times.cell import any_moment, hhmm, split_range
from dstt_cli.formats.tables.times.durations import spelled_duration
from dstt_cli.formats.tables.times.spellings import plain
from dstt_cli.model.errors import FieldError
from dstt_cli.model.fields.days import EVERY_DAY, parse_days

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_NO_YEAR = re.compile(
    rf"(?:\d\d?[-. ]{{0,2}}{_MONTH}|{_MONTH}[-. ]{{0,2}}\d\d?"
    r"|[0-3]\d/[0-3]\d|\d\d?\.\d\d?\.)(?:-.*)?"
)
_PADDED_TIME = re.compile(r"0\d[0-5][05]|0\d\.[0-5][05]")
_DAY_DIGITS = re.compile(r"[-.\d_ ]{7}|12345|23456|123456")


def yes_or_no(cell: str) -> bool | None:
    """What a tick, or an empty cell, says; None for any other cell."""
    return True if cell.lower() in YES_WORDS else False if cell.lower() in ("", *NO_WORDS) else None


def is_date(cell: str) -> bool:
    """Whether it is a date, with a time or without."""
    return bool((moment := any_moment(cell)) and moment.dates)


def is_date_alone(cell: str) -> bool:
    """Whether it is a date with no time, or with the midnight that a workbook gives it."""
    return bool((moment := any_moment(cell)) and moment.dates and not moment.minutes)


def could_be_time(cell: str) -> bool:
    """Whether it would do as a start, an end, a range or a duration."""
    return bool(readings(cell) or any_moment(cell) or split_range(cell) or spelled_duration(cell))


def looks_like_date(cell: str) -> bool:
    """Whether a person would take it for a date, or for a range or a list of dates."""
    parts = split_range(cell) or (cell, re.split("[;,] ?", cell)[0])
    return any(map(is_date, parts)) or bool(_NO_YEAR.fullmatch(plain(cell)))


def looks_like_time(cell: str) -> bool:
    """Whether a person would take it for a time of day, or a range. Most numbers are not."""
    if pair := split_range(cell):
        padded = all(
            len(half) == 4 and half.isdecimal() and hhmm(int(half)) is not None for half in pair
        )
        # 2025-2026 is a season.
        return any(map(any_moment, pair)) or (padded and int(pair[1]) - int(pair[0]) != 1)
    return bool(_PADDED_TIME.fullmatch(cell) or (any_moment(cell) and cell[-1] not in "hH"))


def looks_like_days(cell: str) -> bool:
    """Whether a person would take it for days of the week. `3`, `M` and `FR` are codes."""
    if re.search(r"\d", cell):
        if not _DAY_DIGITS.fullmatch(cell) or cell.endswith("0000"):
            return False
    elif cell.isascii() and len(cell) < 3 and not (len(cell) == 2 and cell.istitle()):
        return False
    return days_in(cell) is not None


def days_in(cell: str) -> tuple[int, ...] | None:
    """The days of the week in a cell, if it has any."""
    try:
        return parse_days(cell)
    except FieldError:
        return None


def is_daily(cell: str) -> bool:
    """Whether it says that something happens on every day."""
    return days_in(cell) == EVERY_DAY
