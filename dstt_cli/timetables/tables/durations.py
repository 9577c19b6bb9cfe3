"""The column `duration`, whose unit may stand in the cell, in the header or nowhere."""

import re
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from dstt_cli.model.clock import DAY
from dstt_cli.model.durations import MINUTES_IN, spelled_duration
from dstt_cli.model.errors import quoted
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.headers import words_of
from dstt_cli.timetables.tables.numbers import CellError, NumberReader, numbers_in
from dstt_cli.timetables.tables.times import MINUTE_MS, SECOND_MS, Span

_HHMM = re.compile(r"0\d[0-5]\d", re.ASCII)
_LIKELY_HOURS = {"tasks": 4, "outages": 24}
"""Durations with no unit are minutes, but if none is above this they may as well be hours."""
_ROUNDING = 15 * SECOND_MS
"""Twenty minutes are typed as 0.33 hours, so a decimal of hours may be off the minute by this."""


class Durations:
    """A table's durations. `needed` has the cells of the rows that have no end.

    `unit` is what a title says that they are in. One in the header comes first.
    """

    def __init__(
        self, table: Table, ends: Sequence[str], number: NumberReader, unit: str | None
    ) -> None:
        self.table, self.number = table, number
        self.header = table.headers.get("duration")
        self.unit = self.header.unit or unit if self.header else None
        self._ends, self._cells = ends, table.column("duration")
        self.needed = self._cells
        if self.header:
            self.needed = ["" if end else cell for cell, end in zip(self._cells, ends, strict=True)]

    def by_clock(self, starts_have_seconds: bool) -> list[int | None]:
        """The needed durations in milliseconds, beside clock times."""
        if self.header and not self.unit:
            cells = [cell for cell in set(self.needed) if not _HHMM.fullmatch(cell)]
            longest = max((n for cell in cells for n in numbers_in(cell).values()), default=0)
            units: tuple[str, ...] = ()
            if starts_have_seconds and longest:
                cause, units = "minutes or seconds", ("min", "s")
            elif starts_have_seconds and any(cell.count(":") == 1 for cell in cells):
                cause, units = "hours and minutes, or minutes and seconds", ("h", "mm:ss")
            elif 0 < longest <= _LIKELY_HOURS[self.table.columns.role]:
                cause, units = "minutes or hours", ("min", "h")
            if units:
                flags = " or ".join(self.header.flag(f"duration ({unit})") for unit in units)
                raise self.table.error(
                    self._first(), "duration", f"these could be {cause}; give {flags}"
                )
        return self.table.converted("duration", self._milliseconds, self.needed)

    def in_periods(self) -> list[int | None]:
        """The needed durations, beside period numbers, whose unit they must share."""
        start = self.table.headers.get("start")
        unit = self.unit if any(self.needed) else None
        if unit and start and MINUTES_IN[unit] not in map(MINUTES_IN.get, words_of(start.text)):
            raise self.table.error(
                self._first(),
                "duration",
                f"it is in {unit}, but the start is a bare number; write the start as HH:MM, or "
                f"put the same unit in its header",
            )
        return self.table.converted("duration", self._periods, self.needed)

    def require_within(self, spans: Sequence[Span]) -> None:
        """Refuse a duration that outlasts its row's end, which may then be on another day."""
        for k, cell in enumerate(self._cells if self.header else ()):
            with suppress(CellError):
                if (
                    self.header
                    and cell
                    and self._ends[k]
                    and self._milliseconds(cell) > spans[k].end - spans[k].start > 0
                ):
                    cause = (
                        f"{quoted(str(cell))} is longer than from start to end; mend it, or give"
                    )
                    raise self.table.error(k, "duration", f"{cause} {self.header.flag()}")

    def _first(self) -> int:
        return next(k for k, cell in enumerate(self.needed) if cell)

    def _periods(self, cell: str) -> int:
        periods = self.number(cell)
        if not isinstance(periods, int):
            raise CellError(f"{quoted(str(cell))} is not a whole number of periods")
        return periods

    def _milliseconds(self, cell: str) -> int:
        unit = self.unit
        if not unit and _HHMM.fullmatch(cell):
            return (int(cell[:2]) * 60 + int(cell[2:])) * MINUTE_MS
        minutes = spelled_duration(cell)
        if numbers_in(cell):
            minutes = Fraction(str(self.number(cell))) * MINUTES_IN[unit or "min"]
        elif minutes is None:
            raise CellError(f"expected a duration such as 30 min or 1:30, not {quoted(str(cell))}")
        elif cell.count(":") == 1 and unit == "mm:ss":
            minutes /= 60
        elif cell.count(":") == 1 and (MINUTES_IN[unit] != 60 if unit else minutes > DAY):
            raise CellError(f"{quoted(cell)} could be hours or minutes; write it as 1 h 30 min")
        exact = minutes * MINUTE_MS
        if MINUTES_IN[unit or "min"] < 1 or re.search(r":|\d ?s", cell.lower()):
            return round(exact)
        on_the_minute = round(minutes) * MINUTE_MS
        in_hours = MINUTES_IN[unit or "min"] > 1 or "h" in cell.lower()
        if in_hours and abs(exact - on_the_minute) <= _ROUNDING:
            return on_the_minute
        return round(exact / SECOND_MS) * SECOND_MS
