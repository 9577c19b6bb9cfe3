"""Tables of outages for an instance that was read from JSON, and so has a clock already."""

from dataclasses import replace
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from dstt_cli.files.read_options import ReadOptions
from dstt_cli.files.source import FileName
from dstt_cli.model.clock import Clock
from dstt_cli.model.errors import FieldError, InputError
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import is_weekly
from dstt_cli.timetables.instance_tables.finding import TableFinder
from dstt_cli.timetables.instance_tables.outages import outages_in
from dstt_cli.timetables.instance_tables.timeline import Timeline
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.references import CellNames
from dstt_cli.timetables.tables.spans import Known, Times, read_times
from dstt_cli.timetables.tables.times import MINUTE_MS, Span
from dstt_cli.timetables.tables.unused_columns import settle_unused
from dstt_cli.timetables.tables.zones import Zone, offset_at, show_zone, zone_named


def with_outages(instance: Instance, files: list[FileName], options: ReadOptions) -> Instance:
    """The instance with the outages in these files as well as its own."""
    tables = TableFinder(options).outages(files, values=None)
    equipment = CellNames("equipment", instance.equipment)
    for table in tables:
        settle_unused(table, equipment)
    options.columns.require_met()
    options.sheets.require_met()
    tables = [table for table in tables if len(table)]
    if not tables:
        return instance
    clock = instance.clock
    weekly = is_weekly(instance)
    known = Known(clock.origin is not None, weekly=weekly, step=MINUTE_MS // clock.minute)
    times = read_times(tables, options, known)
    if times.unit and clock.origin is None:
        cause = "it has clock times, but the instance has period numbers and no origin"
        raise InputError(f"{tables[0].sheet.name}: {cause}")
    days = clock.origin.toordinal() - 1 if isinstance(clock.origin, datetime) else 0
    timeline = Timeline(clock, instance.cycle, weekly, zero=days * clock.day + clock.since_midnight)
    if times.unit is None:
        timeline = Timeline(Clock(None), instance.cycle)
    first = min((task.start for task in instance.tasks), default=0)
    horizon = range(first, max((task.end for task in instance.tasks), default=0))
    week = options.week if weekly else []
    for table, written in zip(tables, times.spans, strict=True):
        spans = written
        if times.unit:
            spans = [_on_own_clock(instance, span, times, table, week) for span in written]
        found = outages_in(table, spans, equipment, timeline, horizon, spans != written, week)
        outages = (*instance.outages, *(outage for _, outage in found))
        try:
            instance = replace(instance, outages=outages)
        except FieldError as error:
            raise InputError(f"{table.sheet.name}: {error.cause}") from None
    return instance


def _on_own_clock(
    instance: Instance, span: Span, times: Times, table: Table, week: list[date]
) -> Span:
    """An outage in the instance's zone and periods. It covers any period that it touches."""
    clock = instance.clock
    written = Clock(None, times.unit or clock.unit)
    own = zone_named(instance.time_zone or "") if clock.offset is None else clock.offset
    shift = 0
    if own is not None and times.zone is not None and own != times.zone:
        dates = [date.fromordinal(span.date)] if span.date else week
        local = [datetime.combine(day, time()) + written.length(span.start) for day in dates]
        shifts = {_offset(own, at) - _offset(times.zone, at) for at in local}
        if isinstance(own, int) and isinstance(times.zone, int):
            shifts = {own - times.zone}
        if len(shifts) != 1 or isinstance(own, str) or isinstance(times.zone, str):
            raise InputError(
                f"{table.sheet.name}: its times are not in the instance's zone, {show_zone(own)}; "
                "give their offset, as in --zone outages=UTC+2"
            )
        shift = shifts.pop() * clock.minute
    periods = written.minute // clock.minute
    return span._replace(start=span.start // periods + shift, end=-(-span.end // periods) + shift)


def _offset(zone: Zone, local: datetime) -> int:
    if isinstance(zone, ZoneInfo):
        return offset_at(zone, local)
    return zone if isinstance(zone, int) else 0
