"""The columns of one table that say when its rows run, with each different cell parsed once."""

import re
from fractions import Fraction
from functools import cached_property

from dstt_cli.formats.tables.columns.content import is_daily, yes_or_no
from dstt_cli.formats.tables.columns.header import words_of
from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.formats.tables.numbers import CellError, NumberReader, readings
from dstt_cli.formats.tables.options import ReadOptions
from dstt_cli.formats.tables.times.cell import (
    Moment,
    any_moment,
    parse_date,
    parse_moment,
    split_range,
)
from dstt_cli.formats.tables.times.durations import MINUTES_IN, spelled_duration, whole_minutes
from dstt_cli.formats.tables.times.spellings import plain
from dstt_cli.formats.tables.times.zones import Zone, zone_in
from dstt_cli.model.clock import DAY
from dstt_cli.model.errors import InputError, quoted

_EXAMPLES = "a period number, a time such as 06:30, or a date such as 2026-07-20 06:30"
_PADDED = re.compile(r"0\d[0-5]\d")
_NIGHT = 18 * 60, 6 * 60
"""A row that starts before 06:00, under one that starts after 18:00, may be on the next day."""
_LIKELY_HOURS = {"tasks": 4, "outages": 24}
"""Durations with no unit are minutes, but if none is above this they may as well be hours."""


class TimeColumns:
    """`starts` and `ends` are texts. Each is in `moments`, or if it is a bare number, `numbers`."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self.number = NumberReader(table.sheet, options.decimal)
        ranged = "time" in table
        self.start_column, self.end_column = ("time", "time") if ranged else ("start", "end")
        self.starts, self.ends = table.column("start"), table.column("end")
        if ranged:
            pairs = [pair or ("", "") for pair in table.converted("time", _range)]
            self.starts, self.ends = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        self._all_day = table.converted("all-day", _is_yes)
        for k in (k for k, all_day in enumerate(self._all_day) if all_day):
            self.starts[k], self.ends[k] = self._whole_days(k)
        self.moments: dict[str, Moment] = {}
        self.numbers: dict[str, float] = {}
        for text in filter(None, dict.fromkeys(self.starts + self.ends)):
            self._parse(text)
        self._days = table.column("days")
        self._carried: set[int] = set()
        self.dates = self._dates()
        self.end_dates = table.converted("end-date", parse_date)

    def fail(self, text: str, cause: str) -> InputError:
        """A fault of the first cell that has this text."""
        return self._at(text, f"{quoted(str(text))} {cause}")

    def empty(self, record: int) -> InputError:
        """The fault of a row that lacks its start or its end."""
        column, table = self.start_column, self.table
        timed = table.columns.role != "outages" and (column in table or "duration" in table)
        if self.starts[record] or (self.dates[record] and not (timed or self.ends[record])):
            column = next(
                filter(table.__contains__, (self.end_column, "duration", "end-date")), "end"
            )
        if column not in self.table:
            return self.table.missing(column)
        return self.table.error(record, column, "the cell is empty")

    def lacks_times(
        self, record: int, start: Moment | None, end: Moment | None, length: int | None
    ) -> bool:
        """Whether a row says too little. Whole days need no time of day."""
        has_end = end is not None or length is not None
        if self.starts[record] or (start and start.minutes is not None):
            return not (has_end or self._all_day[record])
        if self._all_day[record]:
            return False
        if self.ends[record] or not (start or self._days[record]):
            return True
        if self.table.columns.role != "outages":
            return self.start_column in self.table or end is None
        # `From date` with no end is not one day, but until further notice.
        header = self.table.headers.get("date")
        begins = header and {"start", "begin", "from"} & set(words_of(header.text))
        return not has_end and bool(start and (begins or "end-date" in self.table))

    @cached_property
    def zones(self) -> list[tuple[Zone, Zone]]:
        """The zones of each row's start and end, by its column `zone` or else by the headers."""
        headers = self.table.headers
        start, end = (
            next((headers[key].zone for key in keys if key in headers), None)
            for keys in ((self.start_column, "date"), (self.end_column, "end-date"))
        )
        own = self.table.converted("zone", _zone)
        return [(start, end) if zone is None else (zone, zone) for zone in own]

    @property
    def cells_have_zones(self) -> bool:
        """Whether a zone stands in a cell, and not just in a header."""
        moments = (*self.moments.values(), *filter(None, self.dates))
        return any(m.zone is not None for m in moments) or any(self.table.column("zone"))

    def lengths(self, by_clock: bool) -> list[int | None]:
        """The durations of the rows that have no end, in minutes or periods."""
        cells = self.open_durations
        if not any(cells):
            return [None] * len(cells)
        header = self.table.headers["duration"]
        bare = [max(found.values()) for cell in set(cells) if (found := readings(cell))]
        small = bare and 0 < max(bare) <= _LIKELY_HOURS[self.table.columns.role]
        if by_clock and small and not header.unit:
            flags = " or ".join(header.flag(f"duration ({unit})") for unit in ("min", "h"))
            cause = f"the durations could be minutes or hours; give {flags}"
            raise self.table.error(cells.index(max(cells)), "duration", cause)
        return self.table.converted("duration", self._length, cells)

    @cached_property
    def open_durations(self) -> list[str]:
        """The duration cells of the rows that have no end."""
        cells = zip(self.table.column("duration"), self.ends, strict=True)
        return ["" if end else cell for cell, end in cells]

    def require_agreement(self, spans: list[tuple[int, int]]) -> None:
        """Refuse a duration that outlasts its row's end, and a row that may be a day later."""
        for k, cell in enumerate(self.table.column("duration") if "duration" in self.table else ()):
            if not self.ends[k]:
                continue
            bare = cell.isdecimal() and len(cell) < 9 and self._length(cell)
            if (spelled_duration(cell) or bare or 0) > spans[k][1] - spans[k][0] > 0:
                flag = self.table.headers["duration"].flag()
                cause = (
                    f"{quoted(str(cell))} is longer than from start to end; mend it, or give {flag}"
                )
                raise self.table.error(k, "duration", cause)
        for k in sorted(self._carried):
            if spans[k - 1][0] >= _NIGHT[0] and spans[k][0] < _NIGHT[1]:
                cause = (
                    "could be in the night after the date above it, or early on that date; "
                    "write its date"
                )
                raise self.table.error(
                    k, self.start_column, f"{quoted(str(self.starts[k]))} {cause}"
                )

    def _at(self, text: str, cause: str) -> InputError:
        if text in self.starts:
            return self.table.error(self.starts.index(text), self.start_column, cause)
        return self.table.error(self.ends.index(text), self.end_column, cause)

    def _parse(self, text: str) -> None:
        try:
            if moment := parse_moment(text):
                self.moments[text] = moment
            elif text.isdecimal() or readings(text):
                self.numbers[text] = self.number(text)
            else:
                raise CellError(f"expected {_EXAMPLES}, not {quoted(str(text))}")
        except CellError as error:
            raise self._at(text, str(error)) from None

    def _whole_days(self, record: int) -> tuple[str, str]:
        """A calendar gives an all-day event any time, or none. Its dates are what counts."""
        start, end = any_moment(self.starts[record]), any_moment(self.ends[record])
        if start and start.dates:
            return self.starts[record], self.ends[record]
        return "", "" if end is None else "24:00" if end.minutes else "00:00"

    def _dates(self) -> list[Moment | None]:
        """Each row's date. One that is given once stands for the rows under it."""
        table, cells = self.table, self.table.column("date")
        is_outage, above, in_row = table.columns.role == "outages", "", False
        for k, cell in enumerate(cells if any(cells) or table.headings else ()):
            if cell or k in table.headings:
                cells[k] = above = (
                    "" if cell and is_outage and is_daily(cell) else cell or table.headings[k]
                )
                in_row = bool(cell)
                continue
            start = self.moments.get(self.starts[k])
            if not above or (start and start.dates) or (is_outage and self._days[k]):
                continue
            if is_outage and in_row:
                cause = (
                    "an empty cell could be the date above, or every day; write a date or `daily`"
                )
                raise table.error(k, "date", cause)
            cells[k] = above
            self._carried.add(k)
        return table.converted("date", parse_date, cells)

    def _length(self, cell: str) -> int:
        unit = self.table.headers["duration"].unit
        if not unit and _PADDED.fullmatch(cell):
            return int(cell[:2]) * 60 + int(cell[2:])
        if readings(cell):
            return whole_minutes(Fraction(str(self.number(cell))) * MINUTES_IN[unit or "min"], cell)
        if (minutes := spelled_duration(cell)) is None:
            raise CellError(f"expected a duration such as 30 min or 1:30, not {quoted(str(cell))}")
        if cell.count(":") == 1 and unit == "mm:ss":
            minutes /= 60
        elif cell.count(":") == 1 and unit not in ("h", "hours") and (unit or minutes > DAY):
            raise CellError(f"{quoted(cell)} could be hours or minutes; write it as 1 h 30 min")
        return whole_minutes(minutes, cell)


def _range(cell: str) -> tuple[str, str]:
    if (pair := split_range(cell)) is None:
        raise CellError(f"expected a start and an end such as 0600-0700, not {quoted(str(cell))}")
    return pair


def _is_yes(cell: str) -> bool:
    if (answer := yes_or_no(cell)) is None:
        raise CellError(f"expected true or false, not {quoted(str(cell))}")
    return answer


def _zone(cell: str) -> Zone:
    text = plain(cell[:80])
    zone = zone_in(f"+{text}" if text[:1].isdecimal() else text)
    return text if zone is None else zone
