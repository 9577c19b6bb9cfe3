"""Names, numbers and times as a plan shows them."""

from tabulate import tabulate
from wcwidth import wcswidth

from dstt_cli.formats.plans.rows import shown_span
from dstt_cli.model.clock import show_span
from dstt_cli.model.fields.days import show_days
from dstt_cli.model.fields.names import one_line
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import Line

NAME_WIDTH = 20


def show_value(value: float) -> str:
    """A value or a bound."""
    return f"{value}" if isinstance(value, int) else f"{value:.10g}"


def show_times(instance: Instance, line: Line) -> str:
    """`06:00 to 07:00`; in a weekly plan, `Mo-Fr 06:00 to 07:00`."""
    span = show_span(*shown_span(instance, instance.tasks[line.tasks[0]]))
    return f"{show_days(line.days)} {span}".lstrip()


def shortened(name: str, width: int) -> str:
    """A name on one line, cut to a width in terminal columns."""
    name = one_line(name)
    if wcswidth(name) <= width:
        return name
    name = name[:width]
    while name and wcswidth(name) >= width:
        name = name[:-1]
    return f"{name}…"


def table(rows: list[list[str]], headers: list[str], right: tuple[str, ...] = ()) -> str:
    """Rows in columns, of which those with the headers in `right` are aligned as numbers."""
    sides = ["right" if header in right else "left" for header in headers]
    return tabulate(rows, headers, disable_numparse=True, colalign=sides if rows else None)
