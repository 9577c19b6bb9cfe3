"""Which sheets of a workbook hold which tables. One that could hold more is never dropped."""

import logging
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from dstt_cli.formats.files.source import Source
from dstt_cli.formats.instance_tables.outages import OUTAGES
from dstt_cli.formats.instance_tables.tasks import TASKS
from dstt_cli.formats.tables.columns.content import looks_like_date, looks_like_time
from dstt_cli.formats.tables.columns.header import IGNORE, understood
from dstt_cli.formats.tables.options import Answers, flag
from dstt_cli.formats.tables.references import CellNames
from dstt_cli.formats.tables.sheets import HEADER_SEARCH_ROWS, IsHeader, Sheet, column_key
from dstt_cli.model.errors import InputError, listed, quoted, suggestion
from dstt_cli.model.instance import Instance

if TYPE_CHECKING:
    from dstt_cli.formats.tables.workbook import Workbook

log = logging.getLogger(__name__)

ROLES = ("tasks", "values", "outages")


def open_workbook(source: Source) -> "Workbook":
    """A workbook. openpyxl is slow to load, so it is loaded only for one."""
    from dstt_cli.formats.tables.workbook import Workbook

    return Workbook(source)


def require_roles(answers: Answers) -> None:
    """Refuse a role that no sheet can have."""
    for name, answer in answers.given.items():
        if _role(answer) is None and answer.lower() != IGNORE:
            hint = suggestion(answer, [*ROLES, IGNORE])
            raise InputError(f"--sheet {name}: unknown role {quoted(answer)}; {hint}")


class Book:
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
        if {"schedule", "summary"} <= set(self._unread) and "tasks" not in self._roles.values():
            # A plan, whose other sheets show the same tasks again.
            self._unread, self._roles = ["schedule"], {"schedule": "tasks"}

    def told(self, role: str) -> list[Sheet]:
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
        told = self.told(role)
        return told if told and role == "values" else [*map(self._take, named), *told]

    def require(self, role: str, is_header: IsHeader) -> list[Sheet]:
        """The sheets of a role; or else the only sheet, or the only one with such a header."""
        if found := self.find(role):
            return found
        free = [title for title in self._unread if not self._roles[title]]
        fitting = [title for title in free if any(map(is_header, self._top(title)))]
        if len(self.titles) == 1:
            fitting = list(self._unread)
        if len(fitting) != 1:
            advice = flag("sheet", next(iter(fitting or free), "NAME"), role)
            advice += " or --values FILE" * (role == "values")
            raise InputError(
                f"{self.name}: no sheet {role!r}; it has: {listed(self.titles)}. Give {advice}"
            )
        if len(self.titles) > 1:
            log.info("%s: the sheet %s is read as %s.", self.name, quoted(fitting[0]), role)
        return [self._take(fitting[0])]

    def require_harmless(self, station: Instance, has_the_tasks: bool) -> None:
        """Refuse unread sheets that look like outages, or like more of this workbook's tasks."""
        for title in self._unread:
            role = self._looks_like(title, station)
            if role == "outages" or (role == "tasks" and has_the_tasks):
                raise InputError(
                    f"{self.name}: the sheet {quoted(title)} is not read, but looks like {role}. "
                    f"Give {flag('sheet', title, role)} to use it, or "
                    f"{flag('sheet', title, IGNORE)} to plan without it"
                )
        if unused := [
            title for title in self._unread if not self._roles[title] and self._top(title)
        ]:
            log.info("%s: sheets that are not used: %s.", self.name, listed(unused))

    def _take(self, title: str) -> Sheet:
        if title in self._unread:
            self._unread.remove(title)
        return self._read(title)

    def _top(self, title: str) -> list[list[str]]:
        with suppress(InputError):
            return [cells for _, cells in self._read(title).rows[:HEADER_SEARCH_ROWS]]
        return []

    def _looks_like(self, title: str, station: Instance) -> str | None:
        rows = self._top(title)
        for cells in rows[:-1]:
            if TASKS.is_header(cells):
                is_plan = {"equipment", "value"} <= set(cells)
                return None if is_plan else "tasks"
            if OUTAGES.is_header(cells):
                return "outages"
        for kind, names, role in (
            ("band", station.bands, "tasks"),
            ("equipment", station.equipment, "outages"),
        ):
            known = CellNames(kind, names)
            for cells in rows:
                named = any(not cell.isdecimal() and known.find(cell) is not None for cell in cells)
                if named and any(looks_like_time(cell) or looks_like_date(cell) for cell in cells):
                    return role
        headed = ({understood(cell).meaning for cell in cells} for cells in rows[:-1])
        if any({"start", "end"} <= meanings for meanings in headed):
            return self._roles[title] or "tasks"
        return None


def _role(name: str) -> str | None:
    return next((role for role in ROLES if column_key(name) in (role, role[:-1])), None)
