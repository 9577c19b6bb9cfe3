"""`dstt report`, which rebuilds a study's files from its store."""

import click

from dstt_cli.commands.options import pictures_option, quiet_option
from dstt_cli.commands.output import emit_study
from dstt_cli.study.config import StudyConfig

_BUDGET = StudyConfig.declarations()["budget"]


@click.command()
@click.argument("folder", metavar="DIR")
@click.option("--budget", metavar=_BUDGET.metavar, help=f"{_BUDGET.help}  [default: the study's]")
@click.option("--out", metavar="DIR", help="Where to write.  [default: the study's folder]")
@pictures_option
@quiet_option
def report(
    folder: str, budget: str | None, out: str | None, no_pictures: bool, quiet: bool
) -> None:
    """Rebuild a study's tables and report, with no new runs."""
    from dstt_cli.study.api import report_study

    emit_study(report_study(folder, budget, out, pictures=not no_pictures))
