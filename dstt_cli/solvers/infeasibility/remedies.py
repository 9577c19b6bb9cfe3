"""What would help an instance that has no schedule: dropping tasks or a rule, or more equipment.

Each answer comes from a trial on the rules alone, in which values play no part.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from dstt_cli.model.constraints import Constraints, share_within_bundles
from dstt_cli.model.errors import counted
from dstt_cli.model.instance import Instance
from dstt_cli.model.limits import MAX_EQUIPMENT, MAX_PAIRS
from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem
from dstt_cli.model.rules import LINKING_RULES, Rule
from dstt_cli.solvers.baselines.first_fit import first_fit
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.hall_check import worst_crowd
from dstt_cli.solvers.packing import Packing, packing_of


class Station:
    """An instance's rules with no values, and with nothing barred by other tasks' pins."""

    def __init__(self, constraints: Constraints) -> None:
        self.constraints = constraints
        self.instance, self.order = constraints.instance, constraints.order

    @cached_property
    def problem(self) -> Problem:
        """It has links wherever there is a changeover, so that one can be told from an overlap."""
        constraints = self.constraints
        linked = constraints.rules & {*LINKING_RULES, Rule.CHANGEOVER}
        gains = np.add(constraints.eligible(), FORBIDDEN, dtype=np.int64)
        links = constraints.links(optional=False) if linked else None
        return Problem(gains, constraints.next_compatible, links=links)

    def packing(self, search: Search) -> Packing:
        """The same as set packing."""
        problem = self.problem
        if problem.links is not None:
            shared = share_within_bundles(problem.gains != FORBIDDEN, problem.links)
            problem = replace(problem, gains=np.add(shared, FORBIDDEN, dtype=np.int64))
        return packing_of(problem, lambda: search.stopped)


# Beyond this, HiGHS does not answer in the second or two that an explanation may take.
_MOST_NONZEROS = 300_000
# With more pairs of task and equipment, a beam refutes a problem far faster than HiGHS.
_MOST_PAIRS_FOR_HIGHS = 2_000
_PROOF_WIDTH = 2000


def can_place(packing: Packing, search: Search) -> bool | None:
    """Whether a packing with no gains has a schedule; None if that is not known in time."""
    from dstt_cli.solvers.mip.model import solve_model

    def stopped() -> bool:
        return search.stopped

    if (packing.gains == FORBIDDEN).all(axis=1).any():
        return False
    if LEFT_OUT not in first_fit(packing, stopped):
        return True
    if worst_crowd(packing, stopped):
        return False
    if packing.nonzeros > _MOST_NONZEROS or stopped():
        return None
    report = solve_model(packing, None, search.seconds_left, lambda report: None, stopped)
    return False if report.bound == -math.inf else True if report.position is not None else None


def suits_a_beam(pairs: int) -> bool:
    """Whether a problem is large enough for `beam_refutes`, and that needs no compiling."""
    if pairs <= _MOST_PAIRS_FOR_HIGHS:
        return False
    from dstt_cli.solvers.auto.lagrangian.beam import search_beam

    return not search_beam.needs_compiling


def beam_refutes(problem: Problem, search: Search) -> bool:
    """Whether a beam that dropped nothing shows that a problem with no gains has no schedule."""
    from dstt_cli.solvers.auto.lagrangian.beam import beam_search
    from dstt_cli.solvers.auto.lagrangian.bound import relax

    relaxed = relax(problem, np.zeros(problem.tasks))
    outcome = beam_search(relaxed, _PROOF_WIDTH, math.inf, 0, search.stop)
    return outcome.position is None and outcome.unseen == -math.inf


def shrink(conflict: Ints, impossible: Callable[[Ints], bool], search: Search) -> Iterator[Ints]:
    """The deletion filter: drop ever smaller runs, and yield each rest that is impossible."""
    run = len(conflict)
    while run > 1:
        run, at = (run + 1) // 2, 0
        while at < len(conflict) and not search.stopped:
            rest = np.delete(conflict, slice(at, at + run))
            if len(rest) and impossible(rest):
                conflict = rest
                yield conflict
            else:
                at += run


_MOST_SPARES = 3

# The rules that a planner can lift, the mildest first: a name, and the instance without it.
_LIFTED: dict[Rule, tuple[str, Callable[[Instance], Instance]]] = {
    Rule.CONTINUOUS: ("--continuous", lambda i: replace(i, continuous=False)),
    Rule.CHANGEOVER: ("the changeover", lambda i: replace(i, changeover=0)),
    Rule.PIN: (
        "the pins",
        lambda i: replace(i, tasks=tuple(replace(t, equipment=None) for t in i.tasks)),
    ),
    Rule.ALLOWED: (
        "the lists of allowed equipment",
        lambda i: replace(i, tasks=tuple(replace(t, allowed=None) for t in i.tasks)),
    ),
    Rule.ONCE: ("having to fit the kept plan before and after", lambda i: i),
    Rule.OUTAGE: ("the outages", lambda i: replace(i, outages=())),
    Rule.POWER: ("the limits on power", lambda i: replace(i, equipment_power=None)),
    Rule.SERIES: (
        "the rule that a series keeps one equipment",
        lambda i: replace(i, tasks=tuple(replace(t, series=None) for t in i.tasks)),
    ),
    Rule.CYCLE: ("the repeating cycle", lambda i: replace(i, cycle=None)),
}


def _without(constraints: Constraints, rule: Rule) -> Constraints:
    once = constraints.once
    once = replace(once, kept={}) if once and rule == Rule.ONCE else once
    return replace(constraints, instance=_LIFTED[rule][1](constraints.instance), once=once)


def remedies(constraints: Constraints, conflict: Ints, search: Search) -> Iterator[str]:
    """Sentences on the rules behind a conflict among these tasks, each better than the last.

    A schedule is said to exist only once one has been found.
    """
    rules = [rule for rule in _LIFTED if rule in constraints.rules]

    def resolves(*lifted: Rule) -> Packing | None:
        station = Station(reduce(_without, lifted, constraints))
        packing = station.packing(search)
        involved = np.unique(packing.bundle[np.isin(station.order, conflict)])
        return packing if can_place(packing.part(involved), search) else None

    to_blame = {}
    for rule in rules:
        packing = resolves(rule)
        if packing:
            to_blame[_LIFTED[rule][0]] = packing
            yield f"This comes from {' together with '.join(to_blame)}"
    for pair in () if to_blame else combinations(rules, 2):
        packing = resolves(*pair)
        if packing:
            to_blame[" and ".join(_LIFTED[rule][0] for rule in pair)] = packing
            yield f"This comes from {' and from '.join(_LIFTED[rule][0] for rule in pair)}"
            break
    for name, packing in to_blame.items():
        if can_place(packing, search):
            yield f"A schedule exists without {name}"
            return


def with_more_equipment(constraints: Constraints, search: Search) -> str | None:
    """A sentence on the few more equipment, of any power and band, that give a schedule."""
    instance = constraints.instance
    for count in range(1, min(_MOST_SPARES, MAX_EQUIPMENT - len(instance.equipment)) + 1):
        if (len(instance.equipment) + count) * len(instance.tasks) > MAX_PAIRS:
            break
        rows = (*instance.value_matrix, *[(0,) * len(instance.bands)] * count)
        powers = instance.equipment_power and (*instance.equipment_power, *[None] * count)
        names = tuple(f"E{e}" for e in range(len(rows)))
        larger = replace(instance, value_matrix=rows, equipment=names, equipment_power=powers)
        if can_place(Station(replace(constraints, instance=larger)).packing(search), search):
            return f"{counted(count, 'more transmitter')}, for any band, would be enough"
    return None
