"""The rules as the solvers read them, and the names by which a method honours or refuses each.

The checker has its own account of every rule, so that a mistake here cannot hide itself.
"""

from collections import defaultdict
from enum import Enum

from dstt_cli.model.errors import InputError
from dstt_cli.model.instance import Instance, Task


class Rule(Enum):
    """What a schedule may have to respect, besides one task at a time on each equipment."""

    ELIGIBILITY = "bands that an equipment cannot use"
    PIN = "pins"
    ALLOWED = "lists of allowed equipment"
    OUTAGE = "outages"
    POWER = "power"
    UNASSIGNED = "--allow-unassigned"
    CHEAPEST = "--leave-out cheapest"
    REQUIRED = "required tasks where others may be left out"
    KEEP = "--keep"
    ONCE = "--once"
    CHANGEOVER = "a changeover"
    RETUNING = "a changeover between frequencies"
    SERIES = "series"
    CYCLE = "a cycle"
    CONTINUOUS = "continuous broadcasts"


LINKING_RULES = frozenset({Rule.RETUNING, Rule.SERIES, Rule.CYCLE, Rule.CONTINUOUS})
"""These tie tasks together in ways that their order in time does not show."""

FOLDED_RULES = frozenset(Rule) - LINKING_RULES - {Rule.UNASSIGNED, Rule.CHEAPEST, Rule.REQUIRED}
"""These are folded into a Problem's gains and overlaps, so that every method honours them."""


def has_power_for(instance: Instance, equipment: int, task: Task) -> bool:
    """Power: an equipment takes no task of more power than its own, where both are known."""
    own = instance.equipment_power[equipment] if instance.equipment_power else None
    return own is None or task.power is None or task.power <= own


def changeover_between(instance: Instance, one: Task, other: Task) -> int:
    """Changeover: the periods that an equipment needs between two tasks."""
    same = one.frequency is not None and one.frequency == other.frequency
    return 0 if same else instance.changeover


def in_cycle(instance: Instance, period: int) -> int:
    """Cycle: the period of the first cycle that this one repeats."""
    return period if instance.cycle is None else period % instance.cycle


def series_of(instance: Instance) -> dict[str, list[int]]:
    """Series: the tasks of each, which share one equipment, or are all left out."""
    members = defaultdict(list)
    for j, task in enumerate(instance.tasks):
        if task.series is not None:
            members[task.series].append(j)
    return members


def continuations(instance: Instance) -> list[tuple[int, int]]:
    """Continuous broadcasts: pairs of tasks that share one equipment, if both are placed.

    The first is the only task that ends at some moment on a frequency, and the second the only
    one that starts there.
    """
    ending, starting = defaultdict(list), defaultdict(list)
    for j, task in enumerate(instance.tasks if instance.continuous else ()):
        if task.frequency is not None:
            ending[task.frequency, in_cycle(instance, task.end)].append(j)
            starting[task.frequency, in_cycle(instance, task.start)].append(j)
    return [
        (ends[0], starts[0])
        for join, ends in ending.items()
        if len(ends) == len(starts := starting.get(join, [])) == 1 and ends != starts
    ]


def rules_of(instance: Instance) -> frozenset[Rule]:
    """The rules that play a part in an instance."""
    tasks = instance.tasks
    frequencies = [task.frequency for task in tasks if task.frequency is not None]
    span = max((t.end for t in tasks), default=0) - min((t.start for t in tasks), default=0)
    present = {
        Rule.ELIGIBILITY: any(None in row for row in instance.value_matrix),
        Rule.PIN: any(task.equipment is not None for task in tasks),
        Rule.ALLOWED: any(task.allowed for task in tasks),
        Rule.OUTAGE: instance.outages,
        Rule.POWER: instance.equipment_power and any(task.power for task in tasks),
        Rule.CHANGEOVER: instance.changeover,
        Rule.RETUNING: instance.changeover and len(set(frequencies)) < len(frequencies),
        Rule.SERIES: any(len(members) > 1 for members in series_of(instance).values()),
        Rule.CYCLE: instance.cycle and span + instance.changeover > instance.cycle,
        Rule.CONTINUOUS: continuations(instance),
    }
    return frozenset(rule for rule, plays_a_part in present.items() if plays_a_part)


def require_honoured(
    rules: frozenset[Rule], honoured: frozenset[Rule], by: str, advice: str
) -> None:
    """Refuse, by name, the rules that a method or a study does not honour."""
    refused = [rule.value for rule in Rule if rule in rules - honoured]
    if refused:
        raise InputError(f"{by} does not honour {' or '.join(refused)}; {advice}")
