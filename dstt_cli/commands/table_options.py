"""The options that say how an instance is to be read."""

from collections.abc import Callable
from typing import TypeVar

import click

from dstt_cli.commands.options import input_option

F = TypeVar("F", bound=Callable[..., object])

INSTANCE_OPTIONS = (
    "values",
    "outages",
    "per_hour",
    "repeat",
    "changeover",
    "continuous",
    "columns",
    "sheets",
    "day_one",
    "day_starts",
    "encoding",
    "times",
    "date_order",
    "decimal",
    "zone",
    "month",
    "week_of",
)
"""The names under which a command receives them."""

encoding_option = click.option(
    "--encoding", help="The text encoding of files that do not mark theirs."
)
decimal_option = click.option(
    "--decimal",
    type=click.Choice(["point", "comma"]),
    help="The decimal mark, where cells do not show it.",
)


now_option = click.option(
    "--now",
    metavar="WHEN",
    help='With --keep: "Tue 19:00", a date and time, or a period. What has started stays as it was '
    "aired. For a repeating plan it implies --once.",
)
issued_option = click.option(
    "--issued",
    metavar="FILE",
    multiple=True,
    help="With --keep: exceptions that the shift already has. Repeatable, oldest first; it implies "
    "--once.",
)


def _number_or_text(text: str) -> int | str:
    return int(text) if text.removeprefix("-").isdecimal() else text


def instance_options(command: F) -> F:
    """The options of `read_instance`, under its own argument names."""
    options = (
        input_option("--values", "FILE", "The values table for a table of tasks."),
        click.option(
            "--per-hour",
            is_flag=True,
            help="The values are for an hour on the air. Otherwise length plays no part.",
        ),
        click.option(
            "--outages",
            metavar="FILE",
            multiple=True,
            help="A table of outages. Repeatable; they add to the instance's own.",
        ),
        click.option(
            "--repeat",
            metavar="day|week",
            help="The schedule repeats after this long (or after a number of periods), so tasks "
            "and outages wrap round. A days column implies week.",
        ),
        click.option(
            "--changeover",
            type=_number_or_text,
            metavar="N",
            help="Minutes (or periods) that an equipment needs between two tasks, unless both are "
            "on one frequency. For seconds, write 90s.",
        ),
        click.option(
            "--continuous/--no-continuous",
            default=None,
            help="A broadcast that goes on at the same frequency keeps its equipment.",
        ),
        click.option(
            "--column",
            "columns",
            multiple=True,
            metavar="HEADER=MEANING",
            help="What a column is, such as start, days or equipment; ignore drops it. Repeatable.",
        ),
        click.option(
            "--sheet",
            "sheets",
            multiple=True,
            metavar="NAME=ROLE",
            help="What a workbook's sheet is: tasks, values, outages or ignore. Repeatable.",
        ),
        click.option(
            "--day-one",
            type=click.Choice(["mon", "sun"]),
            help="Which day is 1 in days such as 12345.",
        ),
        click.option(
            "--day-starts",
            metavar="HH:MM",
            help="A time before this belongs to the night after its row's date or weekday.",
        ),
        encoding_option,
        click.option(
            "--times",
            type=click.Choice(["periods", "clock", "12-hour", "24-hour"]),
            help="What a time such as 630, or 1:30 with no AM or PM, is.",
        ),
        click.option(
            "--date-order",
            type=click.Choice(["dmy", "mdy"]),
            help="What a date such as 03/04/2026 is.",
        ),
        decimal_option,
        click.option(
            "--zone",
            multiple=True,
            metavar="[NAME=]ZONE",
            help="The time zone, such as Europe/Berlin or UTC-4, where a table's own is missing or "
            "unclear. NAME is tasks, outages, or what a file calls a zone. Repeatable.",
        ),
        click.option("--month", metavar="YYYY-MM", help="The month of days such as 12 or 20 July."),
        click.option(
            "--week-of",
            metavar="DATE",
            help="A date in the week to plan. It dates the exceptions, leaves outages of other "
            "weeks aside, and settles daylight saving and EiBi's validity dates.",
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command
