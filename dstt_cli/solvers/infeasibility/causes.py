"""The plain reasons why no schedule exists, and the words in which a planner would give them."""

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from dstt_cli.model.constraints import Constraints, clashes_within_bundles, share_within_bundles
from dstt_cli.model.errors import counted, listed
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import cycle_name, is_weekly, line_names, show_moment, show_when
from dstt_cli.model.problem import Flags, Links
from dstt_cli.model.rules import has_power_for, in_cycle

_MOST_NAMES = 60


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


def needs_more(count: int, when: str) -> str:
    """The sentence that says how much equipment is lacking."""
    return f"The station needs {counted(count, 'more transmitter')} {when}".rstrip()


def task_without_equipment(constraints: Constraints, eligible: Flags) -> str | None:
    """A task that no equipment may take, and why."""
    instance, stranded = constraints.instance, np.flatnonzero(~eligible.any(axis=1)).tolist()
    if not stranded:
        return None
    task = constraints.tasks[stranded[0]]
    band, when = instance.bands[task.band], show_when(instance, task.start, task.end)
    able = [e for e, row in enumerate(instance.value_matrix) if row[task.band] is not None]
    strong = [e for e in able if has_power_for(instance, e, task)]
    if not able:
        users = [j for j in stranded if constraints.tasks[j].band == task.band]
        names = name_tasks(instance, constraints.order[users].tolist())
        return f"no equipment can use the band {band}, which is needed by: {names}"
    clear = constraints.clear_of_outages()[stranded[0]]
    after_the_past = constraints.fitting_the_past()[stranded[0]]

    def trouble(e: int) -> str:
        if e not in strong:
            return f"has less power than {task.power}" if e in able else f"cannot use {band}"
        if task.allowed and e not in task.allowed:
            return "is not among its allowed equipment"
        if clear[e] and not after_the_past[e]:
            return "does not fit what has already started"
        neighbours = f"the kept plan of the {cycle_name(instance)} before or after"
        return f"does not fit {neighbours}" if clear[e] else f"has an outage then ({when})"

    pin = task.equipment
    if pin is not None:
        return f"{task.id} is pinned to {instance.equipment[pin]}, which {trouble(pin)}"
    if task.allowed or clear[strong].any():
        troubles = (f"{instance.equipment[e]} {trouble(e)}" for e in task.allowed or strong)
        whose = "that is allowed for" if task.allowed else "for"
        return f"no equipment {whose} {task.id} can take it: {listed(troubles, 5)}"
    if not strong:
        return f"{task.id} needs a power of {task.power}, which no equipment for {band} has"
    needs = band if strong == able else f"{band} at a power of {task.power}"
    out = listed(instance.equipment[e] for e in strong)
    return (
        f"{task.id} ({when}) needs {needs}, and all equipment that can use it has an outage: {out}"
    )


def bundle_without_equipment(constraints: Constraints, allowed: Flags, links: Links) -> str | None:
    """Tasks that must share an equipment, but clash, or have none that suits them all."""
    instance, order = constraints.instance, constraints.order
    stranded = np.flatnonzero(~share_within_bundles(allowed, links).any(axis=1))
    if not len(stranded):
        return None
    own = np.flatnonzero(links.bundle == links.bundle[stranded[0]])
    series = {instance.tasks[j].series for j in order[own]}
    one_series = len(series) == 1 and None not in series and not constraints.once
    tie = f"the series {series.pop()}" if one_series else "one continuous broadcast"
    for pair in clashes_within_bundles(links).tolist():
        if pair[0] in own:
            one, other = (instance.tasks[order[j]] for j in pair)
            overlap = in_cycle(instance, other.start - one.start) < one.end - one.start
            trouble = "overlap" if overlap else "leave no time for the changeover between them"
            return f"{one.id} and {other.id} must share an equipment as {tie}, but {trouble}"
    # For each equipment, the first task that it does not suit.
    objectors = order[own[np.unique(allowed[own].argmin(axis=0))]]
    neighbours = f", the {cycle_name(instance)} before or after" if constraints.once else ""
    return (
        f"no equipment suits every task of {tie}: their bands, pins, power{neighbours} or the "
        f"outages bar each from one of {listed(map(instance.task_name, sorted(objectors)))}"
    )


def colliding_pins(constraints: Constraints) -> str | None:
    """Two tasks that overlap, pinned to one equipment."""
    instance, latest = constraints.instance, dict[int, tuple[int, str | None]]()
    for start, task in zip(constraints.starts, constraints.tasks, strict=True):
        if task.equipment is not None:
            end, other = latest.get(task.equipment, (start, None))
            if end > start:
                where = instance.equipment[task.equipment]
                when = show_when(instance, task.start, min(task.start + end - start, task.end))
                return f"pins collide: {other} and {task.id} are both pinned to {where} in {when}"
            latest[task.equipment] = start + task.end - task.start, task.id
    return None


def too_many_at_once(constraints: Constraints) -> str | None:
    """More tasks on the air than there is equipment: the first time, and the worst."""
    instance, starts, tasks = constraints.instance, constraints.starts, constraints.tasks
    airings = [
        (start + shift, start + shift + task.end - task.start, j)
        for j, start, task in zip(constraints.order.tolist(), starts, tasks, strict=True)
        for shift in ((0, -constraints.cycle) if constraints.cycle else (0,))
    ]
    changes = Counter(start for start, _, _ in airings)
    changes.subtract(end for _, end, _ in airings)
    moments = sorted(changes)
    counts = dict(zip(moments, accumulate(changes[moment] for moment in moments), strict=True))
    lacking = [counts[start] - len(instance.equipment) for start in starts]
    if max(lacking) <= 0:
        return None
    first, busiest = next(k for k, n in enumerate(lacking) if n > 0), lacking.index(max(lacking))
    left = {j: end - starts[first] for start, end, j in airings if start <= starts[first] < end}
    when = show_when(instance, tasks[first].start, tasks[first].start + min(left.values()))
    peak = show_moment(instance, tasks[busiest].start)
    if busiest != first:
        peak += ", its busiest time"
    return (
        f"{len(left)} tasks run at once for {len(instance.equipment)} equipment in {when}: "
        f"{name_tasks(instance, left)}. {needs_more(lacking[busiest], peak)}"
    )
