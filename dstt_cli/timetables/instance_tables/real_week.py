"""Rows with a date beside a week that repeats, where `--week-of` says which real week that is."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from dstt_cli.model.clock import Clock
from dstt_cli.model.errors import counted
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.spans import Times
from dstt_cli.timetables.tables.times import Span

log = logging.getLogger(__name__)


def on_weekdays(
    tables: Sequence[Table], times: Times, week: list[date], cycle: int | None
) -> tuple[Times, set[int]]:
    """The times, with each dated extra line on its weekday; and the rows of other weeks' lines.

    The rows count through all the `tables` of tasks, which come first in `times`.
    """
    rows = [
        (table, k, span)
        for table, spans in zip(tables, times.spans, strict=False)
        for k, span in enumerate(spans)
    ]
    undated = [span for _, _, span in rows if not span.date]
    dated = [(table, k) for table, k, span in rows if span.date]
    if not (dated and undated and times.unit):
        return times, set()
    clock = Clock(None, times.unit)
    if cycle != clock.week and not any(span.days for span in undated):
        return times, set()
    if not week:
        table, record = dated[0]
        cause = "the row has a date, but another has no date and repeats each week"
        raise table.error(record, None, f"{cause}; give --week-of DATE, to plan one real week")
    spans = [[_on_its_weekday(span) for span in own] for own in times.spans[: len(tables)]]
    aside = [
        n
        for n, (_, _, span) in enumerate(rows)
        if span.date and not 0 <= _since_monday(span, week, clock) < clock.week
    ]
    if aside:
        table, record, _ = rows[aside[0]]
        _note_aside(table, record, len(aside), "line", week)
    return replace(times, spans=spans + times.spans[len(tables) :]), set(aside)


def within_week(
    table: Table, spans: Sequence[Span], week: list[date], clock: Clock
) -> dict[int, Span]:
    """By record, each outage as far as it lies in the week, on its weekday."""
    within = {}
    aside = []
    for k, span in enumerate(spans):
        if not span.date:
            within[k] = span
            continue
        start = _since_monday(span, week, clock)
        end = start + span.end - span.start
        if end <= 0 or start >= clock.week:
            aside.append(k)
            continue
        if end > clock.week:
            place = table.place(k)
            log.warning("%s: the outage goes on after %s; plan the next week too.", place, week[-1])
        start = max(start, 0)
        day, since_midnight = divmod(start, clock.day)
        length = min(end, clock.week) - start
        within[k] = Span(since_midnight, since_midnight + length, days=(day,))
    if aside:
        _note_aside(table, aside[0], len(aside), "outage", week)
    return within


def _since_monday(span: Span, week: list[date], clock: Clock) -> int:
    return ((span.date or 0) - week[0].toordinal()) * clock.day + span.start


def _on_its_weekday(span: Span) -> Span:
    if not span.date:
        return span
    return span._replace(date=None, days=(date.fromordinal(span.date).weekday(),))


def _note_aside(table: Table, record: int, count: int, noun: str, week: list[date]) -> None:
    others = f", like {counted(count - 1, 'other')}" if count > 1 else ""
    cause = f"the {noun} is not in the week of {week[0]}, and is left aside{others}"
    log.warning("%s: %s.", table.place(record), cause)
