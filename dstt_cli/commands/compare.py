"""`dstt compare`."""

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
    multiple=True,
    metavar="FILE.py:FUNCTION",
    help="Run this function too; it takes a dstt_cli.Run. Also MODULE:FUNCTION. Keywords may "
    'follow, as in "mine.py:climb(steps=3)". Repeatable.',
)
@click.option(
    "--group",
    "groups",
    multiple=True,
    metavar="IRF,PBF,GBF",
    help="Run DPSO with this group too, in the study's grid or not. Repeatable.",
)
@click.option(
    "--budget", metavar="tasks|scan|rescan|N", help="[default: that of the study's tables]"
)
@click.option(
    "--only",
    multiple=True,
    metavar="PATTERN",
    help='Show and test only these rows, such as greedy or "dpso paper*". Repeatable.',
)
@click.option(
    "--drop",
    multiple=True,
    metavar="NAME",
    help="Remove a method or group that was added earlier. Repeatable.",
)
@click.option("--fresh", is_flag=True, help="Forget all earlier comparisons in the folder.")
@click.option("--out", metavar="DIR", help="Where to write.  [default: the study's folder]")
@jobs_option
@scheduler_option
@pictures_option
@quiet_option
def compare(
    folder: str,
    methods: tuple[str, ...],
    groups: tuple[str, ...],
    budget: str | None,
    only: tuple[str, ...],
    drop: tuple[str, ...],
    fresh: bool,
    out: str | None,
    jobs: int | None,
    scheduler: str | None,
    no_pictures: bool,
    quiet: bool,
) -> None:
    """Try DPSO's best groups against baselines and your own algorithms.

    The groups are the five of a study's Table 5, those that it recommends, and the paper's five.
    The baselines are greedy, a genetic algorithm and random search. The sequences are fresh, and
    every stochastic method has the same number of evaluations.

    Runs are stored as they finish. The same command resumes them, and a later one adds to them.
    --method runs your code, so name only files that you trust.
    """
    from dstt_cli.compare.api import compare_study

    comparison = compare_study(
        folder,
        out,
        methods=methods,
        groups=groups,
        budget=budget,
        only=only,
        drop=drop,
        fresh=fresh,
        jobs=jobs,
        scheduler=scheduler,
        pictures=not no_pictures,
        progress=not quiet,
    )
    each = "file" if comparison.config.instances else "size"
    made = f"Made {counted(comparison.new_runs, 'run')} and reused {comparison.reused_runs:,}."
    by_size = comparison.path.with_name("comparison_by_size.md")
    emit(
        f"{comparison}\n\n{made}\nThe figures for each {each} are in {comparison.path}\n"
        f"As a table, they are in {by_size} and .tex"
    )
    failures = comparison.failures
    if failures:
        names = dict.fromkeys(failure.method for failure in failures)
        runs = comparison.path.with_name("comparison_runs.csv")
        are_shown = set(names) <= set(comparison.overall["method"])
        where = f"; {runs} has each" if are_shown else ""
        raise DsttError(
            f"{counted(len(failures), 'run')} of {listed(names)} failed{where}. A method keeps "
            "its row until you give it again, or remove it with --drop NAME"
        )
