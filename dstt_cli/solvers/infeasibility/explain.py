"""Why an instance has no schedule, in the user's names, and the least that would help."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.lines import show_when
from dstt_cli.model.problem import FORBIDDEN, Ints, Problem
from dstt_cli.model.reduction import conflicts
from dstt_cli.model.reduction.eligibility import allowed_pairs
from dstt_cli.model.rules import LINKING_RULES, Rule, rules_of
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.infeasibility import causes, wording
from dstt_cli.solvers.infeasibility.crowds import Crowd, worst_crowd
from dstt_cli.solvers.infeasibility.feasibility import beam_refutes, can_place, shrink, suits_a_beam
from dstt_cli.solvers.infeasibility.hall_check import hall_check
from dstt_cli.solvers.packing import Packing, airing_cliques, packing_of
from dstt_cli.solvers.watcher import watch

# An explanation gets what is left of the time limit, within these bounds.
_LEAST_SECONDS, _MOST_SECONDS = 0.3, 5.0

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


def explain(instance: Instance, suspects: Ints, seconds: float = _MOST_SECONDS) -> str:
    """The best explanation that there is time for. `suspects` cannot all be placed.

    They are numbered in start order, as a problem's tasks are.
    """
    station = _Station(instance)
    # Other tasks may be part of the trouble, if their pins bar the suspects from equipment.
    names = wording.these_tasks(instance, station.order[suspects].tolist())
    told = [f"{names} cannot all be placed; a longer --time-limit may say why"]
    deadline = time.monotonic() + min(max(seconds, _LEAST_SECONDS), _MOST_SECONDS)
    search = Search(Problem(np.zeros((0, 1), np.int64), suspects[:0]), deadline=deadline)

    def work() -> None:
        for explanation in _explanations(station, suspects, search):
            told.append(explanation)

    if watch(search, work) == "interrupt":
        raise KeyboardInterrupt
    return told[-1]


def _without(instance: Instance, field: str) -> tuple[Task, ...]:
    cleared: dict[str, Any] = {field: None}
    return tuple(replace(task, **cleared) for task in instance.tasks)


class _Station:
    """An instance's rules with no values, and with nothing barred by other tasks' pins."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.order = np.array(conflicts.start_order(instance), np.int64)

    @cached_property
    def problem(self) -> Problem:
        instance, order = self.instance, self.order.tolist()
        links = None
        if rules_of(instance) & {*LINKING_RULES, Rule.CHANGEOVER}:
            links = conflicts.links(instance, order, optional=False)
        gains = np.add(allowed_pairs(instance, order), FORBIDDEN, dtype=np.int64)
        return Problem(gains, conflicts.next_compatible(instance, order), links=links)

    def packing(self, search: Search) -> Packing:
        problem = self.problem
        if problem.links is not None:
            shared = conflicts.share_within_bundles(problem.gains != FORBIDDEN, problem.links)
            problem = replace(problem, gains=np.add(shared, FORBIDDEN, dtype=np.int64))
        return packing_of(problem, lambda: search.stopped)


def _explanations(station: _Station, suspects: Ints, search: Search) -> Iterator[str]:
    """Explanations, each better than the one before."""
    instance, order, problem = station.instance, station.order, station.problem
    allowed = problem.gains != FORBIDDEN
    if plain := (
        causes.task_without_equipment(instance, order, allowed)
        or causes.colliding_pins(instance)
        or causes.too_many_at_once(instance)
        or (
            problem.links
            and causes.bundle_without_equipment(instance, order, allowed, problem.links)
        )
    ):
        yield plain
        return
    cause, tasks = "", order
    for cause, tasks in _conflicts(station, suspects, search):  # noqa: B007
        yield cause
    # A rule is to blame if the conflict goes with it; that may still leave others.
    to_blame = []
    for rule in (rule for rule in _LIFTED if rule in rules_of(instance)):
        name, lift = _LIFTED[rule]
        lifted = _Station(lift(instance))
        packing = lifted.packing(search)
        in_conflict = np.unique(packing.bundle[np.isin(lifted.order, tasks)])
        if can_place(packing.part(in_conflict), search):
            to_blame.append((name, packing))
            because = " together with ".join(name for name, _ in to_blame)
            yield f"{cause}. This comes from {because}"
    for name, packing in to_blame:
        if can_place(packing, search):
            yield f"{cause}. A schedule exists without {name}"
            return


def _conflicts(station: _Station, suspects: Ints, search: Search) -> Iterator[tuple[str, Ints]]:
    """Ever smaller sets of tasks that cannot all be placed, each with its sentence."""
    problem, order = station.problem, station.order
    if problem.links is None:
        try:
            hall_check(problem, lambda: search.stopped)
        except Infeasible as proof:
            yield _overlapping_crowd(station, proof.tasks), order[proof.tasks]
            return
        involved = np.isin(np.arange(problem.tasks), suspects)
        conflict = np.concatenate(
            [tasks for tasks in problem.components() if involved[tasks].any()]
        )
    else:
        conflict = np.arange(problem.links.bundles)
    packing = station.packing(search)
    if problem.links and (crowd := worst_crowd(packing, lambda: search.stopped)):
        yield _linked_crowd(station, packing, crowd), order[np.isin(packing.bundle, crowd.bundles)]
        return

    def impossible(bundles: Ints) -> bool:
        if problem.links is None and suits_a_beam(len(bundles) * problem.equipment):
            return beam_refutes(problem.part(bundles), search)
        return can_place(packing.part(bundles), search) is False

    def described(bundles: Ints) -> tuple[str, Ints]:
        tasks = order[np.isin(packing.bundle, bundles)]
        return _tangle(station.instance, tasks.tolist(), packing.gains[bundles]), tasks

    yield described(conflict)
    yield from map(described, shrink(conflict, impossible, search))


def _overlapping_crowd(station: _Station, crowd: Ints) -> str:
    instance, tasks = station.instance, station.order[crowd].tolist()
    start = max(instance.tasks[j].start for j in tasks)
    when = show_when(instance, start, min(instance.tasks[j].end for j in tasks))
    usable = wording.name_equipment(instance, station.problem.gains[crowd] != FORBIDDEN)
    return (
        f"in {when}, {wording.these_tasks(instance, tasks)} can use only {usable}. "
        + wording.needs_more(1, f"for them {wording.name_moment(instance, start)}")
    )


def _linked_crowd(station: _Station, packing: Packing, crowd: Crowd) -> str:
    instance, links = station.instance, station.problem.links
    assert links is not None
    in_crowd = np.isin(links.bundle[links.task], crowd.bundles)
    busiest = max(([a for a in c if in_crowd[a]] for c in airing_cliques(links)), key=len)
    tasks, when = np.flatnonzero(np.isin(links.bundle, crowd.bundles)), ""
    if len(set(links.bundle[links.task[busiest]])) == len(crowd.bundles):
        tasks, last = links.task[busiest], links.task[max(busiest)]
        when = wording.name_moment(instance, instance.tasks[station.order[last]].start)
    usable = wording.name_equipment(instance, packing.gains[crowd.bundles] != FORBIDDEN)
    return (
        f"{wording.these_tasks(instance, station.order[tasks].tolist())} need "
        f"{len(crowd.bundles)} equipment between them, but can use only {usable}. "
        + wording.needs_more(crowd.lacking, when)
    )


def _tangle(instance: Instance, tasks: list[int], gains: Ints) -> str:
    start = min(instance.tasks[j].start for j in tasks)
    when = show_when(instance, start, max(instance.tasks[j].end for j in tasks))
    return (
        f"{'' if instance.cycle else f'in {when}, '}{wording.these_tasks(instance, tasks)} cannot "
        "each keep one equipment from start to end; they can use only "
        + wording.name_equipment(instance, gains != FORBIDDEN)
    )
