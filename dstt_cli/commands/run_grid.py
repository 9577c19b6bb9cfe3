"""`dstt run-grid`, which runs the parameter study."""

import click

from dstt_cli.commands.options import (
    GroupedCommand,
    config_option,
    flags_of,
    jobs_option,
    merged_settings,
    pictures_option,
    quiet_option,
    resumable,
    scheduler_option,
    setting_options,
)
from dstt_cli.commands.output import emit_files_of_study, emit_summary
from dstt_cli.model.sequences import GeneratorSettings
from dstt_cli.solvers.reading import Reading
from dstt_cli.study.config import StudyConfig

_FLAG_GROUPS = {
    "Everyday options": [
        "--config",
        "--out",
        "--sizes",
        "--sequences",
        "--seed",
        "--instances",
        "--overwrite",
    ],
    "The groups and their runs": [
        "--step",
        "--include-zero",
        "--particles",
        "--max-iterations",
        "--budget",
        "--longest-budget",
    ],
    "How the paper's DPSO is read, where its text is silent": flags_of(Reading),
    "The random sequences and their optima": [
        *flags_of(GeneratorSettings),
        "--enumerate-up-to",
        "--prove-up-to",
    ],
}


@click.command("run-grid", cls=GroupedCommand, flag_groups=_FLAG_GROUPS)
@config_option
@click.option("--out", metavar="DIR", help="The study's folder.  [default: results/paper]")
@setting_options(StudyConfig)
@click.option("--overwrite", is_flag=True, help="Remove the folder's study first.")
@jobs_option
@scheduler_option
@pictures_option
@quiet_option
def run_grid(
    config_file: str | None,
    overwrite: bool,
    scheduler: str | None,
    no_pictures: bool,
    quiet: bool,
    **flags: object,
) -> None:
    """Run the parameter study: Tables 2–5, and how they agree with the paper.

    With no flags it is the paper's study. Run it again to go on after an interruption.
    """
    if flags["instances"] and flags["sizes"]:
        raise click.UsageError("give either --sizes or --instances")
    settings = merged_settings(config_file, flags)
    out = settings.pop("out", None)
    jobs = settings.pop("jobs", None)
    config = StudyConfig(**settings)

    from dstt_cli.study.instance_sets import instance_sets_of

    if not config.instances:
        instance_sets_of(config)  # A study that is too large is refused before the slow imports.

    from dstt_cli.study.api import DEFAULT_OUT, run_study

    with resumable(overwrite):
        study = run_study(
            config,
            out or DEFAULT_OUT,
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            pictures=not no_pictures,
            progress=not quiet,
            on_tables=emit_summary,
        )
    emit_files_of_study(study)
