"""`dstt sweep`."""

import click

from dstt_cli.commands.options import (
    config_option,
    jobs_option,
    merged_settings,
    pictures_option,
    quiet_option,
    resumable,
    scheduler_option,
    setting_options,
)
from dstt_cli.commands.output import emit_files_of_sweep, emit_summary
from dstt_cli.study.config import StudyConfig


@click.command()
@config_option
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=V1,V2",
    help="Other values of a config key, such as particles=10,100. May be repeated.",
)
@click.option(
    "--design",
    metavar="one-at-a-time|full",
    help="Change one key in each variant, or make every combination.  [default: one-at-a-time]",
)
@click.option("--seeds", type=int, help="Seeds for each variant.  [default: 3]")
@click.option("--out", metavar="DIR", help="The sweep's folder.  [default: results/sweep]")
@setting_options(StudyConfig, "sizes", "sequences")
@click.option("--overwrite", is_flag=True, help="Remove the folder's sweep first.")
@jobs_option
@scheduler_option
@pictures_option
@quiet_option
def sweep(
    config_file: str | None,
    vary: tuple[str, ...],
    overwrite: bool,
    scheduler: str | None,
    no_pictures: bool,
    quiet: bool,
    **flags: object,
) -> None:
    """Repeat the study over seeds and assumptions, and report what holds.

    With nothing to vary, it tries every other reading of the paper's DPSO, and other swarms,
    limits and data. A config with stages searches for the variant that is closest to the paper.
    Run it again to go on after an interruption.
    """
    from dstt_cli.model.errors import in_file
    from dstt_cli.study.config import SWEEP_KEYS
    from dstt_cli.sweep.variants import DESIGN_KEYS, Design, Roster, parse_vary, values_by_key

    settings = merged_settings(config_file, flags, SWEEP_KEYS)
    if "vary" in settings:
        with in_file(str(config_file)):
            settings["vary"] = values_by_key(settings["vary"])
    if vary:
        settings["vary"] = settings.get("vary", {}) | parse_vary(vary)
    what = {key: settings.pop(key) for key in SWEEP_KEYS if key in settings}
    out, jobs = settings.pop("out", None), settings.pop("jobs", None)
    config = StudyConfig(**settings)
    design = Design.of(config, **{key: what[key] for key in DESIGN_KEYS if key in what})
    if not any(variant.config.instances for variant in design.variants):
        Roster.of(design)  # A sweep that is too large is refused before the slow imports.

    from dstt_cli.sweep.api import DEFAULT_OUT, run_sweep
    from dstt_cli.sweep.search import Search

    with in_file(str(config_file)):
        Search.of(design, what.get("stages", ()), what.get("confirm"))
    what |= {"overwrite": overwrite, "pictures": not no_pictures, "progress": not quiet}
    with resumable(overwrite):
        done = run_sweep(config, out or DEFAULT_OUT, jobs=jobs, scheduler=scheduler, **what)
    emit_summary(done.summary)
    emit_files_of_sweep(done)
