"""`dstt verify`, which checks a folder of results against a new run."""

import click

from dstt_cli.commands.options import jobs_option, quiet_option, scheduler_option
from dstt_cli.commands.output import emit


@click.command()
@click.argument("folder", metavar="DIR")
@jobs_option
@scheduler_option
@quiet_option
def verify(folder: str, jobs: int | None, scheduler: str | None, quiet: bool) -> None:
    """Run a folder's study again, and check that its files are the same.

    DIR holds a study or a sweep. It needs no store, and nothing is written in it. The exit code is
    1 if a file differs, and the first cell or line that differs is named.
    """
    from dstt_cli.verify import verify_study

    verification = verify_study(folder, jobs=jobs, scheduler=scheduler, progress=not quiet)
    emit(str(verification))
    if not verification:
        raise click.exceptions.Exit(1)
