"""Whether a start or an end such as 630 is a period number or a time of day, and if so which.

The answer holds for all the tables of an instance.
"""

import logging
import re
from collections.abc import Sequence
from decimal import Decimal

from dstt_cli.files.read_options import ReadOptions
from dstt_cli.model.durations import spelled_duration
from dstt_cli.timetables.tables.headers import words_of
from dstt_cli.timetables.tables.sheets import Numeric
from dstt_cli.timetables.tables.time_columns import TimeColumns
from dstt_cli.timetables.tables.times import (
    HOUR_MS,
    MINUTE_MS,
    SECOND_MS,
    Hour,
    Moment,
    days_as_time,
    hhmm,
    serial_date,
)

log = logging.getLogger(__name__)

_PADDED = re.compile(r"0\d\d\d|0\d[.,]\d\d")
_HHMMSS = re.compile(r"[0-2]\d[0-5]\d[0-5]\d")
_WITH_DOT = re.compile(r"([0-3]?\d)[.,]([0-5]\d?)")
_LATEST_HHMM = 2959
"""Broadcasters count on past 2400, until about six in the morning."""


def interpret_bare_numbers(
    tables: Sequence[TimeColumns], options: ReadOptions, expected: bool | None
) -> bool:
    """Whether the times are by the clock. If so, each number is given its moment."""
    if not _are_clock_times(tables, options, expected):
        for columns in tables:
            for text, number in columns.numbers.items():
                if not isinstance(number, int):
                    cause = "is not a whole number of periods; write a clock time as 06:30"
                    raise columns.fail(text, cause)
        return False
    for columns in tables:
        columns.moments |= _moments(columns, certain=options.times is not None)
    return True


def _are_clock_times(
    tables: Sequence[TimeColumns], options: ReadOptions, expected: bool | None
) -> bool:
    if any(any(columns.row_days.dates) or any(columns.row_days.end_dates) for columns in tables):
        return True
    for columns in tables:
        for text, moment in columns.moments.items():
            if options.times == "periods" and not moment.dates:
                raise columns.fail(text, "is a clock time, but --times periods was given")
            return True
    if options.times:
        return options.times != "periods"
    numbers = {text: number for columns in tables for text, number in columns.numbers.items()}
    durations = {cell for columns in tables for cell in columns.durations.needed}
    if any(map(spelled_duration, durations - {""})) or any(n % 1 for n in numbers.values()):
        return True
    if expected is False or not numbers:
        return bool(expected)
    name = tables[0].table.sheet.name
    if any(map(_has_hhmmss, tables)) or (expected and all(map(_HHMMSS.fullmatch, numbers))):
        return True
    if not any(map(_PADDED.fullmatch, numbers)):
        likely = expected or any(map(_headed_by_the_clock, tables))
        latest = _LATEST_HHMM if likely else 2400
        if any(hhmm(n, latest) is None for n in numbers.values()) or max(numbers.values()) < 100:
            return False
        if not likely:
            _require_same_plan_either_way(tables)
            if any(len(text) != 4 for text in numbers):
                log.info(
                    "%s: start and end are read as period numbers; for HHMM, give --times clock.",
                    name,
                )
                return False
    log.info(
        "%s: start and end are read as clock times (HHMM); if not, give --times periods.", name
    )
    return True


def _headed_by_the_clock(columns: TimeColumns) -> bool:
    """Whether the headers suit only clock times: ranges, a zone, or `Start (HHMM)`."""
    headers = [columns.table.headers.get(key) for key in ("start", "end")]
    return "time" in columns.table or any(
        header and (header.zone is not None or {"hhmm", "strt"} & set(words_of(header.text)))
        for header in headers
    )


def _has_hhmmss(columns: TimeColumns) -> bool:
    header = columns.table.headers.get(columns.start_column)
    return header is not None and "hhmmss" in words_of(header.text)


def _require_same_plan_either_way(tables: Sequence[TimeColumns]) -> None:
    """Periods and HHMM put times in the same order, so mostly either gives the same plan."""
    for columns in tables:
        for start, end, length in zip(
            columns.starts, columns.ends, columns.durations.needed, strict=True
        ):
            if start and length and len(start) != 4:
                raise columns.fail(
                    start, "could be a period or HHMM; give --times periods or clock"
                )
            if start and end and columns.numbers[end] < columns.numbers[start]:
                raise columns.fail(
                    end,
                    "is an end before its start. If these numbers are clock times (HHMM) and this "
                    "one runs past midnight, give --times clock",
                )


def _moments(columns: TimeColumns, certain: bool) -> dict[str, Moment]:
    numbers = columns.numbers
    if _has_hhmmss(columns) or all(map(_HHMMSS.fullmatch, numbers)):
        return {text: _with_seconds(columns, text) for text in numbers}
    if any(
        n % 1 and (serial_date(Decimal(n)) or (0 < n < 2 and len(t) > len("0.125")))
        for t, n in numbers.items()
    ):
        return {text: _stored_time(columns, text) for text in numbers}
    fractions = {text for text, number in numbers.items() if number % 1}
    # 6.50 is ten to seven on a clock, and half past six as a decimal.
    could_be_hours = fractions and all(numbers[text] % 0.25 == 0 for text in fractions)
    if could_be_hours and not certain and not any(map(_PADDED.fullmatch, numbers)):
        cause = "is not a whole number of periods. If it is hours.minutes, give --times clock"
        raise columns.fail(min(fractions), f"{cause}; otherwise write it as HH:MM")
    return {text: _time_of_day(columns, text, certain, bool(fractions)) for text in numbers}


def _with_seconds(columns: TimeColumns, text: str) -> Moment:
    if not _HHMMSS.fullmatch(text.zfill(6)):
        raise columns.fail(text, "is not a clock time; write it as HH:MM:SS")
    return Moment((hhmm(int(text) // 100, _LATEST_HHMM) or 0) + int(text[-2:]) * SECOND_MS)


def _stored_time(columns: TimeColumns, text: str) -> Moment:
    """A time cell that has lost its format is a number of days."""
    number = Decimal(str(columns.numbers[text]))
    moment = serial_date(number)
    if moment:
        return moment._replace(time=moment.time or 0)
    if not 0 <= number < 2:
        raise columns.fail(text, "is not a part of a day, as other cells are")
    return Moment(days_as_time(number))


def _time_of_day(columns: TimeColumns, text: str, certain: bool, with_dots: bool) -> Moment:
    number = columns.numbers[text]
    found = _WITH_DOT.fullmatch(text)
    # A workbook drops the zeros of 6.30 and 22.00.
    lost_zeros = certain or isinstance(text, Numeric)
    if found and (len(found[2]) == 2 or (with_dots and lost_zeros)):
        minutes = int(found[1]) * 60 + int(found[2].ljust(2, "0"))
        return Moment(minutes * MINUTE_MS, None, Hour.of(found[1]))
    if with_dots and lost_zeros and number in range(25):
        return Moment(int(number) * HOUR_MS, None, Hour.of(str(number)))
    time = hhmm(number, _LATEST_HHMM)
    if time is None:
        raise columns.fail(text, "is not a clock time; write it as HH:MM")
    # Beside 630, 30 is 0030 that has lost its zeros. Only a small number could be an hour.
    is_minutes = number > 24 and max(columns.numbers.values()) >= 100
    if 0 < number < 100 and not (certain or is_minutes or text.startswith("00")):
        raise columns.fail(
            text, "could be hours or minutes; write HH:MM, or give --times clock for HHMM"
        )
    # A spreadsheet drops the zero of 0130, so its lack says nothing about a 12-hour clock.
    return Moment(time, None, Hour.of(f"{time // HOUR_MS:02}"))
