"""From the times in an instance's tables to its periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta, timezone

from dstt_cli.formats.instance_tables.settings import Settings
from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.formats.tables.spans.whens import Times, When
from dstt_cli.model.clock import DAY, WEEK, Origin, minute_of_day
from dstt_cli.model.errors import InputError, quoted
from dstt_cli.model.fields.days import EVERY_DAY, Days

_SMALL_HOURS = 6 * 60
"""A day's schedule may run on this far into the next, as with a start of 25:30."""
_LAST_DATE = datetime.max.toordinal()


@dataclass(frozen=True)
class Timeline:
    """What period 0 is, and how the rows repeat."""

    origin: Origin
    cycle: int | None
    by_days: bool = False
    """Whether each row of tasks is a line, with a task on each of its days."""
    zero: int = 0
    """The origin in minutes: since the calendar's first Monday, or with no date, since midnight."""

    @property
    def has_dates(self) -> bool:
        """Whether the periods are on known dates."""
        return isinstance(self.origin, datetime)

    def period(self, when: When) -> int:
        """The period in which a row starts, if it runs once."""
        return when.start - self.zero + ((when.date - 1) * DAY if when.date else 0)

    def in_week(self, when: When, days: Days | None) -> list[tuple[int, int]]:
        """The periods in which a line starts, each with the weekday that it then is."""
        minutes = [(day * DAY + when.start) % WEEK for day in days or EVERY_DAY]
        return sorted(((minute - self.zero) % WEEK, minute // DAY) for minute in minutes)


def make_timeline(
    tables: Sequence[Table], times: Times, days: Sequence[list[Days | None]], settings: Settings
) -> Timeline:
    """The timeline of the tables of tasks, which come first in `times` and `days`."""
    cycle = settings.cycle
    rows = [when for whens in times.whens[: len(tables)] for when in whens]
    with_days = [table for table in tables if "days" in table]
    if not times.by_clock:
        for table in with_days:
            if any(table.column("days")):
                raise _days_error(table, "days need clock times, and these are period numbers")
        return Timeline(None, cycle)
    dated = [when for whens in times.whens for when in whens if when.date]
    if any(when.date for when in rows) or (dated and not rows and not with_days):
        for table, whens in zip(tables, times.whens, strict=False):
            if undated := [k for k, when in enumerate(whens) if not when.date]:
                raise _undated_error(table, undated[0])
        origin = settings.origin
        if not isinstance(origin, datetime):
            origin = _first_midnight(dated, times.offset)
        return Timeline(origin, cycle, zero=_zero(origin, times.offset))
    if with_days and cycle not in (None, WEEK):
        for table, found in zip(tables, days, strict=False):
            if set(found) - {None, EVERY_DAY}:
                raise _days_error(
                    table, "days make the schedule repeat each week, not as --repeat says"
                )
        with_days = []
    # Clock times that span one day are that day's. `06:00+3` is already on a day of its own.
    one_day = all(-DAY < when.start < DAY + _SMALL_HOURS for when in rows)
    by_days = bool(with_days) or (cycle == WEEK and one_day and settings.stored_cycle != WEEK)
    origin = time(0) if settings.origin is None else settings.origin
    if isinstance(origin, datetime) and not by_days and rows:
        raise _undated_error(tables[0], 0)
    return Timeline(origin, WEEK if by_days else cycle, by_days, _zero(origin, times.offset))


def _undated_error(table: Table, record: int) -> InputError:
    column = "time" if "time" in table else "start"
    cell = str(table.column(column)[record])
    return table.error(record, column, f"{quoted(cell)} has no date, as other cells have")


def _days_error(table: Table, cause: str) -> InputError:
    first = next(k for k, cell in enumerate(table.column("days")) if cell)
    flag = table.headers["days"].flag()
    return table.error(first, "days", f"{cause}; to plan without them, give {flag}")


def _first_midnight(dated: list[When], offset: int | None) -> datetime:
    first = min((when.date or 0) + when.start // DAY for when in dated)
    zone = None if offset is None else timezone(timedelta(minutes=offset))
    return datetime.fromordinal(min(max(first, 1), _LAST_DATE)).replace(tzinfo=zone)


def _zero(origin: datetime | time, offset: int | None) -> int:
    """The origin on the clock of the cells, which may be in another zone."""
    days = origin.toordinal() - 1 if isinstance(origin, datetime) else 0
    own = origin.utcoffset()
    shift = 0 if own is None or offset is None else offset - own // timedelta(minutes=1)
    return days * DAY + minute_of_day(origin) + shift
