"""Finding an instance's tables in the files that the user has given."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from os import fspath

from dstt_cli.formats.files.source import FileName, Source, read_source
from dstt_cli.formats.instance_tables.books import Book, require_roles
from dstt_cli.formats.instance_tables.outages import OUTAGES
from dstt_cli.formats.instance_tables.tasks.columns import TASKS
from dstt_cli.formats.instance_tables.values import header_naming, read_values
from dstt_cli.formats.tables.columns.header import require_meanings
from dstt_cli.formats.tables.columns.table import Table
from dstt_cli.formats.tables.delimited import read_delimited
from dstt_cli.formats.tables.options import ReadOptions, flag
from dstt_cli.formats.tables.sheets import HEADER_SEARCH_ROWS, IsHeader, Sheet
from dstt_cli.model.errors import InputError
from dstt_cli.model.instance import Instance


class TableFinder:
    """Gives the tasks, then the outages, then the station. Each file is opened once."""

    def __init__(self, options: ReadOptions) -> None:
        require_meanings(options.columns)
        require_roles(options.sheets)
        self.options = options
        self._sources: dict[str, Source] = {}
        self._books: dict[str, Book] = {}
        self._name = ""

    def tasks(self, source: Source, text: str | None, values: FileName | None) -> list[Table]:
        """The tables of tasks in a workbook, or in this text."""
        self._name = source.name
        columns = replace(TASKS, answers=self.options.columns)
        if text is None:
            sheets = self._book(source).require("tasks", columns.is_header)
        else:
            sheets = [read_delimited(text, source.name, columns.is_header)]
        if values is not None and not _has_header(sheets[0], columns.is_header):
            swapped = False
            with suppress(InputError):
                other = self._sheets(values, "tasks", columns.is_header)[0]
                swapped = _has_header(other, columns.is_header)
            if swapped and fspath(values) != source.name:
                cause = f"it is no table of tasks, but {fspath(values)} is; give the tasks first"
                raise InputError(f"{source.name}: {cause}, and the values second or as --values")
        return [Table(sheet, columns) for sheet in sheets]

    def outages(self, path: FileName | None, values: FileName | None) -> list[Table]:
        """The tables of outages: in their own file, or in sheets beside the tasks or the values."""
        columns = replace(OUTAGES, answers=self.options.columns)
        book = self._books.get(self._name)
        sheets = book.find("outages") if book else []
        if path is not None:
            if any(len(sheet.rows) > 1 for sheet in sheets):
                raise InputError(
                    f"{self._name}: it has outages of its own, so --outages cannot be given, "
                    f"unless with {flag('sheet', 'outages', 'ignore')}"
                )
            sheets = self._sheets(path, "outages", columns.is_header)
        if values is not None and fspath(values) not in (self._name, path and fspath(path)):
            source = self._source(values)
            sheets += self._book(source).told("outages") if source.is_zip else []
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
        if (name := fspath(path)) not in self._sources:
            self._sources[name] = read_source(path)
        return self._sources[name]

    def _book(self, source: Source) -> Book:
        if source.name not in self._books:
            self._books[source.name] = Book(source, self.options.sheets)
        return self._books[source.name]


def _has_header(sheet: Sheet, is_header: IsHeader) -> bool:
    return any(is_header(cells) for _, cells in sheet.rows[:HEADER_SEARCH_ROWS])
