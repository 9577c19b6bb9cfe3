"""EiBi's list of shortwave broadcasts, some of whose lines are not on the air.

The list's README explains its columns. `P` is 8 for an inactive line, 4 or 5 for one that is
active only in the winter or the summer season, and 6 for one that is valid only from `Start` to
`Stop`, written as day and month. With any other code those dates are only for information. A
utility station has 90 added to its code.
"""

import logging
import re
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from dstt_cli.files.read_options import ReadOptions
from dstt_cli.model.days import show_days
from dstt_cli.model.errors import InputError, listed, quoted
from dstt_cli.model.names import column_key
from dstt_cli.timetables.tables.columns import Columns
from dstt_cli.timetables.tables.headers import IGNORE, Header, days_in
from dstt_cli.timetables.tables.numbers import CellError, numbers_in
from dstt_cli.timetables.tables.sheets import HEADER_SEARCH_ROWS, Sheet

log = logging.getLogger(__name__)

_WINTER, _SUMMER, _DATED, _INACTIVE, _UTILITY = 4, 5, 6, 8, 90
_OWN_HEADERS = {"khz", "itu", "lng", "stop"}
"""Beside a column `P`, any two of these show that a table is from this list."""
_SIDE_BANDS = ("lsb", "usb")
"""The column of days also holds these remarks, on lines that are daily."""
_NOT_SENT = {"alt": "alternative frequencies", "harm": "harmonics", "imod": "intermodulation"}


def lines_on_air(sheet: Sheet, columns: Columns, options: ReadOptions) -> Sheet:
    """EiBi's list without the lines that are off the air. Any other sheet is returned as it is."""
    rows = enumerate(sheet.rows[:HEADER_SEARCH_ROWS])
    top = next((k for k, (_, cells) in rows if columns.is_header(cells)), None)
    found = [] if top is None else columns.headers(sheet.rows[top][1])
    headers = {column_key(header.name): header for header in found}
    if top is None or "p" not in headers or len(headers.keys() & _OWN_HEADERS) < 2:
        return sheet
    headers = {name: header for name, header in headers.items() if header.meaning != IGNORE}
    season = re.search(r"sked-([ab])\d\d", Path(sheet.name).name.lower())
    kept, left_out = sheet.rows[: top + 1], defaultdict(list)
    for number, cells in sheet.rows[top + 1 :]:
        cells = cells + [""] * (len(found) - len(cells))
        try:
            why = _why_off_air(cells, headers, options.week, season[1] if season else None)
        except CellError as error:
            raise InputError(f"{sheet.place(number)}: {error}") from None
        if why:
            left_out[why].append(number)
        else:
            kept.append((number, cells))
    for why, numbers in left_out.items():
        log.warning("%s: lines left out as %s: row %s.", sheet.name, why, listed(numbers, 10))
    return replace(sheet, rows=kept)


def _why_off_air(
    cells: list[str], headers: dict[str, Header], week: list[date], season: str | None
) -> str | None:
    """Why a line is left out, if it is. Otherwise its cells are given the days on which it runs."""
    own = {name: cells[header.place] for name, header in headers.items()}
    code = next((int(number) % _UTILITY for number in numbers_in(own.get("p", "")).values()), None)
    days = "" if (days := own.get("days", "")).lower() in _SIDE_BANDS else days
    if code == _INACTIVE:
        return "inactive (P = 8)"
    if days.lower() in _NOT_SENT:
        return f"{_NOT_SENT[days.lower()]} ({days})"
    if code in (_WINTER, _SUMMER):
        season = _season_of(week[3]) if week else season
        if not season:
            only = "winter" if code == _WINTER else "summer"
            cause = f"P = {code} marks a line that runs only in the {only} season"
            raise CellError(
                f"{cause}; give --week-of DATE, or {headers['p'].flag()} to plan all lines"
            )
        if (season == "a") != (code == _SUMMER):
            return f"out of season (P = {code})"
    # Where the times are not in a column of their own, `Start` and `Stop` hold them.
    has_time = any(header.meaning == "time" for header in headers.values())
    dates = {name: headers[name] for name in ("start", "stop") if name in headers and has_time}
    first, last = (
        re.sub(r"\[.*", "", own[name]).strip() if name in dates else ""
        for name in ("start", "stop")
    )
    if code in (_DATED, None) and (first or last):
        if not week:
            flags = " ".join(header.flag() for header in dates.values())
            cause = "the line is valid for only part of the season; give --week-of DATE, or"
            raise CellError(f"{cause} to plan it whatever the date, give {flags}")
        valid = {day.weekday() for day in week if _is_within(day, first, last)}
        usual = days_in(days)
        # Days that cannot be read stay as they are, and are refused with their row later.
        if usual is not None:
            valid.intersection_update(usual)
            days = show_days(valid)
        if not valid:
            return "not valid in that week"
    for header in dates.values():
        cells[header.place] = ""
    if "days" in headers:
        cells[headers["days"].place] = days
    return None


def _season_of(day: date) -> str:
    """`a` from the last Sunday in March until the last Sunday in October, and otherwise `b`."""
    sunday = day - timedelta((day.weekday() + 1) % 7)
    return "a" if (3, 25) <= (sunday.month, sunday.day) < (10, 25) else "b"


def _is_within(day: date, first: str, last: str) -> bool:
    """Whether a day is between two such as `0401`. One that is missing is the season's own."""
    for text in filter(None, (first, last)):
        if not re.fullmatch(r"[0-3]?\d(?:0[1-9]|1[012])", text):
            raise CellError(f"expected a day and a month such as 0401, not {quoted(text)}")
    season = ("2503", "3110") if _season_of(day) == "a" else ("2510", "3103")
    start, stop = (divmod(int(text), 100)[::-1] for text in (first or season[0], last or season[1]))
    own = day.month, day.day
    return start <= own <= stop if start <= stop else not stop < own < start
