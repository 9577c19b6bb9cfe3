"""Starts and ends that are given as text, such as "06:00" or "2026-07-20T06:00", as periods.

Only these plain forms are read here. The many spellings of tables are in `timetables/`.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

from dstt_cli.model.clock import PERIODS_IN_MINUTE, Clock, Origin
from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.model.limits import MAX_TASKS, require_at_most
from dstt_cli.model.tasks import Outage, Task, TaskFields

_TIME = (
    r"(?P<hours>[0-3]?\d|4[0-7]):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:\.\d{1,3}0*)?))?"
)
_CLOCK_TIME = re.compile(_TIME + r"(?:\+(?P<days>[1-9]))?", re.ASCII)
_DATE_AND_TIME = re.compile(
    r"(?P<date>\d{4}-\d\d-\d\d)[T ]" + _TIME + r"(?P<offset>Z|[+-]\d\d(?::?\d\d)?)?", re.ASCII
)
_DAY = timedelta(days=1)
_NOON = timedelta(hours=12)


class _Moment(NamedTuple):
    """What one text says."""

    text: str
    since_midnight: timedelta
    """A day or more in "25:30" and in "01:30+1"."""
    day: date | None
    zone: tzinfo | None


class _Span(NamedTuple):
    """The times of `tasks[place]` or `outages[place]`."""

    key: str
    place: int
    start: _Moment
    end: _Moment


class TextTimes:
    """The tasks and outages of an instance, some of whose times may be text.

    Unless the instance `has_origin` of its own, all its times must be of one kind: period numbers,
    clock times, or dates with times.
    """

    def __init__(self, tasks: list[object], outages: list[object], has_origin: bool) -> None:
        self._records = {"tasks": tasks, "outages": outages}
        self._has_origin = has_origin
        self._spans: list[_Span] = []
        self._first_number: tuple[str, int] | None = None
        for key, records in self._records.items():
            for place, record in enumerate(records):
                self._read(key, place, record)
        self._has_dates = any(span.start.day for span in self._spans)
        if self._spans and self._first_number and not has_origin:
            cause = "its times are numbers, but others are clock times; write them all in one way"
            raise FieldError(cause, *self._first_number, "start")

    @property
    def origin(self) -> Origin:
        """The midnight before the first task, with its date if it has one. None without texts."""
        if not self._spans:
            return None
        tasks = [span for span in self._spans if span.key == "tasks"]
        dated = [span.start for span in tasks or self._spans if span.start.day]
        if not dated:
            return time(0)
        first = min(dated, key=lambda start: (start.day, start.since_midnight))
        return datetime.combine(first.day or date.min, time(0), first.zone)

    def fitting(self, clock: Clock) -> Clock:
        """This clock, or one with a finer unit if some time has seconds that it cannot count."""
        for span in self._spans:
            for moment in (span.start, span.end):
                while moment.since_midnight % clock.length(1):
                    units = list(PERIODS_IN_MINUTE)
                    finer = units[units.index(clock.unit) + 1]
                    if self._first_number:
                        cause = f"{quoted(moment.text)} is not a whole {clock.unit}"
                        advice = "write all the times as text, or give a finer unit"
                        raise FieldError(f"{cause}; {advice}", span.key, span.place)
                    clock = Clock(clock.origin, finer)
        return clock

    def as_periods(self, clock: Clock, weekly: bool) -> tuple[list[object], list[object]]:
        """The tasks and the outages, with periods in place of texts.

        In a `weekly` instance, an outage that has only clock times holds on every day.
        """
        records = {key: list(given) for key, given in self._records.items()}
        has_days = bool(self._spans) and any(map(_has_days, records["tasks"]))
        for span in self._spans:
            record = records[span.key][span.place]
            is_task = span.key == "tasks"
            try:
                if has_days and is_task and not _has_days(record):
                    raise FieldError('other tasks have days, so it needs them too, such as "daily"')
                start, end = self._periods(span, clock, by_weekday=weekly and not is_task)
            except FieldError as error:
                raise FieldError(error.cause, span.key, span.place, *error.path) from None
            records[span.key][span.place] = _with_periods(record, start, end)
            if weekly and not is_task and not span.start.day:
                for shift in range(clock.day, clock.week, clock.day):
                    records["outages"].append(_with_periods(record, start + shift, end + shift))
                require_at_most(len(records["outages"]), MAX_TASKS, "outages, one for each day")
        return records["tasks"], records["outages"]

    def _read(self, key: str, place: int, record: object) -> None:
        """Parse a record's times if they are text. Its other faults are found later."""
        if isinstance(record, TaskFields):
            return
        if isinstance(record, (Task, Outage)):
            start, end = record.start, record.end
        elif isinstance(record, (dict, Mapping)) and "start" in record and "end" in record:
            start, end = record["start"], record["end"]
        else:
            return
        if isinstance(start, str) or isinstance(end, str):
            first = _moment(start, key, place, "start")
            last = _moment(end, key, place, "end")
            self._spans.append(_Span(key, place, first, last))
        elif self._first_number is None:
            self._first_number = key, place

    def _periods(self, span: _Span, clock: Clock, by_weekday: bool) -> tuple[int, int]:
        start, end = span.start, span.end
        # A clock time is on the origin's date, unless other times may be on other dates.
        is_open = self._has_dates or self._first_number
        if not start.day and isinstance(clock.origin, datetime) and is_open:
            raise FieldError(f"{quoted(start.text)} needs a date, as other times have", "start")
        if end.day and not start.day:
            raise FieldError(f"{quoted(start.text)} needs a date, as its end has", "start")
        first = self._since_origin(start, clock, by_weekday, "start")
        if not end.day:
            length = _clock_length(start, end)
        elif start.day and not end.zone and not isinstance(clock.origin, datetime):
            length = end.day - start.day + end.since_midnight - start.since_midnight
        else:
            length = self._since_origin(end, clock, by_weekday, "end") - first
        period = clock.length(1)
        return first // period, (first + length) // period

    def _since_origin(self, moment: _Moment, clock: Clock, by_weekday: bool, key: str) -> timedelta:
        """The time from the origin until a moment. `by_weekday`, a date stands for its weekday."""
        elapsed = moment.since_midnight - clock.length(clock.since_midnight)
        if moment.day is None:
            return elapsed
        shown = quoted(moment.text)
        if not isinstance(clock.origin, datetime):
            if by_weekday and moment.zone is None:
                return elapsed + moment.day.weekday() * _DAY
            what = "an offset from UTC" if by_weekday else "a date"
            raise FieldError(f"{shown} has {what}, but the instance's other times have none", key)
        elapsed += moment.day - clock.origin.date()
        own_offset = moment.zone.utcoffset(None) if moment.zone else None
        origin_offset = clock.origin.utcoffset()
        if own_offset is not None and origin_offset is not None:
            return elapsed + origin_offset - own_offset
        if own_offset is not None or (origin_offset is not None and not self._has_origin):
            cause = "only some times have an offset from UTC; give all of them one, or none"
            raise FieldError(f"{shown}: {cause}", key)
        return elapsed


def _clock_length(start: _Moment, end: _Moment) -> timedelta:
    """The time from a start until an end that has no date. An earlier end is on the next day."""
    first, last = start.since_midnight, end.since_midnight
    if not first and not last:
        return _DAY
    if last >= first or last >= _DAY:
        return last - first
    is_unpadded = end.text[1] == ":" and end.text[0] != "0"
    if is_unpadded and first < last + _NOON:
        afternoon = f"{int(end.text[0]) + 12}{end.text[1:]}"
        advice = f'write "{afternoon}" for the afternoon, or "0{end.text}" for the next morning'
        raise FieldError(f"times are on a 24-hour clock; {advice}", "end")
    return (last - first) % _DAY


def _moment(given: object, *path: str | int) -> _Moment:
    if not isinstance(given, str):
        cause = f"the other time is text, so expected a clock time here too, not {quoted(given)}"
        raise FieldError(cause, *path)
    moment = _parse(given.strip())
    if moment is None:
        kinds = "a 24-hour time, an ISO date and time, or a period number without quotes"
        raise FieldError(f"expected {kinds}, not {quoted(given)}", *path)
    return moment


@lru_cache(maxsize=4096)
def _parse(text: str) -> _Moment | None:
    found = _CLOCK_TIME.fullmatch(text) or _DATE_AND_TIME.fullmatch(text)
    if found is None:
        return None
    parts = {name: part for name, part in found.groupdict().items() if part}
    since_midnight = timedelta(
        days=int(parts.get("days", 0)),
        hours=int(parts["hours"]),
        minutes=int(parts["minutes"]),
        milliseconds=round(1000 * float(parts.get("seconds", 0))),
    )
    if "date" not in parts:
        return _Moment(text, since_midnight, day=None, zone=None)
    try:
        midnight = datetime.fromisoformat(f"{parts['date']}T00:00{parts.get('offset', '')}")
    except ValueError:
        return None
    return _Moment(text, since_midnight, midnight.date(), midnight.tzinfo)


def _has_days(record: object) -> bool:
    return isinstance(record, Mapping) and "days" in record


def _with_periods(record: object, start: int, end: int) -> object:
    if isinstance(record, Task | Outage):
        return replace(record, start=start, end=end)
    assert isinstance(record, Mapping)
    return {**record, "start": start, "end": end}
