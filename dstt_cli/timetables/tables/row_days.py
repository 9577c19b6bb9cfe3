"""The date or the weekdays of each row, where they are not in the cell of its start.

They may be in a column `date` or `days`, or stand once, as a heading, over several rows.
"""

import logging
import re
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache, partial

from dstt_cli.files.read_options import ReadOptions
from dstt_cli.model.clock import WEEKDAYS
from dstt_cli.model.days import DAY_ONE, Days, depends_on_day_one, parse_days
from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.headers import days_in, is_daily, words_of
from dstt_cli.timetables.tables.legend import Legend, names_a_month
from dstt_cli.timetables.tables.numbers import CellError
from dstt_cli.timetables.tables.times import HOUR_MS, Month, Span, lacks_year, parse_date

log = logging.getLogger(__name__)

_LATE, _EARLY = 18 * HOUR_MS, 6 * HOUR_MS
"""A row that starts before 06:00, under one that starts after 18:00, may be on the next day."""
_NEW_MONTH = 20
"""Days of the month that fall back by this many have likely gone on into the next month."""
_INITIALS = {"t": (1,), "s": (5,), "u": (6,)}
"""What these mean alone, in a column whose other cells show that it has R or Th for Thursday."""


class RowDays:
    """`dates` has each row's date, or the weekdays of its heading, and `end_dates` its end's."""

    def __init__(
        self, table: Table, legend: Legend, options: ReadOptions, has_date: Callable[[int], bool]
    ) -> None:
        self.table, self._options = table, options
        self._carried: list[int] = []
        if "days" in table and "date" not in table and not any(map(has_date, range(len(table)))):
            self._take_days_of_month(legend)
        self.cells, cells = table.column("days"), table.column("date")
        is_outage, above, in_column = table.columns.role == "outages", "", False
        dates_stand_alone = bool(options.week) and not table.headings and self._has_lines(cells)
        for k, cell in enumerate(cells if any(cells) or table.headings else ()):
            if cell or k in table.headings:
                above, in_column = cell or table.headings[k], bool(cell)
                cells[k] = above = "" if is_outage and in_column and is_daily(above) else above
            elif dates_stand_alone:
                continue
            elif above and not has_date(k) and not (is_outage and self.cells[k]):
                if is_outage and in_column:
                    cause = "an empty cell could be the date above, or every day"
                    raise table.error(k, "date", f"{cause}; write a date or `daily`")
                cells[k] = above
                self._carried.append(k)
        parse = partial(parse_date, month=legend.month)
        self.dates = table.converted("date", parse, cells)
        self.end_dates = table.converted("end-date", parse)
        self._require_one_month(cells, legend.month)
        inferred = {c for c in set(cells) if c and (lacks_year(c) or not any(map(str.isdigit, c)))}
        self.example = next((k for k, cell in enumerate(cells) if cell in inferred), None)
        """The first row that is under a weekday, or whose date had to be completed."""
        self._day_one, self._why = self._first_day(legend)
        self._has_thursday = any(
            re.fullmatch("[MTWF ,/-]*(?:R|T[hH])[FSU ,/-]*", c) for c in set(self.cells)
        )
        self._parsed = cache(self._parse)

    def days(self, record: int, on: int | None, named: Days | None) -> Days | None:
        """A row's weekdays, given its date and the days `named` by its start or its heading.

        A row that is `on` a date has none: any that it names must be that date's.
        """
        table, cell = self.table, self.cells[record]
        if on and cell.isdecimal():
            if not table.headers.keys() & {"end", "time", "end-date"}:
                header = table.headers["days"]
                advice = f"give {header.flag('duration (days)')} or {header.flag()}"
                raise table.error(
                    record, "days", f"{cell} could be a weekday or a number of days; {advice}"
                )
            if cell.lstrip("0") == str(date.fromordinal(on).day):
                cell = ""
        try:
            own = self._parsed(cell) if cell else None
        except CellError as error:
            raise table.error(record, "days", str(error)) from None
        if not on:
            if own and named and not set(own) <= set(named):
                cause = f"its start or its heading names other days than {quoted(str(cell))}"
                raise table.error(
                    record, "days", f"{cause}; mend it, or give {table.headers['days'].flag()}"
                )
            return own or named
        weekday = date.fromordinal(on).weekday()
        if own not in (None, (weekday,)):
            dates = [table.headers[key].flag() for key in ("date", "end-date") if key in table]
            week = f", or {' '.join(dates)} to plan a week by the days" if dates else ""
            raise table.error(
                record,
                "days",
                f"the row's date is a {WEEKDAYS[weekday]}, but its days are {quoted(str(cell))}. "
                f"Give {table.headers['days'].flag()} to go by the dates{week}",
            )
        if named not in (None, (weekday,)):
            raise CellError(f"the row's date is a {WEEKDAYS[weekday]}, but it names another day")
        return None

    def require_clear(self, spans: Sequence[Span], column: str) -> None:
        """Refuse a row whose day was left unsaid, if it could be either of two."""
        table = self.table
        for k in self._carried:
            earlier, span = spans[k - 1], spans[k]
            if earlier.start >= _LATE and span.start < _EARLY and earlier.days == span.days:
                cause = "it could be early on the day above it, or in the night after"
                advice = (
                    "write its date" if span.date else "write its day before it, as in Tue 01:00"
                )
                raise table.error(k, column, f"{cause}; {advice}")
        days = [span.days for span in spans if not span.date]
        if any(days) and None in days and len(days) == len(spans):
            if "days" not in table:
                cause = "it has no weekday, as other rows have; write one before it, or `daily`"
                raise table.error(days.index(None), column, cause)
            self._require_empty_is_daily(days)
        digits = (c for c in dict.fromkeys(self.cells) if days_in(c) and depends_on_day_one(c))
        if days and (cell := next(digits, None)):
            log.log(
                logging.INFO if self._options.day_one else logging.WARNING,
                "%s: in days such as %s, 1 is %s, %s.",
                *(table.sheet.name, quoted(str(cell)), WEEKDAYS[DAY_ONE[self._day_one]], self._why),
            )

    def _has_lines(self, dates: list[str]) -> bool:
        """Whether rows are weekly lines. In a real week, a date is then its own row's alone."""
        first_is_undated = bool(self.cells and self.cells[0] and not dates[0])
        return first_is_undated or any(len(days_in(c) or ()) > 1 for c in set(self.cells) - {""})

    def _parse(self, cell: str) -> Days:
        if self._has_thursday and cell.lower() in _INITIALS:
            return _INITIALS[cell.lower()]
        if self._day_one not in DAY_ONE and any(map(str.isdigit, cell)):
            raise CellError(
                "the file counts days from 0 for Monday; write their names, or give --day-one"
            )
        try:
            return parse_days(cell, "sun" if self._day_one == "sun" else "mon")
        except FieldError as error:
            raise CellError(f"{error.cause}. Mend or remove the row") from None

    def _first_day(self, legend: Legend) -> tuple[str, str]:
        """The day that the digit 1 is, and why."""
        table = self.table
        if self._options.day_one:
            return self._options.day_one, "as --day-one says"
        if legend.day_one:
            return legend.day_one, "as the file says; --day-one says otherwise"
        if "days" in table and table.headers["days"].text.lower().startswith(("su", "sm")):
            return "sun", "as the header shows; --day-one says otherwise"
        if "strt" in map(str.lower, table.header_row[1]):
            return "sun", "as in HFCC's files, whose headers these are; if not, give --day-one mon"
        return (
            "mon",
            "as in ISO 8601 and EiBi; if it is Sunday, as in HFCC and Aoki, give --day-one sun",
        )

    def _take_days_of_month(self, legend: Legend) -> None:
        """Under `Day`, 12 is more likely the twelfth than Monday and Tuesday. It is then a date."""
        table, options = self.table, self._options
        header, cells = table.headers["days"], table.column("days")
        filled, words = set(cells) - {""}, set(words_of(header.text))
        says_weekdays = header.from_flag or options.day_one or legend.day_one or "week" in words
        if not filled or not all(map(lacks_year, filled)) or (says_weekdays and not options.month):
            return
        is_singular, has_tens = "day" in words, max(map(len, filled)) > 1
        if not is_singular and ("" in cells or not words & {"days", "tage", "jours", "dias"}):
            return
        if all(map(days_in, filled)) and not options.month and "month" not in words:
            in_a_month = bool(legend.month) or any(map(names_a_month, table.notes))
            # Any two of these signs are reason to ask, and all three settle it.
            if is_singular + has_tens + in_a_month < 2:
                return
            if not (is_singular and has_tens and legend.month):
                cell = max(filter(None, cells), key=len)
                raise table.error(
                    cells.index(cell),
                    "days",
                    f"{cell} could be a day of the month, or count the days of the week. Give "
                    f"--month {legend.month or 'YYYY-MM'} for the first, or {header.flag('days')}",
                )
        table.headers["date"] = table.headers.pop("days")._replace(meaning="date")

    def _require_one_month(self, cells: list[str], month: Month | None) -> None:
        for k in range(1, len(cells) if month and not self._options.month else 0):
            before, own = (
                min(m.dates.values()) if m and m.dates else 0 for m in self.dates[k - 1 : k + 1]
            )
            if own and before - own >= _NEW_MONTH and lacks_year(cells[k]):
                cause = f"it could be in the next month; write whole dates, or give --month {month}"
                raise self.table.error(k, "date", cause)

    def _require_empty_is_daily(self, days: list[Days | None]) -> None:
        """A programme grid names each day once, at its first row. Its empty cells are not daily."""
        header = self.table.headers["days"]
        named = [found for found in days if found]
        if header.from_flag or not days[0] or any(len(found) > 1 for found in named):
            return
        singular = not any(word.endswith("s") for word in words_of(header.text))
        if len(set(named)) == len(named) and (
            singular or (len(named) > 2 and named == sorted(named))
        ):
            cause = (
                "an empty cell could be the day above, or every day; write the day in each row, or "
                f"for every day give {header.flag('days')}"
            )
            raise self.table.error(days.index(None), "days", cause)
