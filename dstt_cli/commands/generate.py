"""`dstt generate`, which makes a random instance."""

from pathlib import Path
from typing import Any

import click

from dstt_cli.commands.options import output_option, setting_options
from dstt_cli.commands.output import emit_instance
from dstt_cli.model.sequences import GeneratorSettings, Shape, planted_sequence

_COUNT = click.IntRange(1, 10**18)


@click.command()
@click.option("--size", type=click.IntRange(2), help="Give the study's own sequence of this size.")
@click.option(
    "--sequence", type=click.IntRange(0), default=0, show_default=True, help="Which sequence."
)
@click.option("--equipment", type=_COUNT, metavar="M")
@click.option("--periods", type=_COUNT, metavar="P")
@click.option("--tasks", type=_COUNT, metavar="N")
@click.option("--bands", type=_COUNT, metavar="B", help="[default: as many as equipment]")
@setting_options(GeneratorSettings, pass_defaults=True)
@click.option(
    "--eligibility",
    type=float,
    default=1.0,
    show_default=True,
    metavar="SHARE",
    help="The share of equipment that can use a band.",
)
@click.option("--seed", type=int, default=0, show_default=True)
@output_option("Write to this .json, .xlsx or .csv file.")
def generate(
    size: int | None,
    sequence: int,
    equipment: int | None,
    periods: int | None,
    tasks: int | None,
    bands: int | None,
    eligibility: float,
    seed: int,
    output: Path | None,
    **keys: Any,
) -> None:
    """Make a random instance that has a schedule.

    Give either --size, or --equipment, --periods and --tasks.
    """
    from dstt_cli.files.writing import require_writable

    generator = GeneratorSettings(**keys)
    if size and not (equipment or periods or tasks or bands):
        shape = generator.shape(size)
    elif equipment and periods and tasks and not size:
        idle = [key for key in generator.changes if not hasattr(Shape, key)]
        if idle:
            raise click.UsageError(f"--{idle[0].replace('_', '-')} applies only with --size")
        values = generator.min_value, generator.max_value
        shape = Shape(equipment, periods, tasks, bands or equipment, generator.load, *values)
    else:
        raise click.UsageError("give either --size, or --equipment, --periods and --tasks")
    if output is not None:
        require_writable(output)
    emit_instance(planted_sequence(shape, eligibility, seed, sequence), output)
