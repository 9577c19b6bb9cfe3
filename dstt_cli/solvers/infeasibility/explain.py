"""Why an instance has no schedule, in the user's names, and the least that would help."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dstt_cli.model.constraints import Constraints
from dstt_cli.model.errors import InputError
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import show_moment, show_when
from dstt_cli.model.problem import FORBIDDEN, Ints, Problem
from dstt_cli.solvers.control import Infeasible, Search, watch
from dstt_cli.solvers.hall_check import Crowd, hall_check, worst_crowd
from dstt_cli.solvers.infeasibility import causes
from dstt_cli.solvers.infeasibility.remedies import (
    Station,
    beam_refutes,
    can_place,
    remedies,
    shrink,
    suits_a_beam,
    with_more_equipment,
)
from dstt_cli.solvers.packing import Packing, airing_cliques

# An explanation gets what is left of the time limit, within these bounds.
_LEAST_SECONDS, _MOST_SECONDS = 0.3, 5.0


class _Conflict(NamedTuple):
    sentence: str
    tasks: Ints
    is_crowd: bool
    """Whether they all exclude each other; the sentence then says how much equipment is lacking."""


def explain(rules: Instance | Constraints, suspects: Ints, seconds: float = _MOST_SECONDS) -> str:
    """The best explanation that there is time for. `suspects` cannot all be placed.

    They are numbered in start order, as a problem's tasks are.
    """
    station = Station(Constraints(rules) if isinstance(rules, Instance) else rules)
    names = causes.these_tasks(station.instance, station.order[suspects].tolist())
    told = [f"{names} cannot all be placed; a longer --time-limit may say why"]
    deadline = time.monotonic() + min(max(seconds, _LEAST_SECONDS), _MOST_SECONDS)
    search = Search(Problem(np.zeros((0, 1), np.int64), suspects[:0]), deadline=deadline)

    def work() -> None:
        # An instance that is too large for a closer look still has no schedule.
        with suppress(InputError):
            for explanation in _explanations(station, suspects, search):
                told.append(explanation)

    if watch(search, work) == "interrupt":
        raise KeyboardInterrupt
    return told[-1]


def _explanations(station: Station, suspects: Ints, search: Search) -> Iterator[str]:
    """Explanations, each better than the one before."""
    constraints, links = station.constraints, station.problem.links
    allowed = station.problem.gains != FORBIDDEN
    plain = (
        causes.task_without_equipment(constraints, allowed)
        or causes.colliding_pins(constraints)
        or causes.too_many_at_once(constraints)
        or (links and causes.bundle_without_equipment(constraints, allowed, links))
    )
    if plain:
        yield plain
        return
    for conflict in _conflicts(station, suspects, search):
        yield conflict.sentence
    told = conflict.sentence
    if not conflict.is_crowd and (enough := with_more_equipment(constraints, search)):
        told = f"{told}. {enough}"
        yield told
    for remedy in remedies(constraints, conflict.tasks, search):
        yield f"{told}. {remedy}"


def _conflicts(station: Station, suspects: Ints, search: Search) -> Iterator[_Conflict]:
    """Ever smaller sets of tasks that cannot all be placed."""
    problem, order = station.problem, station.order
    if problem.links is None:
        try:
            hall_check(problem, lambda: search.stopped)
        except Infeasible as proof:
            yield _Conflict(_overlapping_crowd(station, proof.tasks), order[proof.tasks], True)
            return
        involved = np.isin(np.arange(problem.tasks), suspects)
        conflict = np.concatenate(
            [tasks for tasks in problem.components() if involved[tasks].any()]
        )
    else:
        conflict = np.arange(problem.links.bundles)
    packing = station.packing(search)
    if problem.links and (crowd := worst_crowd(packing, lambda: search.stopped)):
        tasks = order[np.isin(packing.bundle, crowd.bundles)]
        yield _Conflict(_linked_crowd(station, packing, crowd), tasks, True)
        return

    def impossible(bundles: Ints) -> bool:
        if problem.links is None and suits_a_beam(len(bundles) * problem.equipment):
            return beam_refutes(problem.part(bundles), search)
        return can_place(packing.part(bundles), search) is False

    def described(bundles: Ints) -> _Conflict:
        tasks = order[np.isin(packing.bundle, bundles)]
        sentence = _unplaceable(station.instance, tasks.tolist(), packing.gains[bundles])
        return _Conflict(sentence, tasks, False)

    yield described(conflict)
    yield from map(described, shrink(conflict, impossible, search))


def _overlapping_crowd(station: Station, crowd: Ints) -> str:
    instance, tasks = station.instance, station.order[crowd].tolist()
    start = max(instance.tasks[j].start for j in tasks)
    when = show_when(instance, start, min(instance.tasks[j].end for j in tasks))
    usable = causes.name_equipment(instance, station.problem.gains[crowd] != FORBIDDEN)
    return (
        f"in {when}, {causes.these_tasks(instance, tasks)} can use only {usable}. "
        + causes.needs_more(1, f"for them {show_moment(instance, start)}")
    )


def _linked_crowd(station: Station, packing: Packing, crowd: Crowd) -> str:
    instance, links = station.instance, station.problem.links
    assert links is not None
    in_crowd = np.isin(links.bundle[links.task], crowd.bundles)
    busiest = max(([a for a in c if in_crowd[a]] for c in airing_cliques(links)), key=len)
    tasks, when = np.flatnonzero(np.isin(links.bundle, crowd.bundles)), ""
    if len(set(links.bundle[links.task[busiest]])) == len(crowd.bundles):
        tasks, last = links.task[busiest], links.task[max(busiest)]
        when = show_moment(instance, instance.tasks[station.order[last]].start)
    usable = causes.name_equipment(instance, packing.gains[crowd.bundles] != FORBIDDEN)
    return (
        f"{causes.these_tasks(instance, station.order[tasks].tolist())} need "
        f"{len(crowd.bundles)} equipment between them, but can use only {usable}. "
        + causes.needs_more(crowd.lacking, when)
    )


def _unplaceable(instance: Instance, tasks: list[int], gains: Ints) -> str:
    start = min(instance.tasks[j].start for j in tasks)
    when = show_when(instance, start, max(instance.tasks[j].end for j in tasks))
    return (
        f"{'' if instance.cycle else f'in {when}, '}{causes.these_tasks(instance, tasks)} cannot "
        "each keep one equipment from start to end; they can use only "
        + causes.name_equipment(instance, gains != FORBIDDEN)
    )
