"""`dstt export`."""

import click

from dstt_cli.commands.options import quiet_option
from dstt_cli.commands.output import emit
from dstt_cli.model.errors import counted


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["ioh"], case_sensitive=False),
    default="ioh",
    help="IOHprofiler's, for IOHanalyzer and iohinspector.",
)
@click.option("--out", metavar="DIR", required=True, help="Where to write.")
@click.option(
    "--budget",
    metavar="tasks|scan|rescan|N",
    help="Where the study's runs end.  [default: that of its tables]",
)
@quiet_option
def export(folder: str, kind: str, out: str, budget: str | None, quiet: bool) -> None:
    """Write the runs of a study and its comparison for IOHprofiler."""
    from dstt_cli.compare.export import export_study

    done = export_study(folder, out, format=kind, budget=budget, progress=not quiet)
    also = f", and {done.comparison_runs:,} of its comparison" if done.comparison_runs else ""
    runs = counted(done.study_runs, "run")
    emit(f"Wrote {runs} of the study, up to the budget {done.budget}{also}, to {done.folder}")
