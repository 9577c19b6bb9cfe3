"""The cells that say when a table's rows run, gathered from its columns, headers and title.

Each different text is parsed once. What the texts leave open is decided by the modules that
`spans.py` calls, except for the order of day and month, which is decided here.
"""

import re
from collections.abc import Iterator, Sequence

from dstt_cli.files.read_options import ReadOptions
from dstt_cli.model.errors import InputError, quoted
from dstt_cli.model.names import normalized
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.durations import Durations
from dstt_cli.timetables.tables.headers import is_daily, is_heading, words_of, yes_or_no
from dstt_cli.timetables.tables.legend import (
    TIME_COLUMNS,
    Legend,
    header_legend,
    read_legend,
    zone_or_name,
)
from dstt_cli.timetables.tables.numbers import CellError, NumberReader, numbers_in
from dstt_cli.timetables.tables.row_days import RowDays
from dstt_cli.timetables.tables.sheets import TimeCell
from dstt_cli.timetables.tables.times import (
    DAY_MS,
    Hour,
    Moment,
    Month,
    any_moment,
    parse_moment,
    split_range,
)
from dstt_cli.timetables.tables.zones import Zone, zone_in

_EXAMPLES = "a period number, a time such as 06:30, or a date such as 2026-07-20 06:30"


_BARE_HOUR = re.compile(r"(0?[1-9]|1[012])(?:[.,:]?([0-5]\d))?")
_TITLE_WORDS = re.compile(
    r"\b(?:schedule|timetable|programmes?|programs?|tasks|outages|plan|for)\b", re.I
)


def read_columns(
    tables: Sequence[Table], options: ReadOptions, weekly: bool
) -> "list[TimeColumns]":
    """The columns of each table. A month that one of them names holds for those that name none."""
    legends = [read_legend("\n".join(table.notes)) for table in tables]
    month = next(filter(None, (legend.month for legend in legends)), None)
    given = Month(*map(int, options.month.split("-"))) if options.month else None
    columns: list[TimeColumns] = []
    for table, legend in zip(tables, legends, strict=True):
        is_one_of_several = sum(other.columns.role == table.columns.role for other in tables) > 1
        _take_title_as_heading(table, is_one_of_several, weekly or any(c.has_days for c in columns))
        legend = legend._replace(month=given or legend.month or month)
        columns.append(TimeColumns(table, legend, options))
    return columns


def _take_title_as_heading(table: Table, is_one_of_several: bool, has_weekdays: bool) -> None:
    """A title or a sheet's name such as `Monday` is a heading, if other rows have other days."""
    if table.headers.keys() & {"date", "days"}:
        return
    titles = (_TITLE_WORDS.sub("", note).strip(" :-") for note in reversed(table.notes))
    for title in filter(is_heading, filter(None, titles)):
        # A date in a title may be the day of printing, but a weekday hardly is.
        counts = is_one_of_several or (has_weekdays and not any(map(str.isdigit, title)))
        if table.headings or (counts and not is_daily(title)):
            table.headings.setdefault(0, title)


class TimeColumns:
    """`starts` and `ends` are texts. Each is in `moments`, or if it is a bare number, `numbers`."""

    def __init__(self, table: Table, legend: Legend, options: ReadOptions) -> None:
        self.table, self.is_outages = table, table.columns.role == "outages"
        self.number = NumberReader(table.sheet, options.decimal)
        ranged = "time" in table
        self.start_column, self.end_column = ("time", "time") if ranged else ("start", "end")
        self._read_headers(legend)
        self.starts, self.ends = table.column("start"), table.column("end")
        if ranged:
            pairs = [pair or ("", "") for pair in table.converted("time", _range)]
            self.starts, self.ends = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        self._all_day = table.converted("all-day", _is_yes)
        for k in (k for k, all_day in enumerate(self._all_day) if all_day):
            self.starts[k], self.ends[k] = self._whole_days(k)
        self._add_halves()
        self.moments: dict[str, Moment] = {}
        self.numbers: dict[str, float] = {}
        self._parse_all()
        if self.numbers and (options.times == "12-hour" or self.has_halves):
            self._take_numbers_as_hours(options.times == "12-hour")
        self.row_days = RowDays(table, self.legend, options, self.starts_with_date)
        self.durations = Durations(table, self.ends, self.number, self.legend.duration_unit)
        self.row_zones = table.converted("zone", _zone)

    @property
    def has_days(self) -> bool:
        """Whether rows have dates or weekdays."""
        in_cells = any(moment.dates or moment.days for moment in self.moments.values())
        return in_cells or "days" in self.table or any(self.row_days.dates)

    @property
    def has_halves(self) -> bool:
        """Whether some time has AM or PM."""
        return any(moment.half for moment in self.moments.values())

    def quoted(self, record: int) -> str:
        """A row's times, for a message."""
        cells = filter(None, (self.starts[record], self.ends[record]))
        return " to ".join(quoted(_shown(cell)) for cell in cells) or "the row"

    def starts_with_date(self, record: int) -> bool:
        """Whether the cell of a row's start holds a date."""
        start = self.moments.get(self.starts[record])
        return bool(start and start.dates)

    def ends_on_own_day(self, record: int) -> bool:
        """Whether a row's end has a date or a weekday of its own."""
        end = self.moments.get(self.ends[record])
        return bool(self.row_days.end_dates[record] or (end and (end.dates or end.days)))

    def ends_in_a_day(self, record: int) -> bool:
        """Whether a row's end is a time of day that names no day of its own."""
        end = self.moments.get(self.ends[record])
        return end is not None and (end.time or 0) <= DAY_MS and not self.ends_on_own_day(record)

    def error(self, record: int, cause: str) -> InputError:
        """A fault of a row's times."""
        return self.table.error(record, self.start_column, cause)

    def fail(self, text: str, cause: str) -> InputError:
        """A fault of the first cell that has this text."""
        return self._at(text, f"{quoted(str(text))} {cause}")

    def empty(self, record: int) -> InputError:
        """The fault of a row that lacks its start or its end."""
        column, table = self.start_column, self.table
        timed = table.columns.role != "outages" and (column in table or "duration" in table)
        if self.starts[record] or (
            self.row_days.dates[record] and not (timed or self.ends[record])
        ):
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
        if self.starts[record] or (start and start.time is not None):
            return not (has_end or self._all_day[record])
        if self._all_day[record]:
            return False
        if self.ends[record] or not (start or self.row_days.cells[record]):
            return True
        if self.table.columns.role != "outages":
            return self.start_column in self.table or end is None
        # `From date` with no end is not one day, but until further notice.
        header = self.table.headers.get("date")
        begins = header and {"start", "begin", "from"} & set(words_of(header.text))
        return not has_end and bool(start and (begins or "end-date" in self.table))

    @property
    def cells_have_zones(self) -> bool:
        """Whether a zone stands in a cell, and not just in a header."""
        moments = (*self.moments.values(), *filter(None, self.row_days.dates))
        return any(m.zone is not None for m in moments) or any(self.table.column("zone"))

    def _read_headers(self, legend: Legend) -> None:
        """Add what the headers' brackets say to what the title does."""
        table, said = self.table, {}
        for key in TIME_COLUMNS:
            try:
                said[key] = header_legend(table.headers[key]) if key in table else Legend()
            except CellError as error:
                raise InputError(f"{table.sheet.place(table.header_row[0])}: {error}") from None
        start, end = (
            next((said[key].zone for key in keys if said[key].zone is not None), None)
            for keys in ((self.start_column, "date", "days"), (self.end_column, "end-date"))
        )
        self.header_zones = start, end
        self._halves = [
            said[key].half or legend.half for key in (self.start_column, self.end_column)
        ]
        # Any header may say on which day the week starts, as in `Days (1=Sun)`.
        day_one = read_legend("\n".join(table.header_row[1])).day_one
        self.legend = legend._replace(
            hours=next(filter(None, (each.hours for each in said.values())), legend.hours),
            date_order=next(
                filter(None, (each.date_order for each in said.values())), legend.date_order
            ),
            day_one=legend.day_one or day_one,
            month=said["date"].month or said["days"].month or legend.month,
        )
        ends = (table.headers[key].text for key in ("end", "end-date") if key in table)
        self.includes_end = any({"incl", "inclusive"} & set(words_of(text)) for text in ends)

    def _add_halves(self) -> None:
        """Write AM or PM after the times that get it from a column, a header or a title."""
        table = self.table
        first, last = (table.headers.get(f"{key}-half") for key in ("start", "end"))
        if "time-half" in table:
            first = last = table.headers["time-half"]
        elif last and not first and "end" not in words_of(last.text):
            first = last
        if not (first or last or any(self._halves)):
            return
        for cells, header, usual in zip(
            (self.starts, self.ends), (first, last), self._halves, strict=True
        ):
            halves = table.without_marks(header) if header else [""] * len(table)
            cells[:] = (
                _with_half(cell, half or usual) for cell, half in zip(cells, halves, strict=True)
            )
        rows = zip(map(any_moment, self.starts), map(any_moment, self.ends), strict=True)
        for k, (start, end) in enumerate(rows if first is last else ()):
            if (
                start
                and end
                and start.half
                and start.half == end.half
                and (start.time or 0) > (end.time or 0)
            ):
                cause = (
                    f"the row passes 12 o'clock, so {start.half.upper()} could be for either time"
                )
                flags = f", or give {first.flag()} --times 12-hour" if first else ""
                raise self.error(k, f"{cause}; write AM or PM after each{flags}")

    def _take_numbers_as_hours(self, everywhere: bool) -> None:
        """Beside `9 PM`, 7 is 7:00 and 730 is 7:30."""
        for k, row in enumerate(zip(self.starts, self.ends, strict=True)):
            if everywhere or any(cell in self.moments and self.moments[cell].half for cell in row):
                self.starts[k], self.ends[k] = map(_with_colon, row)
        self._parse_all()

    def _parse_all(self) -> None:
        self.moments, self.numbers = {}, {}
        for text in filter(None, dict.fromkeys(self.starts + self.ends)):
            self._parse(text)

    def _at(self, text: str, cause: str) -> InputError:
        if text in self.starts:
            return self.table.error(self.starts.index(text), self.start_column, cause)
        return self.table.error(self.ends.index(text), self.end_column, cause)

    def _parse(self, text: str) -> None:
        try:
            moment = parse_moment(text)
            if moment:
                self.moments[text] = moment
            elif text.isdecimal() or numbers_in(text):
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
        return "", "" if end is None else "24:00" if end.time else "00:00"


def _shown(cell: str) -> str:
    return cell.shown if isinstance(cell, TimeCell) else str(cell)


def _with_colon(cell: str) -> str:
    return f"{found[1]}:{found[2] or '00'}" if (found := _BARE_HOUR.fullmatch(cell)) else cell


def _with_half(cell: str, half: str | None) -> str:
    moment = any_moment(time := _with_colon(_shown(cell))) if half else None
    is_open = moment and not moment.half and moment.hour not in (None, Hour.ONLY_24)
    return f"{time} {half}" if is_open else cell


def _range(cell: str) -> tuple[str, str]:
    pair = split_range(cell)
    if pair is None:
        raise CellError(f"expected a start and an end such as 0600-0700, not {quoted(str(cell))}")
    return pair


def _is_yes(cell: str) -> bool:
    answer = yes_or_no(cell)
    if answer is None:
        raise CellError(f"expected true or false, not {quoted(str(cell))}")
    return answer


def _zone(cell: str) -> Zone:
    zone = zone_in(cell)
    return (
        zone_or_name(f"+{cell}" if cell[:1].isdecimal() else normalized(cell[:80]))
        if zone is None
        else zone
    )


_Where = str | tuple[int, str]
"""The text of a start or an end, or a record and its column."""


def date_order(tables: Sequence[TimeColumns], given: str | None) -> str:
    """`dmy` or `mdy`: the order in which all the dates exist."""
    dated = [(columns, *each) for columns in tables for each in _dates(columns)]
    given = given or next(filter(None, (columns.legend.date_order for columns in tables)), None)
    order = given or next((next(iter(dates)) for *_, dates in dated if len(dates) == 1), None)
    for columns, where, dates in dated:
        if order is None and dates["dmy"] != dates["mdy"]:
            raise _fail(
                columns, where, "could be day/month or month/day; give --date-order dmy or mdy"
            )
        if order is not None and order not in dates:
            cause = f"is not a date in the order {order}, which the other dates are read in"
            raise _fail(columns, where, cause)
    return order or "dmy"


def _dates(columns: TimeColumns) -> Iterator[tuple[_Where, dict[str, int]]]:
    """The dates whose order matters."""
    cells: tuple[tuple[_Where, Moment], ...] = (
        *columns.moments.items(),
        *(((k, "date"), moment) for k, moment in enumerate(columns.row_days.dates) if moment),
        *(
            ((k, "end-date"), moment)
            for k, moment in enumerate(columns.row_days.end_dates)
            if moment
        ),
    )
    for where, moment in cells:
        dates = moment.dates
        if dates and dates.get("dmy") != dates.get("mdy"):
            yield where, dates


def _fail(columns: TimeColumns, where: _Where, cause: str) -> InputError:
    if isinstance(where, str):
        return columns.fail(where, cause)
    cell = columns.table.column(where[1])[where[0]]
    return columns.table.error(*where, f"{quoted(str(cell)) if cell else 'its date'} {cause}")
