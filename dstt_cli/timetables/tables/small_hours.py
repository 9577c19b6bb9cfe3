"""Rows after midnight that keep the date or the weekday of their evening.

A programme guide lists Friday 23:00 and then Friday 01:00, which a calendar calls Saturday. The
reader asks where a table seems to do that, and `--day-starts` answers.
"""

import logging
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from dstt_cli.model.days import EVERY_DAY
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.headers import SETTINGS
from dstt_cli.timetables.tables.numbers import numbers_in
from dstt_cli.timetables.tables.time_columns import TimeColumns
from dstt_cli.timetables.tables.times import DAY_MS, HOUR_MS, NOON_MS, Span

log = logging.getLogger(__name__)

# A row that starts before 06:00, under one that starts from 18:00 on, may be on the next day.
_EARLY = 6 * HOUR_MS
_LATE = 18 * HOUR_MS


def ask_about_small_hours(columns: TimeColumns, spans: Sequence[Span], stored: bool) -> None:
    """Refuse a row that may be in the night after its day. dstt wrote tables that are `stored`."""
    drops = list(_drops(spans))
    doubtful = [k for k in drops if k in columns.row_days.carried]
    # Where each row has its own day, a drop means something only if the rows are in order of time.
    if drops and not (doubtful or stored) and _in_order_of_time(columns.table, spans, set(drops)):
        # An author who dates the ends too goes by the calendar.
        doubtful = [
            k for k in drops if spans[k].days != EVERY_DAY and not columns.ends_on_own_day(k)
        ]
    if doubtful:
        raise columns.error(
            doubtful[0],
            f"{columns.quoted(doubtful[0])} could be early on its day, or in the night after. "
            "Give --day-starts 06:00 for the night after, or --day-starts 00:00 for the same day",
        )


def move_small_hours(
    columns: TimeColumns, spans: list[Span], day_starts: int, tasks_have_days: bool
) -> list[Span]:
    """The rows, where those that start before `day_starts` are in the night after their day."""
    if _is_written_by_dstt(columns):
        name = columns.table.sheet.name
        log.warning("%s: dstt wrote it by the calendar, so --day-starts does not move it.", name)
        return spans
    moved = list(spans)
    for k, span in enumerate(spans):
        is_whole_days = span.start == 0 and span.end % DAY_MS == 0
        is_daily = tasks_have_days and not (span.date or span.days)
        is_timestamp = columns.is_outages and columns.starts_with_date(k)
        if is_whole_days or is_daily or is_timestamp:
            continue
        start = span.start + DAY_MS if 0 <= span.start < day_starts else span.start
        end = span.end + start - span.start
        if columns.ends_on_own_day(k):
            # Such an end stays where it is, unless it must follow its start into the night.
            is_early = span.end < day_starts or (span.end <= start and start > span.start)
            end = span.end + DAY_MS if is_early else span.end
        moved[k] = span._replace(start=start, end=end)
    return moved


def _drops(spans: Sequence[Span]) -> Iterator[int]:
    """The rows in the small hours that follow an evening row of the same date or weekdays."""
    for k, (above, span) in enumerate(pairwise(spans), 1):
        is_drop = above.start >= _LATE and span.start < _EARLY
        if is_drop and (span.date or span.days) and _day_of(above) == _day_of(span):
            yield k


def _day_of(span: Span) -> object:
    return span.date or span.days


def _in_order_of_time(table: Table, spans: Sequence[Span], drops: set[int]) -> bool:
    """Whether the days follow each other, and each day's starts rise but for a drop at midnight."""
    firsts = []
    for _, group in groupby(range(len(spans)), key=lambda k: _day_of(spans[k])):
        rows = list(group)
        firsts.append(spans[rows[0]])
        in_the_night = False
        for k in rows[1:]:
            if k in drops:
                in_the_night = True
            elif spans[k].start < spans[k - 1].start:
                return False
            if in_the_night and spans[k].start >= NOON_MS:
                return False
    dates = [span.date for span in firsts if span.date]
    weekdays = [span.days[0] for span in firsts if span.days]
    # A week may begin on any day.
    since_first = [(day - weekdays[0]) % 7 for day in weekdays]
    each_day_once = len(set(map(_day_of, firsts))) == len(firsts)
    days_rise = dates == sorted(dates) and since_first == sorted(since_first)
    return each_day_once and days_rise and not _is_sorted_by_frequency(table)


def _is_sorted_by_frequency(table: Table) -> bool:
    """Whether three frequencies or more rise from row to row, which is hardly by chance."""
    frequencies = [max(numbers_in(cell).values(), default=0) for cell in table.column("frequency")]
    return len(set(frequencies)) > 2 and frequencies == sorted(frequencies)


def _is_written_by_dstt(columns: TimeColumns) -> bool:
    """Such a table has its settings, or else these headers and a date in each start."""
    table = columns.table
    has_own_headers = {"id", "weight", "equipment"} <= set(table.header_row[1])
    has_timestamps = all(map(columns.starts_with_date, range(len(table))))
    return SETTINGS in table or (has_own_headers and has_timestamps)
