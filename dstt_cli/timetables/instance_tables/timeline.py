"""How the times of an instance's tables become its periods: what period 0 is, and what repeats."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta, timezone

from dstt_cli.model.clock import Clock
from dstt_cli.model.days import EVERY_DAY
from dstt_cli.model.errors import InputError, quoted
from dstt_cli.timetables.instance_tables.settings import Settings
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.spans import Times
from dstt_cli.timetables.tables.times import Span

_SMALL_HOURS = 6
"""A day's schedule may run on so many hours into the next, as with a start of 25:30."""
_LAST_DATE = datetime.max.toordinal()


@dataclass(frozen=True)
class Timeline:
    """What period 0 is, and how the rows repeat."""

    clock: Clock
    cycle: int | None
    by_days: bool = False
    """Whether each row of tasks is a line, with a task on each of its days."""
    zero: int = 0
    """The origin in periods: since the calendar's first Monday, or with no date, since midnight."""

    @property
    def has_dates(self) -> bool:
        """Whether the periods are on known dates."""
        return isinstance(self.clock.origin, datetime)

    def period(self, span: Span) -> int:
        """The period in which a row starts, if it runs once."""
        return span.start - self.zero + ((span.date - 1) * self.clock.day if span.date else 0)

    def in_week(self, span: Span) -> list[tuple[int, int]]:
        """The periods in which a line starts, each with the weekday that it then is."""
        day, week = self.clock.day, self.clock.week
        starts = [(weekday * day + span.start) % week for weekday in span.days or EVERY_DAY]
        return sorted(((start - self.zero) % week, start // day) for start in starts)


def make_timeline(
    tables: Sequence[Table], times: Times, cycle: int | None, settings: Settings
) -> Timeline:
    """The timeline of the tables of tasks, which come first in `times`."""
    if times.unit is None:
        for table in tables:
            cells = table.column("days")
            if any(cells):
                first = next(k for k, cell in enumerate(cells) if cell)
                raise days_error(
                    table, first, "days need clock times, and these are period numbers"
                )
        return Timeline(Clock(None), cycle)
    own = list(zip(tables, times.spans, strict=False))
    rows = [span for _, spans in own for span in spans]
    with_days = any("days" in table for table in tables) or any(span.days for span in rows)
    dated = [span for spans in times.spans for span in spans if span.date]
    clock = Clock(time(0) if settings.origin is None else settings.origin, times.unit)
    if any(span.date for span in rows) or (dated and not rows and not with_days):
        for table, spans in own:
            undated = [k for k, span in enumerate(spans) if not span.date]
            if undated:
                raise _undated_error(table, undated[0])
        if not isinstance(clock.origin, datetime):
            first = min((span.date or 0) + span.start // clock.day for span in dated)
            zone = None if times.offset is None else timezone(timedelta(minutes=times.offset))
            midnight = datetime.fromordinal(min(max(first, 1), _LAST_DATE))
            clock = Clock(midnight.replace(tzinfo=zone), times.unit)
        return Timeline(clock, cycle, zero=_zero(clock, times.offset))
    if with_days and cycle not in (None, clock.week):
        for table, spans in own:
            for k in (k for k, span in enumerate(spans) if span.days not in (None, EVERY_DAY)):
                raise days_error(
                    table, k, "days make the schedule repeat each week, not as --repeat says"
                )
        with_days = False
    # Clock times that span one day are that day's. `06:00+3` is already on a day of its own.
    one_day = all(-clock.day < span.start < clock.day + _SMALL_HOURS * clock.hour for span in rows)
    by_days = with_days or (cycle == clock.week and one_day and not settings.is_weekly)
    if isinstance(clock.origin, datetime) and not by_days and rows:
        raise _undated_error(tables[0], 0)
    return Timeline(clock, clock.week if by_days else cycle, by_days, _zero(clock, times.offset))


def days_error(table: Table, record: int, cause: str) -> InputError:
    """A fault of a row's weekdays. If they are in a column, it says how to plan without them."""
    if "days" not in table:
        return table.error(record, None, cause)
    flag = table.headers["days"].flag()
    return table.error(record, "days", f"{cause}; to plan without them, give {flag}")


def _undated_error(table: Table, record: int) -> InputError:
    column = "time" if "time" in table else "start"
    cell = str(table.column(column)[record])
    return table.error(record, column, f"{quoted(cell)} has no date, as other cells have")


def _zero(clock: Clock, offset: int | None) -> int:
    """The origin on the clock of the cells, which may be in another zone."""
    days = clock.origin.toordinal() - 1 if isinstance(clock.origin, datetime) else 0
    shift = 0 if clock.offset is None or offset is None else offset - clock.offset
    return days * clock.day + clock.since_midnight + shift * clock.minute
