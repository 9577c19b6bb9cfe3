"""What would help an instance that has no schedule: lifting a rule, or more equipment."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

from dstt_cli.model.errors import counted
from dstt_cli.model.fields.limits import MAX_EQUIPMENT, MAX_PAIRS
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.problem import Ints
from dstt_cli.model.rules import Rule, rules_of
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.infeasibility.feasibility import can_place
from dstt_cli.solvers.infeasibility.station import Station
from dstt_cli.solvers.packing import Packing

_MOST_SPARES = 3

# The rules that a planner can lift, the mildest first: a name, and the instance without it.
_LIFTED: dict[Rule, tuple[str, Callable[[Instance], Instance]]] = {
    Rule.CONTINUOUS: ("--continuous", lambda i: replace(i, continuous=False)),
    Rule.CHANGEOVER: ("the changeover", lambda i: replace(i, changeover=0)),
    Rule.PIN: (
        "the pins",
        lambda i: replace(i, tasks=_without(i, "equipment")),
    ),
    Rule.OUTAGE: ("the outages", lambda i: replace(i, outages=())),
    Rule.POWER: ("the limits on power", lambda i: replace(i, equipment_power=None)),
    Rule.SERIES: (
        "the rule that a series keeps one equipment",
        lambda i: replace(i, tasks=_without(i, "series")),
    ),
    Rule.CYCLE: ("the repeating cycle", lambda i: replace(i, cycle=None)),
}


def remedies(instance: Instance, conflict: Ints, search: Search) -> Iterator[str]:
    """Sentences on the rules behind a conflict among these tasks, each better than the last.

    A schedule is said to exist only once one has been found.
    """
    rules = [rule for rule in _LIFTED if rule in rules_of(instance)]

    def resolves(*lifted: Rule) -> Packing | None:
        station = Station(reduce(lambda milder, rule: _LIFTED[rule][1](milder), lifted, instance))
        packing = station.packing(search)
        involved = np.unique(packing.bundle[np.isin(station.order, conflict)])
        return packing if can_place(packing.part(involved), search) else None

    to_blame = {}
    for rule in rules:
        if packing := resolves(rule):
            to_blame[_LIFTED[rule][0]] = packing
            yield f"This comes from {' together with '.join(to_blame)}"
    for pair in () if to_blame else combinations(rules, 2):
        if packing := resolves(*pair):
            to_blame[" and ".join(_LIFTED[rule][0] for rule in pair)] = packing
            yield f"This comes from {' and from '.join(_LIFTED[rule][0] for rule in pair)}"
            break
    for name, packing in to_blame.items():
        if can_place(packing, search):
            yield f"A schedule exists without {name}"
            return


def with_more_equipment(instance: Instance, search: Search) -> str | None:
    """A sentence on the few more equipment, of any power and band, that give a schedule."""
    for count in range(1, min(_MOST_SPARES, MAX_EQUIPMENT - len(instance.equipment)) + 1):
        if (len(instance.equipment) + count) * len(instance.tasks) > MAX_PAIRS:
            break
        rows = (*instance.value_matrix, *[(0,) * len(instance.bands)] * count)
        powers = instance.equipment_power and (*instance.equipment_power, *[None] * count)
        names = tuple(f"E{e}" for e in range(len(rows)))
        larger = replace(instance, value_matrix=rows, equipment=names, equipment_power=powers)
        if can_place(Station(larger).packing(search), search):
            return f"{counted(count, 'more transmitter')}, for any band, would be enough"
    return None


def _without(instance: Instance, field: str) -> tuple[Task, ...]:
    cleared: dict[str, Any] = {field: None}
    return tuple(replace(task, **cleared) for task in instance.tasks)
