"""Finding the tables of tasks, values and outages in the files that the user has given.

A sheet that is not read, but looks as if it held more tasks or outages, is refused.
"""

import logging
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cache
from os import fspath
from typing import TYPE_CHECKING

from dstt_cli.files.read_options import Answers, ReadOptions, flag
from dstt_cli.files.source import FileName, Source, read_source
from dstt_cli.model.errors import InputError, listed, quoted, suggestion
from dstt_cli.model.instance import Instance
from dstt_cli.model.names import Names, column_key
from dstt_cli.timetables.instance_tables.eibi import lines_on_air
from dstt_cli.timetables.instance_tables.outages import OUTAGES
from dstt_cli.timetables.instance_tables.tasks import TASKS
from dstt_cli.timetables.instance_tables.values import header_naming, read_values
from dstt_cli.timetables.tables.columns import Table
from dstt_cli.timetables.tables.headers import (
    IGNORE,
    looks_like_date,
    looks_like_days,
    looks_like_time,
    parse_header,
    require_meanings,
    words_of,
)
from dstt_cli.timetables.tables.sheets import HEADER_SEARCH_ROWS, IsHeader, Sheet, read_delimited
from dstt_cli.timetables.tables.unused_columns import is_harmless

if TYPE_CHECKING:
    from dstt_cli.timetables.tables.workbook import Workbook

log = logging.getLogger(__name__)


_ROLES = ("tasks", "values", "outages")
_OUTAGE_WORDS = ("outage", "outages", "maintenance", "downtime")


def open_workbook(source: Source) -> "Workbook":
    """A workbook. openpyxl is slow to load, so it is loaded only for one."""
    from dstt_cli.timetables.tables.workbook import Workbook

    return Workbook(source)


def _require_roles(answers: Answers) -> None:
    """Refuse a role that no sheet can have."""
    for name, answer in answers.given.items():
        if _role(answer) is None and answer.lower() != IGNORE:
            hint = suggestion(answer, [*_ROLES, IGNORE])
            raise InputError(f"--sheet {name}: unknown role {quoted(answer)}; {hint}")


class _SheetRoles:
    """A workbook, and which of its sheets have been read."""

    def __init__(self, source: Source, answers: Answers) -> None:
        self.name = source.name
        book = open_workbook(source)
        self._read = cache(book.read)
        answers.meet(book.titles)
        self.titles = book.titles
        self._told = {t: _role(answer) for t in book.titles if (answer := answers.get(t))}
        self._unread = [title for title in book.titles if title not in self._told]
        self._roles = {title: _role(title) for title in self._unread}
        if self._is_plan():
            self._roles["schedule"] = "tasks"
            # Its other sheets show the same tasks again.
            self._unread = [title for title in self._unread if self._roles[title]]

    def chosen_as(self, role: str) -> list[Sheet]:
        """The sheets that the user has given a role."""
        return [self._read(title) for title, told in self._told.items() if told == role]

    def find(self, role: str) -> list[Sheet]:
        """The sheets that have a role, by the user's word or by their names."""
        named = [title for title, own in self._roles.items() if own == role]
        if len(named) > 1:
            advice = flag("sheet", named[1], IGNORE)
            raise InputError(
                f"{self.name}: the sheet {role!r} is repeated: {listed(named)}; give {advice}"
            )
        told = self.chosen_as(role)
        return told if told and role == "values" else [*map(self._take, named), *told]

    def require(self, role: str, is_header: IsHeader) -> list[Sheet]:
        """The sheets of a role; or else the only sheet, or the only one with such a header."""
        found = self.find(role)
        if found:
            return found
        free = [title for title in self._unread if not self._roles[title]]
        fitting = [title for title in free if any(map(is_header, self._top(title) or ()))]
        if len(self.titles) == 1:
            fitting = list(self._unread)
        if len(fitting) != 1:
            advice = flag("sheet", next(iter(fitting or free), "NAME"), role)
            if role == "values":
                advice += " or --values FILE"
            raise InputError(
                f"{self.name}: no sheet {role!r}; it has: {listed(self.titles)}. Give {advice}"
            )
        if len(self.titles) > 1:
            log.info("%s: the sheet %s is read as %s.", self.name, quoted(fitting[0]), role)
        return [self._take(fitting[0])]

    def require_harmless(self, station: Instance, has_the_tasks: bool) -> None:
        """Refuse unread sheets that look like outages, or like more of this workbook's tasks."""
        for title in (title for title in self._unread if self._roles[title] != "values"):
            role = _looks_like(title, self._top(title), station)
            if role == "outages" or (role == "tasks" and has_the_tasks):
                raise InputError(
                    f"{self.name}: the sheet {quoted(title)} is not read, but looks like {role}. "
                    f"Give {flag('sheet', title, role)} to use it, or "
                    f"{flag('sheet', title, IGNORE)} to plan without it"
                )
        unused = [t for t in self._unread if not self._roles[t] and self._top(t) != []]
        if unused:
            log.info("%s: sheets that are not used: %s.", self.name, listed(unused))

    def _is_plan(self) -> bool:
        if not {"schedule", "summary"} <= set(self._unread) or "tasks" in self._roles.values():
            return False
        return (self._top("summary") or [])[:1] == [["field", "value"]]

    def _take(self, title: str) -> Sheet:
        if title in self._unread:
            self._unread.remove(title)
        return self._read(title)

    def _top(self, title: str) -> list[list[str]] | None:
        """A sheet's first rows; None if it cannot be read."""
        with suppress(InputError):
            return [cells for _, cells in self._read(title).rows[:HEADER_SEARCH_ROWS]]
        return None


def _looks_like(title: str, rows: list[list[str]] | None, station: Instance) -> str | None:
    """The role that a sheet seems to have, by its header, or else its cells and its name."""
    about_outages = bool(set(words_of(title)) & set(_OUTAGE_WORDS))
    if rows is None:
        return "outages" if about_outages else None
    for cells in rows[:-1]:
        if TASKS.is_header(cells):
            is_plan = {"equipment", "value"} <= set(cells)
            return None if is_plan else "tasks"
        if OUTAGES.is_header(cells):
            return "outages"
    bands, equipment = Names("band", station.bands), Names("equipment", station.equipment)
    harmless = {
        k for k, text in enumerate(rows[0] if rows else ()) if is_harmless(parse_header(text))
    }
    for cells in rows:
        timed = any(_says_when(cell) for k, cell in enumerate(cells) if k not in harmless)
        if timed and _has_name(cells, bands):
            return "tasks"
        if (timed or about_outages) and _has_name(cells, equipment):
            return "outages"
    if any(
        {"start", "end"} <= {parse_header(cell).meaning for cell in cells} for cells in rows[:-1]
    ):
        return "outages" if about_outages else "tasks"
    return None


def _says_when(cell: str) -> bool:
    return bool(cell) and (looks_like_time(cell) or looks_like_date(cell) or looks_like_days(cell))


def _has_name(cells: list[str], names: Names) -> bool:
    return any(not cell.isdecimal() and names.find(cell) is not None for cell in cells)


def _role(name: str) -> str | None:
    return next((role for role in _ROLES if column_key(name) in (role, role[:-1])), None)


class TableFinder:
    """Gives the tasks, then the outages, then the station. Each file is opened once."""

    def __init__(self, options: ReadOptions) -> None:
        require_meanings(options.columns)
        _require_roles(options.sheets)
        self.options = options
        self._sources: dict[str, Source] = {}
        self._books: dict[str, _SheetRoles] = {}
        self._name = ""

    def tasks(self, source: Source, values: FileName | None) -> list[Table]:
        """The tables of tasks in a workbook, or in a text file."""
        self._name = source.name
        columns = replace(TASKS, answers=self.options.columns)
        if source.is_zip:
            sheets = self._book(source).require("tasks", columns.is_header)
        else:
            text = source.text(self.options.encoding)
            sheets = [read_delimited(text, source.name, columns.is_header)]
        if values is not None and not _has_header(sheets[0], columns.is_header):
            swapped = False
            with suppress(InputError):
                other = self._sheets(values, "tasks", columns.is_header)[0]
                swapped = _has_header(other, columns.is_header)
            if swapped and fspath(values) != source.name:
                cause = f"it is no table of tasks, but {fspath(values)} is; give the tasks first"
                raise InputError(f"{source.name}: {cause}, and the values second or as --values")
        return [Table(lines_on_air(sheet, columns, self.options), columns) for sheet in sheets]

    def outages(
        self, paths: FileName | list[FileName] | None, values: FileName | None
    ) -> list[Table]:
        """All tables of outages: in sheets beside the tasks or the values, and in these files."""
        columns = replace(OUTAGES, answers=self.options.columns)
        book = self._books.get(self._name)
        sheets = book.find("outages") if book else []
        given = paths if isinstance(paths, list) else [paths]
        names = dict.fromkeys(fspath(path) for path in given if path is not None)
        for name in names:
            if name != self._name or not sheets:
                sheets += self._sheets(name, "outages", columns.is_header)
        if values is not None and fspath(values) not in (self._name, *names):
            source = self._source(values)
            sheets += self._book(source).chosen_as("outages") if source.is_zip else []
        return [Table(sheet, columns) for sheet in sheets if sheet.rows]

    def station(self, path: FileName | None, bands: Collection[str], has_power: bool) -> Instance:
        """The values, which come last; so whatever is still unread is now judged."""
        if path is None and self._name not in self._books:
            raise InputError(
                f"{self._name}: a table of tasks needs --values FILE, a table with a row for "
                "each equipment and a column for each band"
            )
        station = self.values(path, bands, has_power)
        self.options.columns.require_met()
        self.options.sheets.require_met()
        for name, book in self._books.items():
            book.require_harmless(station, has_the_tasks=name == self._name)
        return station

    def values(
        self, path: FileName | None, bands: Collection[str], has_power: bool = True
    ) -> Instance:
        """The values in a file, or else in the workbook of the tasks."""
        is_header = header_naming(bands)
        if path is None:
            sheets = self._books[self._name].require("values", is_header)
        else:
            sheets = self._sheets(path, "values", is_header)
        if len(sheets) > 1:
            raise InputError(
                f"--sheet: only one sheet can hold the values, not also {sheets[1].name}"
            )
        return read_values(sheets[0], bands, self.options, has_power)

    def _sheets(self, path: FileName, role: str, is_header: IsHeader) -> list[Sheet]:
        source = self._source(path)
        if source.is_zip:
            return self._book(source).require(role, is_header)
        return [read_delimited(source.text(self.options.encoding), source.name, is_header)]

    def _source(self, path: FileName) -> Source:
        name = fspath(path)
        if name not in self._sources:
            self._sources[name] = read_source(path)
        return self._sources[name]

    def _book(self, source: Source) -> _SheetRoles:
        if source.name not in self._books:
            self._books[source.name] = _SheetRoles(source, self.options.sheets)
        return self._books[source.name]


def _has_header(sheet: Sheet, is_header: IsHeader) -> bool:
    return any(is_header(cells) for _, cells in sheet.rows[:HEADER_SEARCH_ROWS])
