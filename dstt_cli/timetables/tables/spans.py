"""When each row of an instance's tables runs.

`times.py` parses single cells, and `read_times` joins the cells of each row into a `Span` of
periods. On the way it calls on the modules that decide what a cell leaves open: bare numbers and
the order of dates, AM and PM, the small hours, and zones. All the tables must be read in one way,
so a cell in one of them can decide a question for the others.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import chain, filterfalse
from math import gcd
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dstt_cli.files.read_options import ReadOptions
from dstt_cli.model.clock import PERIODS_IN_MINUTE, Clock
from dstt_cli.model.days import Days, show_days
from dstt_cli.model.errors import InputError
from dstt_cli.timetables.tables.bare_numbers import interpret_bare_numbers
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.numbers import CellError
from dstt_cli.timetables.tables.one_clock import put_on_one_clock
from dstt_cli.timetables.tables.small_hours import ask_about_small_hours, move_small_hours
from dstt_cli.timetables.tables.time_columns import TimeColumns, date_order, read_columns
from dstt_cli.timetables.tables.times import (
    DAY_MS,
    HOUR_MS,
    MINUTE_MS,
    Moment,
    Span,
    to_end_of_minute,
)
from dstt_cli.timetables.tables.twelve_hours import Ends, on_24_hour_clock
from dstt_cli.timetables.tables.zones import Zone, ZoneFlags, show_zone

log = logging.getLogger(__name__)

_SEASON_DAYS = 28
"""No one broadcast lasts this long, so such dates are more likely those of its season."""
_PLAIN = re.compile(r"(?:\d{4}-\d\d-\d\d[ T]?)?(?:\d?\d:\d\d(?::[\d.]+)?(?:[+-][\d:]+|Z)?)?")


class Known(NamedTuple):
    """What a file's stored settings and the flags say about its times."""

    by_clock: bool | None = None
    """Whether a bare number such as 630 is likely to be a clock time."""
    stored: bool = False
    """Whether dstt wrote the tasks, so that they are on a 24-hour clock."""
    weekly: bool = False
    zone: Zone = None
    step: int = MINUTE_MS
    """The milliseconds of which a period must be a whole part."""


@dataclass(frozen=True)
class Times:
    """For each table, when its rows run, in periods."""

    spans: list[list[Span]]
    unit: str | None = None
    """What a period is; None if the times are bare period numbers."""
    offset: int | None = None
    """The minutes that they are ahead of UTC, where cells say so or several zones were joined."""
    zone: Zone = None
    shifted: bool = False
    """Whether some of them were written in another zone."""


def read_times(tables: Sequence[Table], options: ReadOptions, known: Known) -> Times:
    """The times of the tables of tasks, and of the outages after them."""
    zone_flags = ZoneFlags(options.zones.given)
    columns = read_columns(tables, options, known.weekly)
    if not interpret_bare_numbers(columns, options, known.by_clock):
        if options.day_starts is not None and any(each.numbers for each in columns):
            cause = "--day-starts needs clock times, and these are read as period numbers"
            raise InputError(f"{tables[0].sheet.name}: {cause}; for HHMM, give --times clock")
        return Times([list(_periods(each)) for each in columns])
    _take_offsets(columns, known.stored)
    order = date_order(columns, options.date_order)
    lengths = [each.durations.by_clock(_have_seconds(each, each.starts)) for each in columns]
    if known.step == MINUTE_MS:
        _round_up_last_seconds(columns, lengths)
    has_days = known.weekly or any(each.has_days for each in columns if not each.is_outages)
    local, examples = [], []
    for each, own_lengths in zip(columns, lengths, strict=True):
        written = _with_days(each, order)
        rows = on_24_hour_clock(each, written, options.times, columns, known.stored)
        as_dated = _clock_spans(each, rows, own_lengths, order)
        if options.night_minutes is None:
            ask_about_small_hours(each, as_dated, known.stored)
            local.append(as_dated)
        else:
            day_starts = options.night_minutes * MINUTE_MS
            local.append(move_small_hours(each, as_dated, day_starts, has_days))
        moved = _first_difference(as_dated, local[-1])
        examples.append(_first_difference(written, rows) if moved is None else moved)
    joined = put_on_one_clock(columns, local, zone_flags, known.zone, options.week)

    step = gcd(known.step, *{t % MINUTE_MS for own in joined.spans for s in own for t in s[:2]})
    unit = next(u for u, count in PERIODS_IN_MINUTE.items() if step % (MINUTE_MS // count) == 0)
    step = MINUTE_MS // PERIODS_IN_MINUTE[unit]
    spans = [
        [Span(a // step, b // step, on, days) for a, b, on, days in own] for own in joined.spans
    ]
    for k, each in enumerate(columns):
        example = (
            _first_difference(local[k], joined.spans[k]) if examples[k] is None else examples[k]
        )
        if example is None and (each.is_outages or not known.stored):
            example = _first_unusual(each, local[k])
        if example is not None:
            _show_row(each, example, spans[k][example], unit, joined.zone)
    return Times(spans, unit, joined.offset, joined.zone, joined.spans != local)


def _take_offsets(columns: Sequence[TimeColumns], stored: bool) -> None:
    """`08:00+10` is ten days later, as dstt writes it. Beside other offsets it is one too, and so
    is a database's `08:00:00+10`."""
    has_offsets = any(m.zone not in (None, 0) for each in columns for m in each.moments.values())
    for each in columns:
        for text, moment in each.moments.items():
            if moment.as_offset and (has_offsets or (text.count(":") > 1 and not stored)):
                each.moments[text] = moment.as_offset


def _periods(columns: TimeColumns) -> Iterator[Span]:
    rows = zip(columns.starts, columns.ends, columns.durations.in_periods(), strict=True)
    for k, (start, end, length) in enumerate(rows):
        if not start or not (end or length is not None):
            raise columns.empty(k)
        first = int(columns.numbers[start])
        last = int(columns.numbers[end]) + columns.includes_end if end else first + (length or 0)
        yield Span(first, last)


def _have_seconds(columns: TimeColumns, cells: list[str]) -> bool:
    return any((columns.moments[cell].time or 0) % MINUTE_MS for cell in set(cells) if cell)


def _round_up_last_seconds(tables: list[TimeColumns], lengths: list[list[int | None]]) -> None:
    """Where no other time has seconds, an end such as 23:59:59 stands for the next minute."""
    odd = [
        (columns, cell, moment.time)
        for columns in tables
        for cell, moment in columns.moments.items()
        if moment.time and moment.time % MINUTE_MS
    ]
    others = (*(to_end_of_minute(end) for *_, end in odd), *filter(None, chain(*lengths)))
    if (
        odd
        and not any(each % MINUTE_MS for each in others)
        and not any(_have_seconds(each, each.starts) for each in tables)
    ):
        for columns, cell, end in odd:
            columns.moments[cell] = columns.moments[cell]._replace(time=to_end_of_minute(end))


def _with_days(columns: TimeColumns, order: str) -> list[Ends]:
    """Each row's start and end, with the dates or weekdays that other cells give them."""
    moment, days = columns.moments.get, columns.row_days
    rows = [*zip(map(moment, columns.starts), map(moment, columns.ends), strict=True)]
    if not (any(days.dates) or any(days.end_dates)):
        return rows
    for k, (day, end_day) in enumerate(zip(days.dates, days.end_dates, strict=True)):
        if day or end_day:
            try:
                rows[k] = _on(day, rows[k][0], order), _on(end_day, rows[k][1], order)
            except CellError as error:
                raise columns.error(k, str(error)) from None
    return rows


def _on(day: Moment | None, time: Moment | None, order: str) -> Moment | None:
    """A time of day and the date or the weekdays from another cell, as one moment."""
    if day is None or time is None:
        return day or time
    if time.dates and day.dates and time.dates[order] != day.dates[order]:
        raise CellError("it is on another date than the date column says")
    return time._replace(dates=day.dates or time.dates, days=time.days or day.days)


def _clock_spans(
    columns: TimeColumns, rows: list[Ends], lengths: list[int | None], order: str
) -> list[Span]:
    """The rows in milliseconds of their own local time."""
    spans, ends_on_a_date, has_days = [], None, "days" in columns.table
    for k, ((start, end), length) in enumerate(zip(rows, lengths, strict=True)):
        if not (columns.starts[k] and columns.ends[k]) and columns.lacks_times(
            k, start, end, length
        ):
            raise columns.empty(k)
        start = start or Moment(None)
        first, on, days = start.time or 0, start.dates[order] if start.dates else None, start.days
        try:
            if has_days or days:
                days = columns.row_days.days(k, on, days)
            if end is None:
                last = first + (DAY_MS if length is None else length)
            else:
                # The weekday in `06:00-07:00 Sat` holds for both times.
                days = (
                    end.days if end.days and not (on or days) and first < (end.time or 0) else days
                )
                last = _end_after(first, on, days, end, order)
        except CellError as error:
            raise columns.error(k, str(error)) from None
        if end and end.time is None and columns.includes_end:
            last = last + DAY_MS if end.dates != start.dates else DAY_MS
        elif end and end.time is None and end.dates != start.dates and ends_on_a_date is None:
            ends_on_a_date = k
        spans.append(Span(first, last, on, days))
    if ends_on_a_date is not None:
        log.warning(
            "%s: an end that is a date alone is 00:00 on that day, so the day itself is free. "
            "To include it, write 24:00 after the date.",
            columns.table.place(ends_on_a_date),
        )
    columns.durations.require_within(spans)
    columns.row_days.require_clear(spans, columns.start_column)
    _require_one_stretch(columns.table, spans)
    return spans


def _end_after(first: int, on: int | None, days: Days | None, end: Moment, order: str) -> int:
    """An end, counted from the midnight before the start, which is `on` a date or on `days`."""
    last = end.time or 0
    if end.dates:
        if on is None:
            raise CellError("it has no date, as its end has")
        last += (end.dates[order] - on) * DAY_MS
    elif end.days and (end.days != days or len(end.days) == 1):
        days = (date.fromordinal(on).weekday(),) if on else days
        if not days or len(days) > 1 or len(end.days) > 1 or end.time is None:
            raise CellError(
                "its end names a weekday, so it needs one weekday and a time at each end"
            )
        last += (end.days[0] - days[0]) % 7 * DAY_MS
    elif last < first:
        last = first + (last - first) % DAY_MS if last < DAY_MS else last + DAY_MS
    # The same date twice is that whole day, and so is midnight to midnight.
    return DAY_MS if first == last == 0 else last


def _require_one_stretch(table: Table, spans: list[Span]) -> None:
    """`From date, To date, Start, End` may be a season in which a task runs each day. A calendar,
    whose tasks run from the one to the other, has each time beside its date."""
    header = table.headers.get("end-date")
    if header is None or header.from_flag or "date" not in table:
        return
    days = [span.end // DAY_MS for span in spans]
    longest, is_outage = max(days, default=0), table.columns.role == "outages"
    side_by_side = abs(header.place - table.headers["date"].place) == 1 and "end" in table
    if "time" in table:
        doubtful = longest >= 2
    else:
        doubtful = not is_outage and longest >= (2 if side_by_side else _SEASON_DAYS)
    if doubtful:
        season = f"to plan a day or a week of a season, give {table.headers['date'].flag()} "
        otherwise = "otherwise give each day a row" if is_outage else season + header.flag()
        raise table.error(
            days.index(longest),
            "end-date",
            "the row could last without a break until this date, or come on each day until then. "
            f"For the first, give {header.flag('end-date')}; {otherwise}",
        )


def _first_difference(before: Sequence[object], after: Sequence[object]) -> int | None:
    pairs = enumerate(zip(before, after, strict=True) if before is not after else ())
    return next((k for k, (old, new) in pairs if old != new), None)


def _first_unusual(columns: TimeColumns, spans: list[Span]) -> int | None:
    """The first row that runs from the morning through the night, or is not written plainly."""
    for k, span in enumerate(spans):
        if span.end > DAY_MS and span.start < 13 * HOUR_MS and columns.ends_in_a_day(k):
            return k
    odd = set(filterfalse(_PLAIN.fullmatch, columns.moments))
    rows = enumerate(zip(columns.starts, columns.ends, strict=True) if odd else ())
    return next((k for k, row in rows if not odd.isdisjoint(row)), columns.row_days.example)


def _show_row(columns: TimeColumns, record: int, span: Span, unit: str, zone: Zone) -> None:
    """Tell the user how a row was read, so that a misreading is seen at once."""
    with suppress(OverflowError):
        clock = Clock(datetime.fromordinal(span.date) if span.date else time(0), unit)
        words = [show_days(span.days or ()), clock.show_span(span.start, span.end)]
        if not span.date and 0 <= span.start < clock.day < span.end < span.start + clock.day:
            words.append("the next day")
        if isinstance(zone, int | ZoneInfo):
            words.append(show_zone(zone))
        place, shown = columns.table.place(record), " ".join(words).lstrip()
        log.info("%s: %s is read as %s.", place, columns.quoted(record), shown)
