"""Options and output that several commands have in common."""

import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from dstt_cli.model.errors import WriteError

if TYPE_CHECKING:
    from dstt_cli.model.instance import Instance
    from dstt_cli.workflows.study import Study

F = TypeVar("F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)


def _quieten(context: click.Context, parameter: click.Parameter, quiet: bool) -> bool:
    if quiet:
        logging.getLogger("dstt_cli").setLevel(logging.WARNING)
    return quiet


def _dash_is_standard_output(
    context: click.Context, parameter: click.Parameter, path: Path | None
) -> Path | None:
    return None if path == Path("-") else path


quiet_option = click.option(
    "--quiet", "-q", is_flag=True, callback=_quieten, help="Show no progress or notes."
)
jobs_option = click.option("--jobs", type=int, help="Threads to use.  [default: all cores]")
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."
)
pictures_option = click.option(
    "--no-pictures", is_flag=True, help="Write no figures and no report.html."
)
encoding_option = click.option(
    "--encoding", help="The text encoding of files that do not mark theirs."
)
decimal_option = click.option(
    "--decimal",
    type=click.Choice(["point", "comma"]),
    help="The decimal mark, where cells do not show it.",
)
unassigned_help = "Tasks may be left out: place as many as possible, then maximise value."


def output_option(help_text: str) -> Callable[[F], F]:
    """`--output FILE`."""
    return click.option(
        "--output",
        "-o",
        type=PATH,
        metavar="FILE",
        callback=_dash_is_standard_output,
        help=help_text,
    )


def instance_options(command: F) -> F:
    """The options of `read_instance`, under its own argument names."""
    options = (
        click.option("--values", metavar="FILE", help="The values table for a table of tasks."),
        click.option("--outages", metavar="FILE", help="An outages table for a table of tasks."),
        encoding_option,
        click.option(
            "--times",
            type=click.Choice(["periods", "clock"]),
            help="What a start or end such as 630 is.",
        ),
        click.option(
            "--date-order",
            type=click.Choice(["dmy", "mdy"]),
            help="What a date such as 03/04/2026 is.",
        ),
        decimal_option,
    )
    for option in reversed(options):
        command = option(command)
    return command


def emit(text: str, as_file: bool = False) -> None:
    """Write a result to standard output. What is meant as a file is UTF-8, whatever the locale."""
    text = text.removesuffix("\n")
    try:
        click.echo(text.encode() if as_file else text)
    except BrokenPipeError:
        raise
    except OSError as error:
        # Otherwise Python would try again as it exits, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise WriteError(f"standard output: could not write it: {error.strerror}") from None


def emit_instance(instance: "Instance", output: Path | None) -> None:
    """Write an instance to a file, or as JSON to standard output."""
    from dstt_cli.formats.instance_json import instance_as_json
    from dstt_cli.formats.instances import write_instance

    if output is None:
        emit(instance_as_json(instance), as_file=True)
    else:
        click.echo(f"Wrote {', '.join(map(str, write_instance(instance, output)))}.", err=True)


def emit_study(study: "Study") -> None:
    """Table 5, the findings, and where the files are."""
    summary, config = study.summary, study.summary.outcomes.config
    lines = [summary.tables[-1].plain(), "", *summary.findings, ""]
    if summary.table(2) is None:
        lines.append(
            f"Tables 2 and 3 do not apply: they need a size of at most {config.enumerate_up_to}."
        )
    lines.append(
        f"{study.new_runs:,} new runs, {study.reused_runs:,} reused, in {study.seconds:.1f} s."
    )
    page = study.folder / "report.html"
    lines.append(f"The files are in {study.folder}" + (f"; open {page}" if page.exists() else ""))
    emit("\n".join(lines))
