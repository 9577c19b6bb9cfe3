"""`dstt solve`."""

import logging
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from dstt_cli.commands.options import (
    PATH,
    GroupedCommand,
    flags_of,
    input_option,
    jobs_option,
    output_option,
    quiet_option,
    reading_options,
)
from dstt_cli.commands.plan_output import deliver, format_for
from dstt_cli.commands.table_options import (
    INSTANCE_OPTIONS,
    instance_options,
    issued_option,
    now_option,
)
from dstt_cli.model.schedule import relative_gap
from dstt_cli.solvers.options import PAPER_FACTORS, Options, as_time_limit
from dstt_cli.solvers.reading import Reading
from dstt_cli.solvers.registry import DEFAULT_METHOD, METHODS, method_named

log = logging.getLogger(__name__)

_FLAG_GROUPS = {
    "Everyday options": [
        "--output",
        "--plot",
        "--time-limit",
        "--leave-out",
        "--method",
        "--format",
    ],
    "Tasks in a table or workbook, and the station's rules": [
        "--values",
        "--per-hour",
        "--outages",
        "--repeat",
        "--changeover",
        "--continuous",
    ],
    "Changing an earlier plan": ["--keep", "--once", "--now", "--issued", "--week-of"],
    "How a table is read, where dstt cannot tell": [
        "--column",
        "--sheet",
        "--day-one",
        "--day-starts",
        "--encoding",
        "--times",
        "--date-order",
        "--decimal",
        "--zone",
        "--month",
    ],
    "With --method dpso or genetic": [
        "--irf",
        "--pbf",
        "--gbf",
        "--particles",
        "--iterations",
        *flags_of(Reading),
        "--trace",
    ],
}


@click.command(cls=GroupedCommand, flag_groups=_FLAG_GROUPS)
@click.argument("instance_file", metavar="INSTANCE")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default=DEFAULT_METHOD,
    show_default=True,
    help="How to search. auto is the strongest, and dpso is the paper's method.",
)
@click.option(
    "--time-limit",
    type=float,
    default=10,
    show_default=True,
    metavar="SECONDS",
    help="When to stop with the best schedule so far; inf for no limit.",
)
@click.option(
    "--leave-out",
    type=click.Choice(["fewest", "cheapest"]),
    help="Let tasks that are not required be left out. fewest places as many as possible and then "
    "maximises value; cheapest maximises value, however many that leaves out.",
)
@click.option("--allow-unassigned", is_flag=True, help="The same as --leave-out fewest.")
@input_option(
    "--keep", "PLAN", "Move as few tasks as possible from this earlier plan, then maximise value."
)
@click.option(
    "--once",
    is_flag=True,
    help="With --keep: change one week only, and list the exceptions. A line's airings may part, "
    "and the week fits between two weeks of the kept plan.",
)
@now_option
@issued_option
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json", "csv"]),
    help="[default: by --output's suffix, else table]",
)
@output_option("Write the schedule to this .csv, .xlsx, .json or text file.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw a Gantt chart: .png, .svg or .pdf.")
@instance_options
@click.option("--seed", type=int, default=Options.seed, show_default=True, help="For random draws.")
@click.option(
    "--irf",
    type=float,
    default=PAPER_FACTORS[0],
    show_default=True,
    help="DPSO: how often a move is random.",
)
@click.option(
    "--pbf",
    type=float,
    default=PAPER_FACTORS[1],
    show_default=True,
    help="DPSO: how often it follows the particle best.",
)
@click.option(
    "--gbf",
    type=float,
    default=PAPER_FACTORS[2],
    show_default=True,
    help="DPSO: how often it follows the global best.",
)
@click.option(
    "--particles",
    type=int,
    default=Options.particles,
    show_default=True,
    help="The size of the swarm or population.",
)
@click.option(
    "--iterations",
    metavar="N",
    help="For dpso and genetic, also tasks, scan or rescan [default: scan, at least 1000]. "
    "For auto, a number of turns, which makes the run repeatable.",
)
@reading_options
@click.option(
    "--trace",
    type=PATH,
    metavar="FILE.csv",
    help="DPSO: write a row for each particle in each iteration.",
)
@jobs_option
@quiet_option
def solve(
    instance_file: str,
    form: str | None,
    output: Path | None,
    plot: Path | None,
    keep: str | None,
    issued: tuple[str, ...],
    quiet: bool,
    **settings: Any,
) -> None:
    """Schedule an instance's tasks, and say how far from the best that can be.

    INSTANCE is a JSON file, a workbook, or a CSV table of tasks with --values; - is standard input.
    """
    began = time.monotonic()
    from dstt_cli.files.writing import require_writable
    from dstt_cli.instances import read_instance
    from dstt_cli.planning.api import Interrupted, chart_kind
    from dstt_cli.planning.api import solve as solve_instance

    read_options = {key: settings.pop(key) for key in INSTANCE_OPTIONS}
    form = format_for(output, form)
    if plot is not None:
        chart_kind(plot)
    # Whatever is quick to refuse is refused before the instance is read.
    inputs = instance_file, read_options["values"], *read_options["outages"], keep, *issued
    outputs = [path for path in (output, plot, settings["trace"]) if path is not None]
    for k, path in enumerate(outputs):
        require_writable(path, (*inputs, *outputs[k + 1 :]))
    factors = settings["irf"], settings["pbf"], settings["gbf"]
    options = Options(settings["seed"], factors, settings["particles"], settings["iterations"])
    as_time_limit(settings["time_limit"])

    settings = _given_only(settings)
    instance = read_instance(instance_file, **read_options)
    if keep is not None or issued:
        from dstt_cli.planning.plans.stored import open_plan

        encoding = read_options["encoding"]
        settings["keep"] = None if keep is None else open_plan(keep, instance, encoding)
        settings["issued"] = [open_plan(name, instance, encoding) for name in issued]

    spent = time.monotonic() - began
    progress = _ProgressLine()
    try:
        result = solve_instance(
            instance, progress=None if quiet else progress, seconds_spent=spent, **settings
        )
    except Interrupted as interrupt:
        result = interrupt.result
    finally:
        progress.clear()
    if result.stopped_by == "time limit" and not method_named(result.method).is_anytime(options):
        log.warning("The time limit ended %s early.", result.method)
    deliver(result.instance or instance, result, form, output, plot, instance_file)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt


def _given_only(settings: dict[str, Any]) -> dict[str, Any]:
    """Without the flags that are at their defaults, so that an unused one can be pointed out."""
    source = click.get_current_context().get_parameter_source
    return {key: value for key, value in settings.items() if source(key) != ParameterSource.DEFAULT}


class _ProgressLine:
    """Value, bound and gap: redrawn in place on a terminal, and otherwise a line now and then."""

    def __init__(self) -> None:
        self.in_place = sys.stderr.isatty()
        self.began: float | None = None
        self.due = 0.5
        self.shown = ""
        self.width = 0

    def __call__(self, value: float | None, bound: float | None) -> None:
        self.began = self.began or time.monotonic()
        seconds = time.monotonic() - self.began
        if seconds < self.due:
            return
        text = "no schedule yet" if value is None else f"value {value:.10g}"
        if bound is not None:
            text += f", bound {bound:.10g}"
        gap = None if value is None else relative_gap(value, bound)
        if gap is not None:
            text += f", gap {gap:.2%}"
        if self.in_place:
            self._redraw(f"{seconds:5.1f} s  {text}")
        elif text != self.shown:
            click.echo(f"{seconds:5.1f} s  {text}", err=True)
            self.due = seconds + 1
        self.shown = text

    def clear(self) -> None:
        if self.width:
            click.echo(f"\r{' ' * self.width}\r", err=True, nl=False)

    def _redraw(self, line: str) -> None:
        # Spaces cover the last line, since some consoles show an escape code as text. A line that
        # wrapped could not be returned to.
        line = line[: shutil.get_terminal_size().columns - 1]
        click.echo(f"\r{line.ljust(self.width)}", err=True, nl=False)
        self.width = len(line)
