"""`dstt report`, which prints a table or rebuilds a study's files from its store."""

import click

from dstt_cli.commands.options import pictures_option, quiet_option
from dstt_cli.commands.output import emit, emit_files_of_study, emit_summary
from dstt_cli.study.config import StudyConfig

_BUDGET = StudyConfig.declarations()["budget"]


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--table",
    type=click.IntRange(2, 5),
    metavar="2|3|4|5",
    help="Print this table in full, and write no file.",
)
@click.option("--budget", metavar=_BUDGET.metavar, help=f"{_BUDGET.help}  [default: the study's]")
@click.option("--out", metavar="DIR", help="Where to write.  [default: the study's folder]")
@pictures_option
@quiet_option
def report(
    folder: str,
    table: int | None,
    budget: str | None,
    out: str | None,
    no_pictures: bool,
    quiet: bool,
) -> None:
    """Print one of a study's tables, or rebuild its report with no new runs."""
    if table is not None and out:
        raise click.UsageError("--table writes no file, so it takes no --out")

    from dstt_cli.study.api import read_outcomes, report_study, table_text

    if table is not None:
        emit(table_text(read_outcomes(folder, budget), table))
    else:
        study = report_study(folder, budget, out, pictures=not no_pictures, on_tables=emit_summary)
        emit_files_of_study(study)
