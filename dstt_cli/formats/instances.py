"""Reading and writing an instance, in whichever form the file has."""

import logging
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from dstt_cli.formats.files.source import (
    FileName,
    ReadOptions,
    Source,
    collector_paused,
    read_source,
)
from dstt_cli.formats.files.writing import write_files
from dstt_cli.formats.instance_json import instance_as_json, instance_from_json
from dstt_cli.formats.instance_tables.reading import (
    OUTAGES,
    TASKS,
    instance_as_tables,
    instance_from_tables,
)
from dstt_cli.formats.instance_tables.values import header_naming, read_values
from dstt_cli.formats.tables.delimited import csv_bytes, read_delimited
from dstt_cli.formats.tables.sheets import IsHeader, Sheet, column_key
from dstt_cli.model.errors import InputError, listed
from dstt_cli.model.instance import Instance

if TYPE_CHECKING:
    from dstt_cli.formats.tables.workbook import Workbook

log = logging.getLogger(__name__)


@collector_paused()
def read_instance(
    path: FileName,
    values: FileName | None = None,
    outages: FileName | None = None,
    *,
    encoding: str | None = None,
    times: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read JSON, a workbook, or a CSV file of tasks with its `values` and perhaps `outages`.

    The keyword arguments answer what a file may leave open, as the flags of the same names do.
    """
    read_options = ReadOptions(encoding, times, date_order, decimal)
    source = read_source(path)
    book, outage_sheet = None, None
    if source.is_zip:
        book = open_workbook(source)
        tasks = book.require("tasks", or_only=values is not None)
        outage_sheet = book.find("outages")
        known = "task", "value", "outage"
        unread = [title for title in book.titles if column_key(title).rstrip("s") not in known]
        if unread and len(book.titles) > 1:
            log.info("%s: sheets that are not used: %s.", source.name, listed(unread))
    else:
        text = source.text(encoding)
        if is_json(source, text):
            if values is not None or outages is not None:
                cause = "holds its own values and outages; --values and --outages go with tables"
                raise InputError(f"{source.name}: a JSON instance {cause}")
            return instance_from_json(text, source.name)
        tasks = read_delimited(text, source.name, TASKS.is_header)
    if outages is not None:
        if outage_sheet is not None and len(outage_sheet.rows) > 1:
            raise InputError(
                f"{source.name}: it has outages of its own, so --outages cannot be given"
            )
        outage_sheet = read_sheet(read_source(outages), "outages", OUTAGES.is_header, read_options)

    def station_with(bands: set[str]) -> Instance:
        if values is not None:
            return read_station(values, bands, read_options)
        if book is None:
            raise InputError(
                f"{source.name}: a table of tasks needs --values FILE, a table with a row for "
                "each equipment and a column for each band"
            )
        return read_values(book.require("values"), bands, read_options)

    return instance_from_tables(tasks, station_with, outage_sheet, read_options)


def read_station(path: FileName, bands: Collection[str], read_options: ReadOptions) -> Instance:
    """A file of values, as an instance with no tasks. `bands` are those that tasks will name."""
    sheet = read_sheet(read_source(path), "values", header_naming(bands), read_options)
    return read_values(sheet, bands, read_options)


def read_sheet(source: Source, name: str, is_header: IsHeader, read_options: ReadOptions) -> Sheet:
    """A CSV file, or a workbook's sheet of this name, or its only sheet."""
    if source.is_zip:
        return open_workbook(source).require(name, or_only=True)
    return read_delimited(source.text(read_options.encoding), source.name, is_header)


def open_workbook(source: Source) -> "Workbook":
    """A workbook. openpyxl is slow to load, so it is loaded only for one."""
    from dstt_cli.formats.tables.workbook import Workbook

    return Workbook(source)


def is_json(source: Source, text: str) -> bool:
    """Whether a text file is meant as JSON: by its name, or else by how it starts."""
    suffix = Path(source.name).suffix.lower()
    return suffix == ".json" or (suffix not in (".csv", ".tsv") and text.lstrip()[:1] in ("{", "["))


def instance_files(instance: Instance, path: Path) -> dict[Path, bytes]:
    """The files that hold an instance. `plan.csv` has `plan.values.csv` and so on beside it."""
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        from dstt_cli.formats.tables.workbook import workbook_bytes

        return {path: workbook_bytes(instance_as_tables(instance))}
    if suffix == ".csv":
        return {
            path if name == "tasks" else path.with_suffix(f".{name}.csv"): csv_bytes(rows)
            for name, rows in instance_as_tables(instance).items()
            if name != "outages" or instance.outages
        }
    return {path: instance_as_json(instance).encode()}


def write_instance(instance: Instance, path: FileName) -> list[Path]:
    """Write a workbook, CSV tables or JSON, as the suffix says. Returns the files written."""
    files = instance_files(instance, Path(path))
    write_files(files)
    return list(files)
