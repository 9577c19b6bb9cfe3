"""The columns of one table that say when its rows run, with each different cell parsed once."""

from functools import cached_property

from dstt_cli.formats.tables.columns.content import yes_or_no
from dstt_cli.formats.tables.columns.header import words_of
from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.formats.tables.numbers import CellError, NumberReader, readings
from dstt_cli.formats.tables.options import ReadOptions
from dstt_cli.formats.tables.spans.lengths import Lengths
from dstt_cli.formats.tables.spans.row_dates import RowDates
from dstt_cli.formats.tables.times.cell import (
    Moment,
    any_moment,
    parse_date,
    parse_moment,
    split_range,
)
from dstt_cli.formats.tables.times.spellings import plain
from dstt_cli.formats.tables.times.zones import Zone, zone_in
from dstt_cli.model.errors import InputError, quoted

_EXAMPLES = "a period number, a time such as 06:30, or a date such as 2026-07-20 06:30"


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
        self.row_dates = RowDates(table, self._starts_with_date)
        self.dates = self.row_dates.moments
        self.lengths = Lengths(table, self.ends, self.number)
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

    def _starts_with_date(self, record: int) -> bool:
        return bool((start := self.moments.get(self.starts[record])) and start.dates)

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
