"""The rows of the tables of tasks, as tasks.

A row gives one task, or in a weekly table one for each of its days. Rows that have no id, or that
share one, are given ids that tell them apart.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import TypeVar

from dstt_cli.model.bands import band_of
from dstt_cli.model.days import EVERY_DAY, show_days
from dstt_cli.model.errors import InputError, in_file, listed, quoted
from dstt_cli.model.instance import Instance
from dstt_cli.model.limits import MAX_NAME_LENGTH, require_instance_size
from dstt_cli.model.names import column_key, one_line
from dstt_cli.model.tasks import TaskFields, id_on_day
from dstt_cli.timetables.instance_tables.settings import Settings
from dstt_cli.timetables.instance_tables.timeline import Timeline
from dstt_cli.timetables.tables.columns import Columns, Table
from dstt_cli.timetables.tables.headers import (
    SETTINGS,
    is_mark_for_empty,
    looks_like_days,
    yes_or_no,
)
from dstt_cli.timetables.tables.numbers import CellError, FrequencyReader, NumberReader, read_power
from dstt_cli.timetables.tables.references import CellNames
from dstt_cli.timetables.tables.times import Span

log = logging.getLogger(__name__)


TASKS = Columns(
    (("start", "time", "date"), ("end", "duration", "time", "end-date"), ("band", "frequency")),
    (
        *("id", "title", "series", "weight", "equipment", "allowed", "required", "power"),
        *("days", "all-day", "zone", SETTINGS),
    ),
    quiet=("value", "moved", "movedfrom"),
    role="tasks",
)


class TaskColumns:
    """A table's bands and frequencies, which are read before the values, and then the rest."""

    def __init__(
        self, table: Table, settings: Settings, needs_frequencies: bool, decimal: str | None
    ) -> None:
        self.table = table
        self.number = NumberReader(table.sheet, decimal)
        self.band_names = self._written_bands()
        self.frequencies: list[float | None] = [None] * len(table)
        if "frequency" in table:
            self._read_frequencies(settings, needs_frequencies)
        else:
            table.filled("band")

    def bands(self, names: CellNames) -> list[int | None]:
        """The index of each row's band."""
        written = self._written_bands()
        indexed = _may_hold_indices(self.table, "band")
        for name in dict.fromkeys(self.band_names if "" in written else ()):
            if names.match(name) is None and not written[k := self.band_names.index(name)]:
                cause = f"{self.frequencies[k]} kHz is in the band {name}, which has no values"
                raise self.table.error(k, "frequency", f"{cause}; they have {listed(names.names)}")
        return self.table.converted(
            "band",
            lambda cell: names.require(cell, self.table.sheet.name, indexed),
            self.band_names,
        )

    def weights(self) -> list[float]:
        """Each row's weight."""
        return [1 if w is None else w for w in self.table.converted("weight", self.number)]

    def equipment(self, names: CellNames) -> list[tuple[int | None, tuple[int, ...] | None]]:
        """Each row's pin and allowed equipment. One name under `equipment` is a pin."""
        rows = zip(
            *(equipment_in(self.table, key, names) for key in ("equipment", "allowed")), strict=True
        )
        found = []
        for k, (named, allowed) in enumerate(rows):
            if named and len(named) > 1:
                allowed = tuple(e for e in named if e in (allowed or named))
                if not allowed:
                    raise self.table.error(k, "equipment", "none of these is allowed for the row")
                named = None
            found.append((named[0] if named else None, allowed))
        return found

    def series(self) -> list[str]:
        """Each row's series; empty for one that is in none."""
        table = self.table
        names = table.column("series")
        written = table.cells(table.headers["series"]) if "series" in table else names
        marked = [k for k, cell in enumerate(written) if cell and not names[k]]
        if not marked:
            return names
        # Beside EU and AF, or beside cells that are really empty, NA may be North America.
        could_be_a_name = "" in written or any(re.fullmatch("[A-Z]{2}", name) for name in names)
        if could_be_a_name and written.count("NA") > 1:
            cause = "NA could be the name of a series, or stand for none"
            advice = "give the series a longer name, or empty these cells"
            raise table.error(written.index("NA"), "series", f"{cause}; {advice}")
        mark = quoted(str(written[marked[0]]))
        log.info("%s: %s is read as no series.", table.place(marked[0], "series"), mark)
        return names

    def required(self) -> list[bool]:
        """Whether each row must be placed."""
        return list(map(bool, self.table.converted("required", _is_required)))

    def details(self, titles_are_ids: bool) -> list[dict[str, str] | None]:
        """Each row's cells in the columns that play no part in solving, by their headers."""
        table, headers = self.table, [*self.table.unused, *self.table.ignored]
        if "title" in table and not titles_are_ids:
            headers.append(table.headers["title"])
        columns: dict[str, list[str]] = {}
        for header in sorted(headers, key=lambda header: header.place):
            again = f" (column {header.place + 1})" if header.detail in columns else ""
            columns[header.detail + again] = table.cells(header)
        if not columns:
            return [None] * len(table)
        rows = zip(*columns.values(), strict=True)
        return [{h: cell for h, cell in zip(columns, row, strict=True) if cell} for row in rows]

    def powers(self, needed: bool) -> list[float | None]:
        """Each row's power in kW. Unless it is `needed`, a cell that is no power is passed over."""
        unit = self.table.headers["power"].unit if "power" in self.table else None
        return self._read("power", lambda cell: read_power(cell, unit, self.number), needed)

    def _written_bands(self) -> list[str]:
        """The column of bands. Where frequencies can stand in, NA is an empty cell."""
        table = self.table
        if "band" in table and "frequency" in table:
            return table.without_marks(table.headers["band"])
        return table.column("band")

    def _read_frequencies(self, settings: Settings, needed: bool) -> None:
        table, cells = self.table, self.table.column("frequency")
        header = table.headers["frequency"]
        reader = FrequencyReader(self.number, header.unit, cells)
        read = reader.as_written if settings.stored else reader
        if "band" in table and any(map(looks_like_days, set(cells))):
            table.unused.append(header)  # Airlines call their days a frequency.
        alone = ["" if band else cell for band, cell in zip(self.band_names, cells, strict=True)]
        derived = table.converted("frequency", lambda cell: _band_at(read(cell)), alone)
        self.frequencies = self._read("frequency", read, needed)
        self.band_names = [a or b or "" for a, b in zip(self.band_names, derived, strict=True)]
        if "" in self.band_names:
            cause = "the task has neither a band nor a frequency"
            raise table.error(self.band_names.index(""), None, cause)

    def _read(self, column: str, read: Callable[[str], float], needed: bool) -> list[float | None]:
        unread = []

        def tolerant(cell: str) -> float | None:
            with suppress(CellError):
                return read(cell)
            unread.append(cell)
            return None

        found = self.table.converted(column, read if needed else tolerant)
        if unread:
            place = self.table.place(self.table.column(column).index(unread[0]), column)
            log.info(
                "%s: %s is not one %s, and is not kept.", place, quoted(str(unread[0])), column
            )
        return found


def equipment_in(table: Table, column: str, names: CellNames) -> list[tuple[int, ...] | None]:
    """The indices of the equipment that each cell of a column names."""
    indexed = _may_hold_indices(table, column)
    may_be_empty = table.columns.role == "tasks"

    def indices(cell: str) -> tuple[int, ...] | None:
        if may_be_empty and is_mark_for_empty(cell) and names.match(cell) is None:
            return None
        return names.require_each(cell, table.sheet.name, indexed)

    return table.converted(column, indices)


def _may_hold_indices(table: Table, column: str) -> bool:
    """Only dstt's own header can stand over indices. Under `Transmitter`, 1 is not the second."""
    header = table.headers.get(column)
    return header is not None and column_key(header.text) == column and not header.unit


def _is_required(cell: str) -> bool:
    answer = {"required": True, "optional": False}.get(cell.lower(), yes_or_no(cell))
    if answer is None:
        raise CellError(f"expected yes or no, not {quoted(str(cell))}")
    return answer


def _band_at(khz: float) -> str:
    try:
        return band_of(khz)
    except InputError as error:
        raise CellError(str(error)) from None


_Trait = Callable[[int], object]
"""Something that may tell a row from others, such as its start."""

_LONGEST_TITLE = MAX_NAME_LENGTH // 2


def _titles_are_ids(table: Table, by_days: bool) -> bool:
    """Whether titles may stand in for ids.

    Saved plans call the tasks of a table with the exact headers `start` and `end` T0, T1 and so on,
    whatever their titles, and must still match them.
    """
    headers = table.headers
    exact = all(key in headers and headers[key].exact for key in ("start", "end"))
    from_flag = "title" in table and headers["title"].from_flag
    return not exact or by_days or from_flag or "end-date" in table


def _titles(table: Table, by_days: bool) -> list[str]:
    if not _titles_are_ids(table, by_days):
        return [""] * len(table)
    return [one_line(title)[:_LONGEST_TITLE] for title in table.column("title")]


def _distinct(names: list[str], given: Sequence[str], traits: Sequence[_Trait]) -> list[str]:
    """Names with as many traits as tell them apart. These do not depend on the order of the rows,
    so `--keep` knows a row again. A `given` id whose whole row is repeated stays so, as a slip."""
    named = list(filter(None, names))
    if len(set(named)) == len(named):
        return names
    names = list(names)
    for trait in traits:
        for group in _repeats(names):
            texts = [trait(k) for k in group]
            if len(set(texts)) > 1:
                for k, text in zip(group, texts, strict=True):
                    if text:
                        names[k] += f" {text}"
    taken = set(names)
    for group in _repeats(names):
        number = 1
        for k in (k for k in group[1:] if not given[k]):
            while (name := f"{names[k]} #{(number := number + 1)}") in taken:
                continue
            names[k] = name
    return names


def _repeats(names: list[str]) -> list[list[int]]:
    groups = defaultdict(list)
    for k, name in enumerate(names):
        groups[one_line(name)].append(k)
    return [group for name, group in groups.items() if name and len(group) > 1]


T = TypeVar("T")


class TaskRows:
    """The rows of all the tables of tasks, one table after the other."""

    def __init__(
        self,
        columns: Sequence[TaskColumns],
        spans: Sequence[list[Span]],
        timeline: Timeline,
        station: Instance,
    ) -> None:
        self.timeline, self.station = timeline, station
        self.tables = tables = [each.table for each in columns]
        self.spans = _joined(spans)
        count = sum(len(s.days or EVERY_DAY) if timeline.by_days else 1 for s in self.spans)
        with in_file(tables[0].sheet.name):
            require_instance_size(len(station.equipment), len(station.bands), count)
        bands, equipment = (
            CellNames("band", station.bands),
            CellNames("equipment", station.equipment),
        )
        self.bands = [band or 0 for each in columns for band in each.bands(bands)]
        self.weights = _joined(each.weights() for each in columns)
        self.equipment = _joined(each.equipment(equipment) for each in columns)
        self.required = _joined(each.required() for each in columns)
        self.details = _joined(
            each.details(
                _titles_are_ids(each.table, timeline.by_days) and not any(each.table.column("id"))
            )
            for each in columns
        )
        self.frequencies = _joined(each.frequencies for each in columns)
        self.series = _joined(each.series() for each in columns)
        self.powers = _joined(each.powers(bool(station.equipment_power)) for each in columns)

    def tasks(self) -> tuple[list[TaskFields], Sequence[int]]:
        """The tasks, and the row of each."""
        timeline, names, series = self.timeline, self._names(), self.series
        rows: Sequence[int] = range(len(names))
        if timeline.by_days:
            series = [own or name for own, name in zip(series, names, strict=True)]
            week = [(k, *on) for k in rows for on in timeline.in_week(self.spans[k])]
            rows, starts = [k for k, _, _ in week], [start for _, start, _ in week]
            names = [id_on_day(names[k], day) for k, _, day in week]
        else:
            starts = list(map(timeline.period, self.spans))
        fields = [
            (
                start,
                start + self.spans[k].end - self.spans[k].start,
                self.bands[k],
                name or None,
                self.weights[k],
                self.equipment[k][0],
                self.frequencies[k],
                series[k] or None,
                self.powers[k],
                self.required[k],
                self.equipment[k][1],
                self.details[k],
            )
            for k, start, name in zip(rows, starts, names, strict=True)
        ]
        return list(map(TaskFields, fields)), rows

    def locate(self, row: int) -> tuple[Table, int]:
        """A row's table, and its record there."""
        return [(table, k) for table in self.tables for k in range(len(table))][row]

    def _names(self) -> list[str]:
        by_days = self.timeline.by_days
        given = _joined(table.column("id") for table in self.tables)
        titles = _joined(_titles(table, by_days) for table in self.tables)
        names = [name or title for name, title in zip(given, titles, strict=True)]
        if by_days:
            names = [name or f"T{k}" for k, name in enumerate(names)]
        traits = self._start, self._channel, self._days, self._length, self._pin
        # Two rows whose id is NA are not one row that was pasted twice.
        marks = set(filter(is_mark_for_empty, set(given)))
        given = ["" if name in marks else name for name in given] if marks else given
        distinct = _distinct(names, given, traits)
        changed = (k for k, name in enumerate(given) if name and name != distinct[k])
        if distinct is not names and (k := next(changed, None)) is not None:
            table, record = self.locate(k)
            log.info(
                "%s: the id %s comes more than once, so this row is called %s.",
                *(table.place(record), quoted(str(given[k])), quoted(distinct[k])),
            )
        return distinct

    def _start(self, row: int) -> str:
        span, clock = self.spans[row], self.timeline.clock
        if self.timeline.by_days:
            return clock.from_midnight.show(span.start % clock.day)
        try:
            return clock.show(self.timeline.period(span))
        except OverflowError:
            return ""  # The instance will refuse this date.

    def _channel(self, row: int) -> object:
        return self.frequencies[row] or self.station.bands[self.bands[row]]

    def _days(self, row: int) -> str:
        return show_days(self.spans[row].days or EVERY_DAY)

    def _length(self, row: int) -> str:
        return f"for {self.spans[row].end - self.spans[row].start}"

    def _pin(self, row: int) -> str:
        return "" if (pin := self.equipment[row][0]) is None else self.station.equipment[pin]


def _joined(lists: Iterable[Iterable[T]]) -> list[T]:
    return list(chain.from_iterable(lists))
