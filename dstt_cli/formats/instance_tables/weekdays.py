"""The column `days` of tasks or outages."""

import logging
import re
from collections.abc import Sequence

from dstt_cli.formats.tables.columns.header import words_of
from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.formats.tables.numbers import CellError
from dstt_cli.formats.tables.spans.whens import When
from dstt_cli.model.clock import WEEKDAYS
from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.model.fields.days import DAY_ONE, Days, depends_on_day_one, parse_days

log = logging.getLogger(__name__)

_DAY_ONE_SAID = re.compile(r"\b1 ?[=:-] ?(su|mo)|\b(su|mo)[a-z]* ?= ?1\b", re.IGNORECASE)


def weekday_of(ordinal: int) -> int:
    """The weekday of a date, with 0 for Monday."""
    return (ordinal - 1) % 7


def read_days(table: Table, whens: Sequence[When], day_one: str | None) -> list[Days | None]:
    """Each row's days. None for an empty cell, and for a day that only labels the row's date."""
    if "days" not in table:
        return [None] * len(table)
    first, why = (day_one, "as --day-one says") if day_one else _day_one(table)
    cells, flag = table.column("days"), table.headers["days"].flag()

    def parsed(cell: str) -> Days:
        try:
            return parse_days(cell, first)
        except FieldError as error:
            raise CellError(f"{error.cause}. Mend or remove the row") from None

    days = table.converted("days", parsed)
    if cell := next((c for c in dict.fromkeys(cells) if depends_on_day_one(c)), None):
        log.log(
            logging.INFO if day_one else logging.WARNING,
            "%s: in days such as %s, 1 is %s, %s.",
            *(table.sheet.name, quoted(str(cell)), WEEKDAYS[DAY_ONE[first]], why),
        )
    for k, when in enumerate(whens):
        if (
            when.date
            and cells[k].isdecimal()
            and not table.headers.keys() & {"end", "time", "end-date"}
        ):
            advice = f"{table.headers['days'].flag('duration (days)')} or {flag}"
            raise table.error(
                k, "days", f"{cells[k]} could be a weekday or a number of days; give {advice}"
            )
        if when.date and days[k] not in (None, (weekday_of(when.date),)):
            dates = [table.headers[key].flag() for key in ("date", "end-date") if key in table]
            week = f", or {' '.join(dates)} to plan a week by the days" if dates else ""
            raise table.error(
                k,
                "days",
                f"the row's date is a {WEEKDAYS[weekday_of(when.date)]}, but its days are "
                f"{quoted(str(cells[k]))}. Give {flag} to go by the dates{week}",
            )
    if not any(when.date for when in whens):
        _require_empty_is_daily(table, days)
    return [None if when.date else found for when, found in zip(whens, days, strict=True)]


def _day_one(table: Table) -> tuple[str, str]:
    """The day that the digit 1 is, and why."""
    number, headers = table.header_row
    above = (cell for row, cells in table.sheet.rows[:100] if row <= number for cell in cells)
    if said := next(filter(None, map(_DAY_ONE_SAID.search, above)), None):
        first = "sun" if (said[1] or said[2]).lower() == "su" else "mon"
        return first, "as the file says; --day-one says otherwise"
    if table.headers["days"].text.lower().startswith(("su", "sm")):
        return "sun", "as the header shows; --day-one says otherwise"
    if "strt" in map(str.lower, headers):
        return "sun", "as in HFCC's files, whose headers these are; if not, give --day-one mon"
    return (
        "mon",
        "as in ISO 8601 and EiBi; if it is Sunday, as in HFCC and Aoki, give --day-one sun",
    )


def _require_empty_is_daily(table: Table, days: list[Days | None]) -> None:
    """A programme grid names each day once, at its first row. Its empty cells are not daily."""
    header = table.headers["days"]
    named = [found for found in days if found]
    if header.told or None not in days or not days[0] or any(len(found) > 1 for found in named):
        return
    singular = not any(word.endswith("s") for word in words_of(header.text))
    if len(set(named)) == len(named) and (singular or (len(named) > 2 and named == sorted(named))):
        cause = (
            "an empty cell could be the day above, or every day; write the day in each row, or "
            f"for every day give {header.flag('days')}"
        )
        raise table.error(days.index(None), "days", cause)
