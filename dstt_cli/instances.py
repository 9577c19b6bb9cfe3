"""Reading and writing an instance, in whichever form the file has.

A JSON file is parsed in `files/instance_json.py`, and tables in `timetables/`, which is loaded only
when a table is read or written. Both end in `Instance(...)`, in `model/instance.py`, which checks
every value.
"""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from pathlib import Path

from dstt_cli.files.csv_writing import csv_bytes
from dstt_cli.files.instance_json import instance_as_json, instance_from_json
from dstt_cli.files.read_options import Answers, Pairs, ReadOptions
from dstt_cli.files.rule_flags import RuleFlags
from dstt_cli.files.source import FileName, as_path, collector_paused, read_source
from dstt_cli.files.writing import refuse_other_format, write_files
from dstt_cli.model.errors import InputError, in_file
from dstt_cli.model.instance import Instance, require_instance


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
    columns: Pairs = None,
    sheets: Pairs = None,
    day_one: str | None = None,
    repeat: str | int | None = None,
    changeover: int | str | None = None,
    continuous: bool | None = None,
    zone: Pairs = None,
    month: str | None = None,
    week_of: date | str | None = None,
    day_starts: str | None = None,
) -> Instance:
    """Read an instance from JSON, from a workbook, or from CSV files.

    Each keyword is the flag of the same name. A table is read as its author meant it, or it is
    refused with the flag that settles the question; `docs/tables.md` has the details.

    Args:
        path: A JSON instance, a workbook, or a CSV file of tasks. `-` is standard input.
        values: The table of values, unless it is a sheet of the workbook in `path`.
        outages: A table of outages.
        encoding: The encoding of text files that do not mark theirs.
        times: "periods" or "clock", for a start such as 630; or "12-hour" or "24-hour", for clock
            times that have no AM or PM.
        date_order: "dmy" or "mdy", for a date such as 03/04/2026.
        decimal: "point" or "comma".
        columns: What headers mean, as `{"Studio": "ignore"}` or `["Studio=ignore"]`.
        sheets: In the same forms, which sheets are "tasks", "values" or "outages", or to "ignore".
        day_one: "mon" or "sun", the weekday that the digit 1 stands for.
        repeat: "day", "week" or a number of minutes or periods, after which the schedule repeats.
            Like the next two, it replaces the file's own rule.
        changeover: What an equipment needs between two frequencies: a number of minutes or
            periods, or a time such as "90s".
        continuous: Whether a broadcast that goes on at one frequency keeps its equipment.
        zone: The zone of times whose own is missing or cannot be settled, such as "Europe/Berlin"
            or "UTC-4". In the forms of `columns`, it gives the zone of the "tasks" or the
            "outages", or says what a name means, as in `{"Eastern": "America/New_York"}`.
        month: The month of dates that lack one, such as "2026-07".
        week_of: A date in the week to plan. It settles daylight saving for rows that have no date,
            and which lines of EiBi's list are on the air.
        day_starts: A time such as "06:00". A row whose time is before it belongs to the night
            after its date or weekday.

    Returns:
        The instance, validated.

    Raises:
        InputError: A file cannot be read, or leaves a question open. The message names the file,
            the place and the cause.
    """
    answers = Answers("column", columns), Answers("sheet", sheets), Answers("zone", zone)
    options = ReadOptions(
        encoding, times, date_order, decimal, day_one, *answers, month, week_of, day_starts
    )
    flags = RuleFlags(repeat, changeover, continuous)
    for key, other in (("values", values), ("outages", outages)):
        if other is not None:
            as_path(other, key)
    source = read_source(path)
    if not source.is_json:
        from dstt_cli.timetables.instance_tables.reading import read_tables

        return read_tables(source, values, outages, options, flags)
    if values is not None or outages is not None:
        cause = "holds its own values and outages; --values and --outages go with tables"
        raise InputError(f"{source.name}: a JSON instance {cause}")
    if any(each.given for each in answers) or month or week_of:
        cause = "--column and --sheet go with tables, as do --zone, --month and --week-of"
        raise InputError(f"{source.name}: it is JSON; {cause}")
    if day_starts is not None:
        raise InputError(f"{source.name}: it is JSON; --day-starts goes with tables")
    instance = instance_from_json(source.text(encoding), source.name)
    rules = flags.rules_on(instance.clock, source.name)
    with in_file(source.name):
        return replace(instance, **rules) if rules else instance


def read_station(path: FileName, bands: Collection[str], options: ReadOptions) -> Instance:
    """A file of values, as an instance with no tasks. `bands` are those that tasks will name."""
    from dstt_cli.timetables.instance_tables.finding import TableFinder

    return TableFinder(options).values(path, bands)


def detail_headers(instance: Instance, taken: Collection[str]) -> dict[str, str]:
    """The header for each detail of the tasks, in a table that has `taken` some headers already."""
    if not any(task.details for task in instance.tasks):
        return {}
    # Only the table reader knows which headers it would take for something else.
    from dstt_cli.timetables.instance_tables import writing

    return writing.detail_headers(instance, taken)


def instance_files(instance: Instance, path: Path) -> dict[Path, bytes]:
    """The files that hold an instance. `plan.csv` has `plan.values.csv` and so on beside it."""
    suffix = path.suffix.lower()
    refuse_other_format(path, "an instance is written as .json, .xlsx or .csv")
    if suffix not in (".xlsx", ".csv"):
        return {path: instance_as_json(instance).encode()}
    from dstt_cli.timetables.instance_tables.writing import instance_as_tables

    tables = instance_as_tables(instance)
    if suffix == ".xlsx":
        from dstt_cli.timetables.tables.workbook_writing import workbook_bytes

        return {path: workbook_bytes(tables)}
    files = {path: csv_bytes(tables["tasks"])}
    files[path.with_suffix(".values.csv")] = csv_bytes(tables["values"])
    if instance.outages:
        files[path.with_suffix(".outages.csv")] = csv_bytes(tables["outages"])
    return files


def write_instance(instance: Instance, path: FileName) -> list[Path]:
    """Write an instance, so that `read_instance` gives it back.

    Args:
        instance: The instance.
        path: A workbook if it ends in `.xlsx`, tables if in `.csv`, and otherwise JSON. Beside
            `x.csv` go `x.values.csv` and, if there are outages, `x.outages.csv`.

    Returns:
        The files written, in the order that `read_instance` takes them.

    Raises:
        InputError: The suffix is that of some other format, such as `.xls`.
        DsttError: A file could not be written.
    """
    files = instance_files(require_instance(instance), Path(as_path(path)))
    write_files(files)
    return list(files)
