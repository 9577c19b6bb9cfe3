"""Tasks, equipment and moments as a planner would name them."""

from collections.abc import Iterable

import numpy as np

from dstt_cli.model.clock import DAY, WEEKDAYS, show_period
from dstt_cli.model.errors import counted, listed
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import is_weekly, lines_of, minute_of_week
from dstt_cli.model.problem import Flags

_MOST_NAMES = 60


def line_names(instance: Instance, tasks: Iterable[int]) -> list[str]:
    """The lines of the planner's file that these tasks come from, in the file's order."""
    if not is_weekly(instance):
        return [instance.task_name(j) for j in sorted(tasks)]
    wanted = set(tasks)
    return [line.id for line in lines_of(instance) if wanted.intersection(line.tasks)]


def name_tasks(instance: Instance, tasks: Iterable[int]) -> str:
    """`a, b, c`."""
    return listed(line_names(instance, tasks), _MOST_NAMES)


def these_tasks(instance: Instance, tasks: Iterable[int]) -> str:
    """`these 3 tasks (a, b, c)`; in a weekly instance, lines."""
    names, noun = line_names(instance, tasks), "line" if is_weekly(instance) else "task"
    return f"these {counted(len(names), noun)} ({listed(names, _MOST_NAMES)})"


def name_equipment(instance: Instance, allowed: Flags) -> str:
    """`2 equipment (TX1, TX3)`: those that any row of the table allows."""
    usable = [instance.equipment[e] for e in np.flatnonzero(allowed.any(axis=0))]
    if len(usable) == len(instance.equipment):
        return f"the {len(usable)} that the station has"
    return f"{len(usable)} equipment ({listed(usable, _MOST_NAMES)})"


def name_moment(instance: Instance, period: int) -> str:
    """`in period 4`, `at 14:00` or `on Tuesday at 14:00`."""
    if is_weekly(instance):
        day, minute = divmod(minute_of_week(instance, period), DAY)
        return f"on {WEEKDAYS[day]} at {minute // 60:02}:{minute % 60:02}"
    shown = show_period(period, instance.origin)
    return f"in period {shown}" if instance.origin is None else f"at {shown}"


def needs_more(count: int, when: str) -> str:
    """The sentence that says how much equipment is lacking."""
    return f"The station needs {counted(count, 'more transmitter')} {when}".rstrip()
