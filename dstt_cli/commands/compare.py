"""`dstt compare`."""

import math

import click

from dstt_cli.commands.shared.options import jobs_option, quiet_option, scheduler_option
from dstt_cli.commands.shared.output import emit


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--out", metavar="DIR", help="Where to write comparison.csv.  [default: the study's folder]"
)
@jobs_option
@scheduler_option
@quiet_option
def compare(
    folder: str, out: str | None, jobs: int | None, scheduler: str | None, quiet: bool
) -> None:
    """Try a study's five groups against the paper's five and baselines.

    The baselines are greedy, a genetic algorithm and random search. The sequences are fresh, and
    every stochastic method has the same number of evaluations.
    """
    from tabulate import tabulate

    from dstt_cli.report.study.findings import percent
    from dstt_cli.workflows.compare import compare_study

    comparison = compare_study(folder, out, jobs=jobs, scheduler=scheduler, progress=not quiet)
    rows = [
        [
            row["method"],
            f"{row['success_rate']:.1%}",
            "not always a schedule" if math.isnan(row["mean_gap"]) else percent(row["mean_gap"]),
            ""
            if math.isnan(row["gap_high"])
            else f"{percent(row['gap_low'])} to {percent(row['gap_high'])}",
            "yes" if row["like_best"] else "",
        ]
        for row in comparison.overall.to_dict("records")
    ]
    headers = ["method", "success", "mean gap", "95% interval", "like the best"]
    config = comparison.config
    what = "fresh runs on each file" if config.instances else "fresh sequences of each size"
    table = tabulate(rows, headers, disable_numparse=True, colalign=["left", "right", "right"])
    emit(
        f"{config.sequences:,} {what}, at the budget {config.budget}, all together:\n\n{table}\n\n"
        f"The figures for each {'file' if config.instances else 'size'} are in {comparison.path}"
    )
