"""The tasks of the rows: one for each, or in a weekly table, one for each of a row's days."""

import logging
from collections.abc import Iterable, Sequence
from datetime import time
from itertools import chain
from typing import TypeVar

from dstt_cli.formats.instance_tables.tasks import naming
from dstt_cli.formats.instance_tables.tasks.columns import TaskColumns, references
from dstt_cli.formats.instance_tables.timeline import Timeline
from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.formats.tables.references import CellNames
from dstt_cli.formats.tables.spans.whens import When
from dstt_cli.model.clock import DAY, show_period
from dstt_cli.model.errors import in_file, quoted
from dstt_cli.model.fields.days import EVERY_DAY, Days, show_days
from dstt_cli.model.fields.limits import require_instance_size
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.lines import id_on_day

log = logging.getLogger(__name__)

T = TypeVar("T")


class Rows:
    """The rows of all the tables of tasks, one table after the other."""

    def __init__(
        self,
        columns: Sequence[TaskColumns],
        whens: Sequence[list[When]],
        days: Sequence[list[Days | None]],
        timeline: Timeline,
        station: Instance,
    ) -> None:
        self.timeline, self.station = timeline, station
        self.tables = tables = [each.table for each in columns]
        self.whens, self.days = _joined(whens), _joined(days)
        count = sum(len(d or EVERY_DAY) for d in self.days) if timeline.by_days else len(self.days)
        with in_file(tables[0].sheet.name):
            require_instance_size(len(station.equipment), len(station.bands), count)
        bands, equipment = (
            CellNames("band", station.bands),
            CellNames("equipment", station.equipment),
        )
        self.bands = [band or 0 for each in columns for band in each.bands(bands)]
        self.weights = _joined(each.weights() for each in columns)
        self.pins = _joined(references(table, "equipment", equipment) for table in tables)
        self.frequencies = _joined(each.frequencies for each in columns)
        self.series = _joined(table.column("series") for table in tables)
        self.powers = _joined(each.powers(bool(station.equipment_power)) for each in columns)

    def tasks(self) -> tuple[list[Task], Sequence[int]]:
        """The tasks, and the row of each."""
        timeline, names, series = self.timeline, self._names(), self.series
        rows: Sequence[int] = range(len(names))
        if timeline.by_days:
            series = [own or name for own, name in zip(series, names, strict=True)]
            week = [(k, *on) for k in rows for on in timeline.in_week(self.whens[k], self.days[k])]
            rows, starts = [k for k, _, _ in week], [start for _, start, _ in week]
            names = [id_on_day(names[k], day) for k, _, day in week]
        else:
            starts = list(map(timeline.period, self.whens))
        tasks = [
            Task(
                start,
                start + self.whens[k].end - self.whens[k].start,
                self.bands[k],
                name or None,
                self.weights[k],
                self.pins[k],
                self.frequencies[k],
                series[k] or None,
                self.powers[k],
            )
            for k, start, name in zip(rows, starts, names, strict=True)
        ]
        return tasks, rows

    def locate(self, row: int) -> tuple[Table, int]:
        """A row's table, and its record there."""
        return [(table, k) for table in self.tables for k in range(len(table))][row]

    def _names(self) -> list[str]:
        by_days = self.timeline.by_days
        given = _joined(table.column("id") for table in self.tables)
        titles = _joined(naming.titles(table, by_days) for table in self.tables)
        names = [name or title for name, title in zip(given, titles, strict=True)]
        if by_days:
            names = [name or f"T{k}" for k, name in enumerate(names)]
        details = self._start, self._channel, self._days, self._length, self._pin
        distinct = naming.distinct(names, given, details)
        changed = (k for k, name in enumerate(given) if name and name != distinct[k])
        if distinct is not names and (k := next(changed, None)) is not None:
            table, record = self.locate(k)
            log.info(
                "%s: the id %s comes more than once, so this row is called %s.",
                *(table.place(record), quoted(str(given[k])), quoted(distinct[k])),
            )
        return distinct

    def _start(self, row: int) -> str:
        when = self.whens[row]
        if self.timeline.by_days:
            return show_period(when.start % DAY, time(0))
        try:
            return show_period(self.timeline.period(when), self.timeline.origin)
        except OverflowError:
            return ""  # The instance will refuse this date.

    def _channel(self, row: int) -> object:
        return self.frequencies[row] or self.station.bands[self.bands[row]]

    def _days(self, row: int) -> str:
        return show_days(self.days[row] or EVERY_DAY)

    def _length(self, row: int) -> str:
        return f"for {self.whens[row].end - self.whens[row].start}"

    def _pin(self, row: int) -> str:
        return "" if (pin := self.pins[row]) is None else self.station.equipment[pin]


def _joined(lists: Iterable[Iterable[T]]) -> list[T]:
    return list(chain.from_iterable(lists))
