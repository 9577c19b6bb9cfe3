"""Options that several commands have."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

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
jobs_option = click.option("--jobs", type=int, help="Cores to use.  [default: all cores]")
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."
)
pictures_option = click.option(
    "--no-pictures", is_flag=True, help="Write no figures and no report.html."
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
