"""Joining the tables of tasks, values and outages into an instance."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import time
from math import gcd
from typing import cast

from dstt_cli.files.read_options import ReadOptions
from dstt_cli.files.rule_flags import RuleFlags
from dstt_cli.files.source import FileName, Source
from dstt_cli.model.clock import CYCLES, WEEK, Clock
from dstt_cli.model.errors import FieldError, InputError
from dstt_cli.model.instance import Instance, Task
from dstt_cli.timetables.hfcc_season import refuse_season
from dstt_cli.timetables.instance_tables.finding import TableFinder
from dstt_cli.timetables.instance_tables.outages import outages_in
from dstt_cli.timetables.instance_tables.real_week import on_weekdays
from dstt_cli.timetables.instance_tables.settings import Settings, read_settings
from dstt_cli.timetables.instance_tables.tasks import TaskColumns, TaskRows
from dstt_cli.timetables.instance_tables.timeline import make_timeline
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.references import CellNames
from dstt_cli.timetables.tables.spans import Known, read_times
from dstt_cli.timetables.tables.times import MINUTE_MS
from dstt_cli.timetables.tables.unused_columns import settle_unused
from dstt_cli.timetables.tables.zones import show_zone, zone_named


def read_tables(
    source: Source,
    values: FileName | None,
    outage_files: list[FileName],
    options: ReadOptions,
    flags: RuleFlags,
) -> Instance:
    """The instance whose tasks are in `source`. The rules in `flags` overrule the file's own."""
    refuse_season(source)
    finder = TableFinder(options)
    task_tables = finder.tasks(source, values)
    outage_tables = finder.outages(outage_files, values)
    settings, name = read_settings(*task_tables), task_tables[0].sheet.name
    stored, given = settings.rules, (flags.changeover, flags.continuous)
    rules_on_frequencies = zip(
        (stored.get("changeover"), stored.get("continuous")), given, strict=True
    )
    needs_frequencies = any(own if flag is None else flag for own, flag in rules_on_frequencies)
    columns = [
        TaskColumns(table, settings, needs_frequencies, options.decimal) for table in task_tables
    ]
    has_power = any(any(table.column("power")) for table in task_tables)
    station = finder.station(
        values, {band for each in columns for band in each.band_names}, has_power
    )
    equipment = CellNames("equipment", station.equipment)
    tables, count = [*task_tables, *outage_tables], len(task_tables)
    for table in tables:
        settle_unused(table, equipment)
    times = read_times(tables, options, _known(tables, settings, flags))
    clock = Clock(time(0), times.unit) if times.unit else Clock(None)
    rules = settings.rules_on(clock) | flags.rules_on(clock, name)
    times, in_other_weeks = on_weekdays(task_tables, times, options.week, rules.get("cycle"))
    timeline = make_timeline(task_tables, times, rules.get("cycle"), settings)
    rules["cycle"] = timeline.cycle

    rows = TaskRows(columns, times.spans[:count], timeline, station)
    tasks, task_rows = rows.tasks()
    if in_other_weeks:
        tasks = [task for task, k in zip(tasks, task_rows, strict=True) if k not in in_other_weeks]
        task_rows = [k for k in task_rows if k not in in_other_weeks]
    week = options.week if times.unit and timeline.cycle == timeline.clock.week else []
    starts, ends = ([task[k] for task in tasks] for k in (0, 1))
    horizon = range(min(starts, default=0), max(ends, default=0))
    outages, outage_places = [], []
    for table, spans in zip(outage_tables, times.spans[count:], strict=True):
        for k, outage in outages_in(
            table, spans, equipment, timeline, horizon, times.shifted, week
        ):
            outages.append(outage)
            outage_places.append((table, k))
    zone = None if times.zone is None or isinstance(times.zone, str) else show_zone(times.zone)
    try:
        return replace(
            station,
            tasks=cast(tuple[Task, ...], tasks),
            outages=tuple(outages),
            origin=timeline.clock.origin,
            unit=timeline.clock.unit,
            site=settings.site,
            time_zone=settings.time_zone or zone,
            week_of=week[0] if week else None,
            **rules,
        )
    except FieldError as error:
        if error.path[0] not in ("tasks", "outages"):
            raise InputError(f"{name}: {error}") from None
        index, fields = int(error.path[1]), map(str, error.path[2:])
        is_task = error.path[0] == "tasks"
        table, k = rows.locate(task_rows[index]) if is_task else outage_places[index]
        raise table.error(k, next(fields, None), error.cause) from None


def _known(tables: Sequence[Table], settings: Settings, flags: RuleFlags) -> Known:
    """What the settings, the flags and the headers say about the times before any is read."""
    step = gcd(MINUTE_MS, int((flags.changeover or 0) * MINUTE_MS))
    weekly = flags.repeat in ("week", WEEK)
    if settings.clock is None:
        by_clock = flags.repeat in CYCLES or any(
            "days" in table or table.headings for table in tables
        )
        return Known(by_clock or None, weekly=weekly, step=step)
    offset = settings.clock.offset
    zone = zone_named(settings.time_zone or "") if offset is None else offset
    step = gcd(step, MINUTE_MS // settings.clock.minute)
    return Known(settings.origin is not None, True, weekly, zone, step)
