"""The flags that choose a reading of the paper's DPSO."""

import click

from dstt_cli.commands.shared.options import F
from dstt_cli.solvers.reading import CHOICES

_HELP = {
    "acceptance": "DPSO keeps every move, or undoes one that lowers the value.",
    "difference": "DPSO moves the task that gains most under its guide, or that differs most.",
    "perturbation": "DPSO's random step is one move, or a new random schedule.",
    "conflict": "On a busy target DPSO swaps a window, swaps only the one task, or stays.",
    "best_update": "A new global best guides at once, or from the next iteration.",
}


def reading_options(command: F) -> F:
    """Adds an option for each field of `Reading`. One that is not given arrives as None."""
    for key, choices in reversed(CHOICES.items()):
        command = click.option(
            f"--{key.replace('_', '-')}",
            metavar="|".join(choices),
            help=f"{_HELP[key]}  [default: {choices[0]}]",
        )(command)
    return command
