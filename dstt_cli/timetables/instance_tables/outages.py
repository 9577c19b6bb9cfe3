"""The table of outages."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from dstt_cli.model.days import EVERY_DAY
from dstt_cli.model.errors import in_file
from dstt_cli.model.instance import Outage
from dstt_cli.model.limits import MAX_TASKS, require_at_most
from dstt_cli.timetables.instance_tables.real_week import within_week
from dstt_cli.timetables.instance_tables.tasks import equipment_in
from dstt_cli.timetables.instance_tables.timeline import Timeline, days_error
from dstt_cli.timetables.tables.columns import Columns, Table
from dstt_cli.timetables.tables.references import CellNames
from dstt_cli.timetables.tables.times import Span

log = logging.getLogger(__name__)

OUTAGES = Columns(
    (("equipment",), ("start", "time", "date", "days")),
    ("end", "duration", "end-date", "all-day", "zone"),
    role="outages",
)


def outages_in(
    table: Table,
    spans: Sequence[Span],
    equipment: CellNames,
    timeline: Timeline,
    horizon: range,
    shifted: bool,
    week: list[date],
) -> Iterator[tuple[int, Outage]]:
    """Each outage, with its record. The tasks run in `horizon`.

    The outages are `shifted` if they or the tasks were written in another zone. `week` has the
    dates of the real week for which a repeating one is planned, if there is one.
    """
    table.filled("equipment")
    out = equipment_in(table, "equipment", equipment)
    own = within_week(table, spans, week, timeline.clock) if week else dict(enumerate(spans))
    for k, start in _outage_starts(table, own, timeline, horizon, shifted):
        for e in out[k] or ():
            yield k, Outage(e, start, start + own[k].end - own[k].start)


def _outage_starts(
    table: Table, spans: Mapping[int, Span], timeline: Timeline, horizon: range, shifted: bool
) -> Iterator[tuple[int, int]]:
    """Each outage's record and the period in which it starts."""
    notes: dict[str, int] = {}
    count = 0
    for k, span in spans.items():
        starts, note = _starts(span, timeline, horizon, table, k)
        off_the_day = horizon.start < 0 or not 0 <= span.start < timeline.clock.day
        is_once = not (timeline.cycle or timeline.has_dates or span.date or span.days)
        if shifted and off_the_day and is_once:
            # 01:00 UTC is in the evening of the tasks' day in New York, not of the day before.
            starts = _in_horizon(span, timeline, horizon)
        notes.setdefault(note, k)
        count += len(starts)
        if count > MAX_TASKS:
            with in_file(table.place(k)):
                require_at_most(count, MAX_TASKS, "outages, with one for each day")
        yield from ((k, start) for start in starts)
    for note, k in notes.items():
        if note:
            log.info("%s: %s.", table.place(k), note)


def _starts(
    span: Span, timeline: Timeline, horizon: range, table: Table, record: int
) -> tuple[Sequence[int], str]:
    """When one row's outages start, and what the user should know of that."""
    start, cycle, clock, days = timeline.period(span), timeline.cycle, timeline.clock, span.days
    in_each = "every day" if cycle == clock.day else "that weekday in every week"
    if span.date:
        if cycle in (clock.day, clock.week):
            first = start if timeline.has_dates else start % cycle
            return [first], f"the plan repeats, so an outage on a date holds for {in_each}"
        if not timeline.has_dates:
            cause = "the outage has a date, but the tasks have none; give --repeat day or week"
            raise table.error(record, None, f"{cause} if they repeat, or write only its times")
        return [start], ""
    daily = "" if days else "an outage with no date or days holds on every day"
    if timeline.has_dates and not timeline.by_days:
        return _in_horizon(span, timeline, horizon), daily
    on_no_one_day = days or timeline.by_days or 0 <= span.start < clock.day
    if cycle == clock.week and clock.origin is not None and on_no_one_day:
        first = span.start - timeline.zero % clock.week
        return [first + day * clock.day for day in days or EVERY_DAY], daily
    if days == EVERY_DAY and clock.origin is not None:
        return _in_horizon(span, timeline, horizon), ""
    if days:
        cause = "the tasks have no days or dates; give --repeat week if they run daily"
        raise days_error(table, record, cause)
    return [start], ""


def _in_horizon(span: Span, timeline: Timeline, horizon: range) -> Sequence[int]:
    """The starts of a row's outages, on each of its days, that could meet a task."""
    clock, days = timeline.clock, span.days
    earliest = horizon.start - (span.end - span.start) + 1
    first = earliest + (span.start - timeline.zero - earliest) % clock.day
    starts = range(first, max(horizon.stop, first + 1), clock.day)[: 7 * MAX_TASKS + 7]
    if days in (None, EVERY_DAY):
        return starts
    return [s for s in starts if (s + timeline.zero - span.start) // clock.day % 7 in (days or ())]
