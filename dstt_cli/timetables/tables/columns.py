"""A sheet as a table: its header row, and its records by the meanings of their columns.

`Columns` says which meanings a kind of table has. `Table` finds the header, and gives each meaning
to one column, using the cells to decide where the headers alone leave it open.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from typing import TypeVar

from dstt_cli.files.read_options import Answers, flag
from dstt_cli.model.days import show_days
from dstt_cli.model.errors import InputError, listed, nearest, quoted
from dstt_cli.model.limits import MAX_CELLS
from dstt_cli.model.names import column_key
from dstt_cli.timetables.tables.headers import (
    IGNORE,
    SETTINGS,
    Header,
    could_be_time,
    days_in,
    is_date,
    is_date_alone,
    is_heading,
    is_mark_for_empty,
    is_total,
    is_units,
    looks_like_time,
    read_header,
    words_of,
    yes_or_no,
)
from dstt_cli.timetables.tables.legend import is_note
from dstt_cli.timetables.tables.numbers import CellError, numbers_in
from dstt_cli.timetables.tables.sheets import HEADER_LIMIT, HEADER_SEARCH_ROWS, Row, Sheet
from dstt_cli.timetables.tables.times import split_range

log = logging.getLogger(__name__)

T = TypeVar("T")

_NAMES = ("id", "title", "band", "equipment", "allowed")
"""In these columns NA may be a name, which only the reader of the column can tell."""


@dataclass(frozen=True)
class Columns:
    """The columns that a kind of table has, by their meanings."""

    needed: tuple[tuple[str, ...], ...]
    """Of each of these groups, one must be there."""
    optional: tuple[str, ...]
    quiet: tuple[str, ...] = ()
    """Headers that are passed over without a word."""
    role: str = "plan"
    answers: Answers = field(default_factory=lambda: Answers("column"))

    def headers(self, cells: Sequence[str]) -> list[Header]:
        """What each cell would say, were this the header."""
        headers = [read_header(cell, k, self.role, self.answers) for k, cell in enumerate(cells)]
        if self.role != "outages":
            return headers
        # `--column Transmitter=ignore` is meant for the tasks: outages cannot do without it.
        lacking = {m for group in self._lacking(headers, ("start",), ("end",)) for m in group}
        untold = replace(self, role="", answers=Answers("column")).headers(cells)
        return [
            own if header.meaning == IGNORE and own.meaning in lacking else header
            for header, own in zip(headers, untold, strict=True)
        ]

    def missing(self, cells: Sequence[str]) -> list[tuple[str, ...]]:
        """The needed groups of which this row, as a header, has no column."""
        return self._lacking(self.headers(cells))

    def is_header(self, cells: Sequence[str]) -> bool:
        """Whether a row names all that is needed."""
        return not self.missing(cells)

    def _lacking(self, headers: list[Header], *more: tuple[str, ...]) -> list[tuple[str, ...]]:
        meanings = {header.meaning for header in headers}
        return [group for group in (*self.needed, *more) if not meanings.intersection(group)]


class Table:
    """A sheet's records. `headers` has each meaning's column, and `unused` the others."""

    def __init__(self, sheet: Sheet, columns: Columns) -> None:
        self.sheet, self.columns = sheet, columns
        found = sheet.split_at_header(columns.is_header)
        if found is None:
            raise _no_header(sheet, columns)
        sheet.require_within(*found)
        self.header_row, self.body = found
        self.headings: dict[int, str] = {}
        """Dates and weekdays that stand in a row of their own, by the first record under each."""
        above = [
            cells
            for number, cells in sheet.rows[:HEADER_SEARCH_ROWS]
            if number < self.header_row[0]
        ]
        self.notes = [sheet.title, *map(_as_sentence, above)]
        """The sheet's name, the lines of its title, and remarks that hold for all its rows."""
        if columns.role != "plan":
            self._take_out_other_rows()
        number, texts = self.header_row
        width = max([len(cells) for _, cells in self.body], default=0)
        if width * len(self.body) > 2 * MAX_CELLS:
            raise InputError(f"{sheet.name}: too many cells; the limit is {MAX_CELLS:,}")
        headers = columns.headers(texts + [""] * (width - len(texts)))
        columns.answers.meet(name for header in headers for name in header.names(columns.role))
        self.ignored = [header for header in headers if header.meaning == IGNORE]
        headers = self._with_ticks_as_days(headers)
        self._by_column = [*zip_longest(*[cells for _, cells in self.body], fillvalue="")]
        self._by_column += [("",) * len(self)] * (len(headers) - len(self._by_column))
        self._marks: dict[Header, set[str]] = {}
        known = {name for group in columns.needed for name in group} | set(columns.optional)
        try:
            self.headers, unused = _assign_meanings(headers, known, self._by_column)
        except CellError as error:
            raise InputError(f"{sheet.place(number)}: {error}") from None
        # Only a table that names equipment can be a plan, and have a plan's own columns.
        quiet = columns.quiet if "equipment" in self or columns.role == "plan" else ()
        self.unused = [header for header in unused if column_key(header.text) not in quiet]
        for group in columns.needed:
            if not self.headers.keys() & group:
                raise self.missing(group[0])

    def _take_out_other_rows(self) -> None:
        """A hand-kept table may have units, notes, headings, totals, and its header again."""
        (number, texts), rows = self.header_row, self.body
        if rows and is_units(rows[0][1]):
            pairs = zip_longest(texts, rows[0][1], fillvalue="")
            self.header_row = (
                number,
                [f"{t} ({unit})" if words_of(unit) else t for t, unit in pairs],
            )
            rows = rows[1:]
        for edge in (0, -1):
            while rows and is_note(text := _as_sentence(rows[edge][1])):
                if any(map(could_be_time, filter(None, rows[edge][1]))):
                    break
                self.notes.append(text)
                rows = rows[:-1] if edge else rows[1:]
        headers = self.columns.headers(texts)
        needed = [[h.place for h in headers if h.meaning in group] for group in self.columns.needed]
        usual = [place for group in needed for place in group[:1]]
        self.body, totals, last = [], [], max(usual, default=0)
        for row in rows:
            cells = row[1]
            if len(cells) <= last or "" in map(cells.__getitem__, usual):
                text = max(cells).strip("=-*#: ")
                if cells.count("") == len(cells) - 1 and is_heading(text):
                    self.headings[len(self.body)] = text
                    continue
                if _is_totals_row(cells, needed, row is rows[-1]):
                    totals.append(row[0])
                    continue
            if cells != texts:
                self.body.append(row)
        if totals:
            log.info("%s: rows of totals are passed over: %s.", self.sheet.name, listed(totals))

    def _with_ticks_as_days(self, headers: list[Header]) -> list[Header]:
        """The first of the columns `Mon` to `Sun` becomes a column of days, and the others go."""
        week = {k: day for k, day in weekday_columns(headers).items() if not headers[k].from_flag}
        days = _ticked_days(week, self.body)
        if days is None:
            return headers
        first, width = min(week), len(headers)
        self.body = [
            (number, [*(cells + [""] * width)[:first], cell, *cells[first + 1 :]])
            for (number, cells), cell in zip(self.body, days, strict=True)
        ]
        meanings = dict.fromkeys(week, IGNORE) | {first: "days"}
        return [h._replace(meaning=meanings[h.place]) if h.place in week else h for h in headers]

    def __len__(self) -> int:
        return len(self.body)

    def __contains__(self, meaning: str) -> bool:
        return meaning in self.headers

    def cells(self, header: Header) -> list[str]:
        """The cells under a header."""
        return list(self._by_column[header.place])

    def column(self, meaning: str) -> list[str]:
        """A column's cells; all empty if there is no such column."""
        if meaning not in self:
            return [""] * len(self)
        header = self.headers[meaning]
        return self.cells(header) if meaning in _NAMES else self.without_marks(header)

    def without_marks(self, header: Header) -> list[str]:
        """The cells under a header, where one that holds only a mark such as NA is empty."""
        cells = self.cells(header)
        if header not in self._marks:
            # In a table that dstt wrote, NA is the user's own text.
            distinct = () if self.columns.role == "plan" or self.has_settings else set(cells)
            self._marks[header] = {c for c in distinct if is_mark_for_empty(c, header.meaning)}
        marks = self._marks[header]
        return ["" if cell in marks else cell for cell in cells] if marks else cells

    @property
    def has_settings(self) -> bool:
        """Whether it has dstt's column of settings, in which no other program has put marks."""
        return SETTINGS in self and not any(self.cells(self.headers[SETTINGS]))

    def filled(self, meaning: str) -> Iterator[tuple[int, str]]:
        """The cells of a column in which none may be empty, each with its record."""
        if "" in (cells := self.column(meaning)):
            raise self.error(cells.index(""), meaning, "the cell is empty")
        return enumerate(cells)

    def converted(
        self, meaning: str, convert: Callable[[str], T], cells: list[str] | None = None
    ) -> list[T | None]:
        """A column's cells, or these in their place, each converted; None for an empty one."""
        cells = self.column(meaning) if cells is None else cells
        found: dict[str, T | None] = dict.fromkeys(cells)
        for cell in filter(None, found):
            try:
                found[cell] = convert(cell)
            except CellError as error:
                raise self.error(cells.index(cell), meaning, str(error)) from None
        return list(map(found.__getitem__, cells))

    def place(self, record: int, meaning: str | None = None) -> str:
        """Where a record, counted from 0, is."""
        header = self.headers.get(meaning or "")
        column = header.name if header and (header.from_flag or not header.exact) else meaning
        return self.sheet.place(self.body[record][0], column)

    def error(self, record: int, meaning: str | None, cause: str) -> InputError:
        """A fault in a record. Where the column's meaning was a guess, it says how to drop it."""
        header = self.headers.get(meaning or "")
        if header and header.is_guess and " --" not in cause:
            cause += f" (this column is read as {meaning}; if it is not, give {header.flag()})"
        return InputError(f"{self.place(record, meaning)}: {cause}")

    def missing(self, meaning: str) -> InputError:
        """The fault of having no such column."""
        return _no_column(self.sheet, self.columns, self.header_row, meaning)

    def note_unused(self) -> None:
        """Tell the user of the columns that play no part."""
        names = [quoted(header.text) for header in self.unused if header.text]
        # In a table that dstt wrote, they are details that it put there itself.
        if names and SETTINGS not in self:
            kept = " They follow their rows into the plan." if self.columns.role == "tasks" else ""
            log.info("%s: columns that are not used: %s.%s", self.sheet.name, listed(names), kept)


def _no_header(sheet: Sheet, columns: Columns) -> InputError:
    if not sheet.rows:
        return InputError(f"{sheet.name}: it is empty; it needs the columns {_needs(columns)}")
    likeliest = min(
        sheet.rows[:HEADER_SEARCH_ROWS],
        key=lambda row: (
            not columns.is_header(row[1][0].split()),
            len(columns.missing(row[1])),
            sum(map(bool, row[1])) < 2,
        ),
    )
    missing = columns.missing(likeliest[1])
    error = _no_column(sheet, columns, likeliest, missing[0][0])
    if len(sheet.rows) > HEADER_SEARCH_ROWS and len(missing) == len(columns.needed):
        return InputError(f"{error}. If it is further down, {HEADER_LIMIT}")
    return error


def _no_column(sheet: Sheet, columns: Columns, row: Row, meaning: str) -> InputError:
    found = [header for header in columns.headers(row[1]) if header.text]
    if len(found) == 1 and columns.is_header(found[0].text.split()):
        cause = "only spaces part the columns; split them in a spreadsheet, and save that"
        return InputError(f"{sheet.place(row[0])}: {cause}")
    near = nearest(meaning, (header.name for header in found if not header.meaning))
    below = next((cells for number, cells in sheet.rows if number > row[0]), [])
    timed = [
        h.name for h in found if not h.meaning and any(map(looks_like_time, below[h.place :][:1]))
    ]
    if not near and timed and meaning in ("start", "end"):
        near = timed[0] if meaning == "start" else timed[-1]
    hint = f" (is {near!r} meant?)" if near else ""
    return InputError(
        f"{sheet.place(row[0])}: no column {meaning!r}{hint}; the header needs {_needs(columns)}, "
        f"and has {listed(quoted(header.text) for header in found)}. If one of these is the "
        f"{meaning}, give {flag('column', near or 'HEADER', meaning)}"
    )


def _needs(columns: Columns) -> str:
    return ", ".join(" or ".join(group[:2]) for group in columns.needed)


def _as_sentence(cells: Sequence[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, cells)))[:1000]


def _is_totals_row(cells: list[str], needed: list[list[int]], is_last: bool) -> bool:
    """A row that is merely called Total has all that is `needed`. A last one needs no label."""
    has = [any(k < len(cells) and cells[k] for k in group) for group in needed]
    filled = list(filter(None, cells))
    is_sums = is_last and not (any(has) or cells[0]) and all(map(numbers_in, filled))
    return is_sums or (not all(has) and any(map(is_total, filled)))


_INITIALS = {"mtwtfss": 0, "smtwtfs": 6}
_WORKING_WEEK = 5


def weekday_columns(headers: Sequence[Header]) -> dict[int, int]:
    """The weekday of each column that is headed by one, as `Mon` is, or `M` in `M T W T F S S`."""
    initials = "".join(h.text.lower() if len(h.text) == 1 else " " for h in headers)
    for week, first in _INITIALS.items():
        left = initials.find(week)
        if left >= 0:
            return {left + k: (first + k) % 7 for k in range(7)}
    words = {h.place: h.text for h in headers if h.text.rstrip(".").isalpha() and not h.meaning}
    found = {k: days[0] for k, word in words.items() if len(days := days_in(word) or ()) == 1}
    # `Do` is Thursday or Sunday, by the language of the others.
    others = ",".join(words[k] for k in found)
    for k in words.keys() - found.keys():
        added = set(days_in(f"{others},{words[k]}") or ()) - set(found.values())
        if len(added) == 1:
            found[k] = added.pop()
    # `Fr` on its own is more likely French, and `W` watts.
    return found if len(found) > 1 else {k: d for k, d in found.items() if len(headers[k].text) > 2}


def _ticked_days(columns: dict[int, int], rows: Sequence[Row]) -> list[str] | None:
    """Each row's days as a cell, if the columns are a week and hold nothing but ticks."""
    if len(columns) < _WORKING_WEEK:
        return None
    cells = []
    for _, row in rows:
        ticks = {day: k < len(row) and yes_or_no(row[k]) for k, day in columns.items()}
        if None in ticks.values():
            return None
        cells.append(show_days(day for day, ticked in ticks.items() if ticked) or "no day")
    return cells


_ByColumn = Sequence[Sequence[str]]

_SAMPLE = 50
"""So many filled cells show what a column holds; the rest are checked as they are read."""
_SERVES = {
    **dict.fromkeys(("start", "time"), ("start", "time", "date")),
    **dict.fromkeys(("end", "duration"), ("end", "time", "duration", "end-date")),
}
_DATE_OF = {"start": "date", "end": "end-date"}


def _assign_meanings(
    headers: list[Header], known: Collection[str], by_column: _ByColumn
) -> tuple[dict[str, Header], list[Header]]:
    """The column of each meaning, and those that have none and were not said to be ignored."""
    headers = [header for header in headers if header.meaning != IGNORE]
    samples = {h.place: list(islice(filter(None, by_column[h.place]), _SAMPLE)) for h in headers}
    claims = defaultdict(list)
    for header in headers:
        meaning = header.meaning if header.from_flag else _by_cells(header, headers, samples)
        if meaning and meaning in known:
            claims[meaning].append(header._replace(meaning=meaning))
    chosen = {meaning: _strongest(rivals, samples) for meaning, rivals in claims.items()}
    spare = _settle_time(chosen, samples, by_column)
    for meaning, rivals in claims.items():
        if meaning in chosen and len(rivals) > 1:
            cells = by_column[chosen[meaning].place]
            spare += [rival for rival in rivals if by_column[rival.place] == cells]
    taken = {header.place for header in (*chosen.values(), *spare)}
    return chosen, [header for header in headers if header.place not in taken]


def _by_cells(header: Header, headers: list[Header], samples: dict[int, list[str]]) -> str | None:
    meaning, cells = header.meaning, samples[header.place]
    if not cells:
        return meaning
    if meaning == "required" and not any(yes_or_no(cell) is not None for cell in cells):
        return meaning if "required" in map(str.lower, cells) else None
    if meaning == "days" and all(map(is_date, cells)):
        return "date"
    if meaning in _DATE_OF and all(map(is_date_alone, cells)):
        # In `From, To, Start, End`, one pair holds the dates and the other the times.
        others = (samples[h.place] for h in headers if h.meaning in (meaning, "time"))
        if any(
            other and not any(map(is_date, other)) and could_be_time(other[0]) for other in others
        ):
            return _DATE_OF[meaning]
    # `From` may be an airport. Where nothing else could serve, its cells get an error of their own.
    rivals = sum(h.meaning in _SERVES.get(meaning or "", ()) for h in headers)
    unfit = rivals > 1 and not header.exact and not any(map(could_be_time, cells))
    return None if unfit else meaning


def _strongest(rivals: list[Header], samples: dict[int, list[str]]) -> Header:
    def strength(header: Header) -> tuple[bool, bool, bool]:
        return header.from_flag, header.exact, bool(samples[header.place])

    first, *others = sorted(rivals, key=strength, reverse=True)
    if first.meaning == "title" or not others:
        return first
    second = others[0]
    if first.exact and not first.from_flag and not samples[first.place] and samples[second.place]:
        return _strongest(others, samples)
    if strength(first) == strength(second) and (first.exact or samples[first.place]):
        by_place = second._replace(text="") if first.name == second.name else second
        raise CellError(
            f"the column {first.meaning!r} is repeated, as {quoted(first.text)} and "
            f"{quoted(second.text)}; drop one, as with {by_place.flag()}"
        )
    return first


def _settle_time(
    chosen: dict[str, Header], samples: dict[int, list[str]], by_column: _ByColumn
) -> list[Header]:
    """A column `time` holds ranges, or else starts. Returns the columns that only repeat others."""
    time = chosen.get("time")
    if time is None:
        return []
    ends = [chosen[key] for key in ("start", "end") if key in chosen and samples[chosen[key].place]]
    cells = samples[time.place]
    if any(map(could_be_time, cells)) and not any(map(split_range, cells)):
        chosen.setdefault("start", chosen.pop("time")._replace(meaning="start"))
        return []
    if not ends:
        return [chosen.pop(key) for key in ("start", "end") if key in chosen]
    rows = zip(*(by_column[header.place] for header in (time, *ends)), strict=True)
    if all(not cell or _digits(*(split_range(cell) or ())) == _digits(*row) for cell, *row in rows):
        return [chosen.pop("time")]
    raise CellError(
        f"both {quoted(time.text)} and {quoted(ends[0].text)} say when a row runs, and they "
        f"differ; give {' '.join(header.flag() for header in ends)}, or else {time.flag()}"
    )


def _digits(*cells: str) -> list[str]:
    return [re.sub(r"\D", "", re.sub(r"(?<=:\d\d):00$", "", cell)).lstrip("0") for cell in cells]
