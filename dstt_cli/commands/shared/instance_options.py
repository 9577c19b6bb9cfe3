"""The options that say how an instance is to be read."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    pass

F = TypeVar("F", bound=Callable[..., Any])

INSTANCE_OPTIONS = ("values", "outages", "encoding", "times", "date_order", "decimal")
"""The names under which a command receives them."""

encoding_option = click.option(
    "--encoding", help="The text encoding of files that do not mark theirs."
)
decimal_option = click.option(
    "--decimal",
    type=click.Choice(["point", "comma"]),
    help="The decimal mark, where cells do not show it.",
)


def instance_options(command: F) -> F:
    """The options of `read_instance`, under its own argument names."""
    options = (
        click.option("--values", metavar="FILE", help="The values table for a table of tasks."),
        click.option("--outages", metavar="FILE", help="An outages table for a table of tasks."),
        encoding_option,
        click.option(
            "--times",
            type=click.Choice(["periods", "clock"]),
            help="What a start or end such as 630 is.",
        ),
        click.option(
            "--date-order",
            type=click.Choice(["dmy", "mdy"]),
            help="What a date such as 03/04/2026 is.",
        ),
        decimal_option,
    )
    for option in reversed(options):
        command = option(command)
    return command
