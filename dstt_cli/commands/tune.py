"""`dstt tune`."""

import shlex

import click

from dstt_cli.commands.options import (
    jobs_option,
    pictures_option,
    quiet_option,
    scheduler_option,
)
from dstt_cli.commands.output import emit
from dstt_cli.model.errors import DsttError, counted, listed


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--method",
    "methods",
    required=True,
    multiple=True,
    metavar="FILE.py:FUNCTION",
    help="The function to tune; it takes a dstt_cli.Run and keywords. Keywords that all settings "
    'share may follow, as in "mine.py:climb(steps=3)".',
)
@click.option(
    "--vary",
    required=True,
    multiple=True,
    metavar="KEY=V1,V2",
    help="The values to try for one keyword, such as heat=0.1,0.5. Repeatable.",
)
@click.option("--race", is_flag=True, help="Stop running the settings that are already behind.")
@click.option(
    "--budget", metavar="tasks|scan|rescan|N", help="[default: that of the study's tables]"
)
@click.option("--no-compare", is_flag=True, help="Do not add the best setting to the comparison.")
@click.option("--fresh", is_flag=True, help="Forget the function's earlier tunings in the folder.")
@click.option("--out", metavar="DIR", help="Where to write.  [default: the study's folder]")
@jobs_option
@scheduler_option
@pictures_option
@quiet_option
def tune(
    folder: str,
    methods: tuple[str, ...],
    vary: tuple[str, ...],
    race: bool,
    budget: str | None,
    no_compare: bool,
    fresh: bool,
    out: str | None,
    jobs: int | None,
    scheduler: str | None,
    no_pictures: bool,
    quiet: bool,
) -> None:
    """Run the parameter study for your own algorithm.

    Every combination of the values runs on the study's own sequences, at DPSO's budget. The best
    setting then enters the comparison (see `dstt compare`), whose sequences are fresh. To leave out
    a combination, the function calls run.decline("why").

    Runs are stored as they finish, and the same command resumes them. --method runs your code, so
    name only files that you trust.
    """
    if len(methods) > 1:
        raise click.UsageError("Give one --method. Each function is tuned by a command of its own.")
    from dstt_cli.compare.tuning.api import tune_method

    tuning = tune_method(
        folder,
        methods[0],
        vary,
        race=race,
        budget=budget,
        compare=not no_compare,
        fresh=fresh,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
        pictures=not no_pictures,
        progress=not quiet,
    )
    lines = [
        f"{tuning}\n",
        f"Made {counted(tuning.new_runs, 'run')} of the tuning and reused {tuning.reused_runs:,}.",
        f"The table is in {tuning.path}, and also as .md and .tex",
    ]
    if not no_pictures:
        lines.append(f"The figure is {tuning.path.with_suffix('.png')}")
    if tuning.comparison:
        lines.append(f"The comparison is in {tuning.comparison.path.with_suffix('.md')}")
    lines.append(f"The best setting is --method {_for_a_shell(tuning.best_method)}")
    emit("\n".join(lines))
    if tuning.failures:
        names = listed(dict.fromkeys(failure.method for failure in tuning.failures), 4)
        raise DsttError(
            f"{counted(len(tuning.failures), 'run')} of {names} failed. If a combination makes no "
            'sense, let the function call run.decline("why")'
        )


def _for_a_shell(text: str) -> str:
    """Double quotes serve in every shell, unless it would read something between them."""
    return shlex.quote(text) if set(text) & set('"$`!') else f'"{text}"'
