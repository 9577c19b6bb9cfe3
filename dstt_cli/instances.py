"""Reading and writing an instance, in whichever form the file has.

A JSON file is parsed in `files/instance_json.py`, and tables in `timetables/`, which is loaded only
when a table is read or written. Both end in `Instance(...)`, in `model/instance.py`, which checks
every value.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from dstt_cli.files.csv_writing import csv_bytes
from dstt_cli.files.instance_json import instance_as_json, instance_from_json
from dstt_cli.files.read_options import Answers, Pairs, ReadOptions
from dstt_cli.files.rule_flags import RuleFlags
from dstt_cli.files.source import FileName, Source, as_path, collector_paused, read_source
from dstt_cli.files.writing import refuse_other_format, write_files
from dstt_cli.model.errors import InputError, in_file
from dstt_cli.model.instance import Instance, require_instance
from dstt_cli.model.lines import is_weekly
from dstt_cli.model.schedule import periods_per_value
from dstt_cli.model.validation import flag


@collector_paused()
def read_instance(
    path: FileName,
    values: FileName | None = None,
    outages: FileName | Sequence[FileName] | None = None,
    *,
    per_hour: bool = False,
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
        outages: A table of outages, or several. They add to those that `path` has.
        per_hour: Whether the values are for an hour on the air, so that a task's length counts.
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
        week_of: A date in the week to plan. A repeating week is then that real week: outages of
            other weeks are left aside, and a line may have a date. It also settles daylight saving
            for rows that have no date, and which lines of EiBi's list are on the air.
        day_starts: A time such as "06:00". A row whose time is before it belongs to the night
            after its date or weekday.

    Returns:
        The instance, validated.

    Raises:
        InputError: A file cannot be read, or leaves a question open. The message names the file,
            the place and the cause.
    """
    options = ReadOptions(
        encoding=encoding,
        times=times,
        date_order=date_order,
        decimal=decimal,
        day_one=day_one,
        columns=Answers("column", columns),
        sheets=Answers("sheet", sheets),
        zones=Answers("zone", zone),
        month=month,
        week_of=week_of,
        day_starts=day_starts,
    )
    flags = RuleFlags(repeat, changeover, continuous)
    if values is not None:
        as_path(values, "values")
    several = outages if isinstance(outages, list | tuple) else [outages]
    outage_files: list[FileName] = [as_path(f, "outages") for f in several if f is not None]
    source = read_source(path)
    if source.is_json:
        instance = _read_json(source, values, outage_files, options, flags)
    else:
        from dstt_cli.timetables.instance_tables.reading import read_tables

        instance = read_tables(source, values, outage_files, options, flags)
    return replace(instance, per_hour=True) if flag(per_hour, "per_hour") else instance


def _read_json(
    source: Source,
    values: FileName | None,
    outage_files: list[FileName],
    options: ReadOptions,
    flags: RuleFlags,
) -> Instance:
    if values is not None:
        cause = "a JSON instance holds its own values; --values goes with tables"
        raise InputError(f"{source.name}: {cause}")
    answers = options.columns, options.sheets, options.zones
    is_answered = options.month or options.day_starts or any(each.given for each in answers)
    if is_answered and not outage_files:
        cause = "--column and --sheet go with tables, as do --zone, --month and --day-starts"
        raise InputError(f"{source.name}: it is JSON; {cause}")
    instance = instance_from_json(source.text(options.encoding), source.name)
    rules = flags.rules_on(instance.clock, source.name)
    with in_file(source.name):
        instance = replace(instance, **rules) if rules else instance
    if options.week and is_weekly(instance):
        instance = replace(instance, week_of=options.week[0])
    elif options.week and not outage_files:
        raise InputError(f"{source.name}: it does not repeat each week, so it takes no --week-of")
    if not outage_files:
        return instance
    from dstt_cli.timetables.instance_tables.added_outages import with_outages

    return with_outages(instance, outage_files, options)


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
    if instance.per_hour:
        instance = _with_lengths_in_weights(instance)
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


def _with_lengths_in_weights(instance: Instance) -> Instance:
    """The same values without `per_hour`, which no file stores."""
    hour = periods_per_value(instance)
    tasks = [replace(t, weight=t.weight * (t.end - t.start) / hour) for t in instance.tasks]
    return replace(instance, tasks=tuple(tasks), per_hour=False)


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
