"""Handing a plan to the user, in the form that they asked for."""

import logging
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from dstt_cli.commands.output import emit
from dstt_cli.model.errors import InputError, listed
from dstt_cli.model.schedule import Solution

if TYPE_CHECKING:
    from dstt_cli.model.instance import Instance

log = logging.getLogger(__name__)


def format_for(output: Path | None, form: str | None) -> str:
    """The form of the plan: `table`, `json`, `csv` or `xlsx`."""
    from dstt_cli.files.writing import refuse_other_format

    if output is not None:
        forms = "a plan is written as .xlsx, .csv, .json or .txt"
        refuse_other_format(output, f"{forms}, and --plot draws it as .pdf, .png or .svg")
    suffix = output.suffix.lower().lstrip(".") if output else ""
    if suffix == "xlsx":
        if form == "json":
            raise InputError(f"{output}: a workbook takes no --format")
        return "xlsx"
    if form is not None:
        return form
    return suffix if suffix in ("json", "csv") else "table"


def deliver(
    instance: "Instance",
    result: Solution,
    form: str,
    output: Path | None,
    plot: Path | None,
    source: str = "",
) -> None:
    """Print or write a plan, and draw its chart. `source` is the instance's file."""
    from dstt_cli.files.csv_writing import csv_text
    from dstt_cli.files.writing import copies_to_keep, write_files
    from dstt_cli.planning import plans
    from dstt_cli.planning.plans.writing import is_untouched_plan
    from dstt_cli.planning.report.summary import past_midnight_note, summary
    from dstt_cli.planning.report.text import WIDTH
    from dstt_cli.planning.report.timetable import timetable

    # A file's name can hold bytes that are no text, which a workbook or a chart cannot.
    source = "" if source == "-" else "".join(filter(str.isprintable, Path(source).name))
    width = min(max(shutil.get_terminal_size((WIDTH, 0)).columns, 60), 200)
    if output is not None:
        files = {output: _file(instance, result, form, source)}
        is_edited = form == "xlsx" and output.is_file() and not is_untouched_plan(output)
        copies = copies_to_keep(files) if is_edited else {}
        write_files(copies | files)
        emit(summary(instance, result, width))
        if copies:
            log.warning("What was there before is kept as %s.", listed(copies))
        log.info("Wrote %s.", output)
    elif form == "table":
        emit(timetable(instance, result, width))
    elif form == "json":
        emit(plans.plan_as_json(instance, result), as_file=True)
    else:
        emit(csv_text(plans.plan_as_table(instance, result)), as_file=True)
        log.info("%s", summary(instance, result, width))
    note = past_midnight_note(instance, result.assignment)
    if note:
        log.warning("%s", note)
    if plot is not None:
        from dstt_cli.planning.report.gantt import gantt_bytes

        write_files({plot: gantt_bytes(instance, result, plot.suffix.lower()[1:], source)})
        log.info("Wrote %s.", plot)


def _file(instance: "Instance", result: Solution, form: str, source: str) -> bytes:
    from dstt_cli.files.csv_writing import csv_bytes
    from dstt_cli.planning import plans
    from dstt_cli.planning.report.timetable import timetable

    match form:
        case "xlsx":
            return plans.plan_as_workbook(instance, result, source)
        case "csv":
            return csv_bytes(plans.plan_as_table(instance, result))
        case "json":
            return plans.plan_as_json(instance, result).encode()
    return f"{timetable(instance, result)}\n".encode()
