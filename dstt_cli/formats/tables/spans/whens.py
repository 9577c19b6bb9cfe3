"""When each row of an instance's tables runs. All their times must be read one way."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.formats.tables.numbers import CellError
from dstt_cli.formats.tables.options import ReadOptions
from dstt_cli.formats.tables.spans.bare import settle_bare_numbers
from dstt_cli.formats.tables.spans.dates import date_order, require_one_stretch
from dstt_cli.formats.tables.spans.time_columns import TimeColumns
from dstt_cli.formats.tables.times.cell import Moment
from dstt_cli.formats.tables.times.zones import Zone
from dstt_cli.model.clock import DAY

log = logging.getLogger(__name__)


class When(NamedTuple):
    """A row's start and end: periods, or minutes since the midnight of its date, if it has one."""

    start: int
    end: int
    date: int | None = None
    """As an ordinal."""
    zone: Zone = None


@dataclass(frozen=True)
class Times:
    """For each table, when its rows run."""

    whens: list[list[When]]
    by_clock: bool
    offset: int | None = None
    """How far they all are ahead of UTC, where cells have said so."""


def read_times(tables: Sequence[Table], options: ReadOptions, expects_clock: bool | None) -> Times:
    """The tables' times. `expects_clock` is what days, a cycle or a stored origin suggest."""
    columns = [TimeColumns(table, options) for table in tables]
    if not settle_bare_numbers(columns, options, expects_clock):
        return Times([list(_periods(each)) for each in columns], by_clock=False)
    if any(moment.zone not in (None, 0) for each in columns for moment in each.moments.values()):
        for each in columns:
            each.moments = {text: m.as_offset or m for text, m in each.moments.items()}
    order = date_order(columns, options.date_order)
    return _in_one_zone(columns, [_whens(each, order) for each in columns])


def _periods(columns: TimeColumns) -> Iterator[When]:
    lengths, numbers = columns.lengths.in_periods(), columns.numbers
    for k, (start, end, length) in enumerate(
        zip(columns.starts, columns.ends, lengths, strict=True)
    ):
        if not start or not (end or length is not None):
            raise columns.empty(k)
        first = int(numbers[start])
        yield When(first, int(numbers[end]) if end else first + (length or 0))


def _whens(columns: TimeColumns, order: str) -> list[When]:
    table, moment = columns.table, columns.moments.get
    rows = zip(
        map(moment, columns.starts),
        map(moment, columns.ends),
        columns.dates,
        columns.end_dates,
        columns.lengths.in_minutes(),
        columns.zones,
        strict=True,
    )
    whens: list[When] = []
    ends_on_a_date = None
    for k, (start, end, date, end_date, length, zones) in enumerate(rows):
        try:
            has_both = start and end
            if date or end_date:
                start, end = _on(date, start, order), _on(end_date, end, order)
            if not has_both and columns.lacks_times(k, start, end, length):
                raise columns.empty(k)
            when = _when(start or Moment(None), end, length, zones, order)
        except CellError as error:
            raise table.error(k, columns.start_column, str(error)) from None
        if end and end.minutes is None and start and end.dates != start.dates:
            ends_on_a_date = k if ends_on_a_date is None else ends_on_a_date
        whens.append(when)
    if ends_on_a_date is not None:
        log.warning(
            "%s: an end that is a date alone is 00:00 on that day, so the day itself is free. "
            "To include it, write 24:00 after the date.",
            table.place(ends_on_a_date),
        )
    columns.lengths.require_within([when.end - when.start for when in whens])
    columns.row_dates.require_same_day([when.start for when in whens], columns.start_column)
    require_one_stretch(table, [when.end // DAY for when in whens])
    return whens


def _on(date: Moment | None, time: Moment | None, order: str) -> Moment | None:
    """A time of day and the date from another column, as one moment."""
    if date is None or time is None:
        return date or time
    if time.dates and date.dates and time.dates[order] != date.dates[order]:
        raise CellError("it is on another date than the date column says")
    return time._replace(dates=date.dates)


def _when(
    start: Moment, end: Moment | None, length: int | None, zones: tuple[Zone, Zone], order: str
) -> When:
    if start.last_second:
        raise CellError("it has seconds; a start must be on a whole minute")
    first, date = start.minutes or 0, start.dates[order] if start.dates else None
    zone = zones[0] if start.zone is None else start.zone
    if end is None:
        return When(first, first + (DAY if length is None else length), date, zone)
    last, end_zone = end.minutes or 0, zones[1] if end.zone is None else end.zone
    if zone is None:
        zone = end_zone
    elif end_zone not in (None, zone):
        if not (isinstance(zone, int) and isinstance(end_zone, int)):
            raise CellError("the start and the end are in different time zones; write both in one")
        last += zone - end_zone
        if not end.dates and (end.minutes or 0) <= DAY:
            last = first + (last - first) % DAY
    if end.dates:
        if date is None:
            raise CellError("it has no date, as its end has")
        last += (end.dates[order] - date) * DAY
    elif last < first:
        last = first + (last - first) % DAY if last < DAY else last + DAY
    # The same date twice is that whole day, and so is midnight to midnight.
    return When(first, DAY if first == last == 0 else last, date, zone)


def _in_one_zone(columns: list[TimeColumns], whens: list[list[When]]) -> Times:
    """A zone that only a header gives is taken for all the tables. Others must be comparable."""
    zones = {when.zone for rows in whens for when in rows}
    known = zones - {None}
    in_cells = any(each.cells_have_zones for each in columns)
    dated = [when for rows in whens for when in rows if when.date] if known else []
    if len(known) > 1 or (in_cells and len(zones) > 1 and (dated or known != {0})):
        for each, rows in zip(columns, whens, strict=True):
            for k, when in enumerate(rows):
                if not isinstance(when.zone, int):
                    has = "none" if when.zone is None else f"{when.zone!r}, which is no one offset"
                    cause = (
                        f"cannot be compared: some times have a time zone, and this has {has}. "
                        "Put its offset in the cell, or in the header, as in `Start (UTC+2)`"
                    )
                    raise each.table.error(k, each.start_column, cause)
    offsets = {zone for zone in known if isinstance(zone, int)}
    if len(offsets) < 2:
        return Times(whens, True, offsets.pop() if offsets and in_cells else None)
    of_tasks = {when.zone for when in whens[0]}
    target = _ahead(whens[0][0]) if len(of_tasks) == 1 else 0
    if dated:
        target = _ahead(min(dated, key=lambda w: (w.date or 0) * DAY + w.start - _ahead(w)))
    log.info(
        "%s: the times are in several zones, and are shown in UTC%s.",
        columns[0].table.sheet.name,
        f"{target / 60:+g}" if target else "",
    )
    return Times([[_moved(when, target) for when in rows] for rows in whens], True, target)


def _ahead(when: When) -> int:
    return when.zone if isinstance(when.zone, int) else 0


def _moved(when: When, zone: int) -> When:
    shift = zone - _ahead(when)
    return When(when.start + shift, when.end + shift, when.date, zone)
