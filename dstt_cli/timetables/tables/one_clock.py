"""Putting rows that are in several time zones, or around a change of the clocks, on one clock.

Times that are all in one zone are left as they are written, whatever that zone is.
"""

import logging
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dstt_cli.files.read_options import flag
from dstt_cli.timetables.tables.numbers import CellError
from dstt_cli.timetables.tables.time_columns import TimeColumns
from dstt_cli.timetables.tables.times import DAY_MS, HOUR_MS, MINUTE_MS, Span
from dstt_cli.timetables.tables.zones import ZONE_EXAMPLES, Zone, ZoneFlags, offset_at, show_zone

log = logging.getLogger(__name__)

_NEAR_A_CHANGE = 6 * HOUR_MS
"""Further than this from a change of the clocks, local times are as good as any others."""


class OneClock(NamedTuple):
    """Each table's rows, and their zone. It has an `offset` if a plan is to show that."""

    spans: list[list[Span]]
    zone: Zone = None
    offset: int | None = None


class _Row(NamedTuple):
    span: Span
    zone: Zone
    end_zone: Zone
    """None if the end comes from a duration, which no change of the clocks alters."""


def put_on_one_clock(
    tables: Sequence[TimeColumns],
    spans: list[list[Span]],
    flags: ZoneFlags,
    stored: Zone,
    week: list[date],
) -> OneClock:
    """The rows in one zone. `stored` is the zone of tasks that dstt wrote, and `week` has the dates
    that rows without one are on. A zone in a header or a title holds for tables that name none."""
    given = [flags.get(each.table.columns.role) for each in tables]
    stated = [
        _first(zone, each.legend.zone, None if each.is_outages else stored)
        for each, zone in zip(tables, given, strict=True)
    ]
    in_cells = any(each.cells_have_zones for each in tables)
    said = (flags.fallback, *stated, *(zone for each in tables for zone in each.header_zones))
    rows = []
    if in_cells or _first(*said) is not None:
        rows = [[*_in_zones(*own, flags)] for own in zip(tables, spans, given, stated, strict=True)]
    flags.require_met()
    zones = {zone for own in rows for row in own for zone in row[1:]} - {None}
    if not zones:
        return OneClock(spans)
    dated = [span for own in spans for span in own if span.date]
    only = next(iter(zones)) if len(zones) == 1 else None
    if only is None or (in_cells and (dated or only != 0)):
        for columns, own in zip(tables, rows, strict=True):
            _require_zones(columns, own)
    if only is not None and not (isinstance(only, ZoneInfo) and _near_a_change(only, dated)):
        return OneClock(spans, only, only if in_cells and isinstance(only, int) else None)

    dates = week or {_local(span.date or 1, span.start).date() for span in dated}
    offsets = [[*_offsets(*own, only, flags, dates)] for own in zip(tables, rows, strict=True)]
    # The plan is in the tasks' zone if that is a place or is stated for the whole table.
    is_own = stated[0] is not None or any(isinstance(row.zone, ZoneInfo) for row in rows[0][:1])
    target = _earliest_offset(spans[:1] if is_own else spans, offsets)
    why = "the times are in several zones" if only is None else "the clocks change"
    log.info("%s: %s, so all are shown in %s.", tables[0].table.sheet.name, why, show_zone(target))
    shifted = [[*_shifted(*own, target)] for own in zip(tables, rows, offsets, strict=True)]
    return OneClock(shifted, target, target)


def _first(*zones: Zone) -> Zone:
    """The first zone that is said. UTC is 0, so `or` would pass it over."""
    return next((zone for zone in zones if zone is not None), None)


def _in_zones(
    columns: TimeColumns, spans: list[Span], given: Zone, stated: Zone, flags: ZoneFlags
) -> Iterator[_Row]:
    """Each row with the zones of its cells, or else of its row, its headers or its table."""
    headers = columns.header_zones if given is None else (None, None)

    @cache
    def zones(start: Zone, end: Zone, row: Zone) -> tuple[Zone, Zone]:
        start, end = _first(start, row, headers[0]), _first(end, row, headers[1])
        # In `0600-0700 UTC`, the zone that is written once holds for both times.
        return flags.applied(_first(start, end, stated)), flags.applied(_first(end, start, stated))

    moment, days = columns.moments.get, columns.row_days
    for k, span in enumerate(spans):
        start, end = moment(columns.starts[k]), moment(columns.ends[k])
        own = (
            _first(*(m.zone for m in pair if m))
            for pair in ((start, days.dates[k]), (end, days.end_dates[k]))
        )
        zone, end_zone = zones(*own, columns.row_zones[k])
        yield _Row(
            span, zone, None if columns.durations.needed[k] and not days.end_dates[k] else end_zone
        )


def _require_zones(columns: TimeColumns, rows: list[_Row]) -> None:
    lacking = [k for k, row in enumerate(rows) if row.zone is None]
    if lacking:
        whole = flag("zone", columns.table.columns.role, "ZONE")
        advice = f"give {whole if len(lacking) == len(rows) else '--zone ZONE'}, {ZONE_EXAMPLES}"
        raise columns.error(lacking[0], f"some times have a time zone, and this has none; {advice}")


def _local(day: int, time: int) -> datetime:
    """A date and a time since its midnight. Beyond the calendar's ends, any offset will do."""
    at = min(max(day * DAY_MS + time, 3 * DAY_MS), (date.max.toordinal() - 3) * DAY_MS)
    return datetime.min + timedelta(milliseconds=at - DAY_MS)


def _near_a_change(zone: ZoneInfo, dated: list[Span]) -> bool:
    return any(
        offset_at(zone, _local(span.date or 1, span.start - _NEAR_A_CHANGE))
        != offset_at(zone, _local(span.date or 1, span.end + _NEAR_A_CHANGE))
        for span in dated
    )


def _offsets(
    columns: TimeColumns, rows: list[_Row], usual: Zone, flags: ZoneFlags, dates: Collection[date]
) -> Iterator[tuple[int, int]]:
    """The offsets of each row's start and end. A row with no date could be on any of `dates`."""
    undated = cache(lambda zone: flags.offset(zone, None, dates))

    def offset(zone: Zone, day: int | None, time: int) -> int:
        return flags.offset(zone, _local(day, time), dates) if day else undated(zone)

    for k, (span, zone, end_zone) in enumerate(rows):
        if zone is None:
            zone, end_zone = usual, None if columns.durations.needed[k] else usual
        try:
            first = offset(zone, span.date, span.start)
            yield first, first if end_zone is None else offset(end_zone, span.date, span.end)
        except CellError as error:
            raise columns.error(k, str(error)) from None


def _earliest_offset(spans: list[list[Span]], offsets: list[list[tuple[int, int]]]) -> int:
    """The offset of the earliest row that has a date, or else the one that all tasks have."""
    dated = [
        (span.date * DAY_MS + span.start - first * MINUTE_MS, first)
        for own, own_offsets in zip(spans, offsets, strict=False)
        for span, (first, _) in zip(own, own_offsets, strict=True)
        if span.date
    ]
    if dated:
        return min(dated, key=lambda row: row[0])[1]
    of_tasks = {first for first, _ in offsets[0]}
    return of_tasks.pop() if len(of_tasks) == 1 else 0


def _shifted(
    columns: TimeColumns, rows: list[_Row], offsets: list[tuple[int, int]], target: int
) -> Iterator[Span]:
    for k, ((span, zone, end_zone), (first, last)) in enumerate(zip(rows, offsets, strict=True)):
        start = span.start + (target - first) * MINUTE_MS
        end = span.end + (target - last) * MINUTE_MS
        if end_zone not in (None, zone) and columns.ends_in_a_day(k):
            end = start + (end - start) % DAY_MS
        yield span._replace(start=start, end=end)
