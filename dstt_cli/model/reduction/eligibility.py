"""Which equipment each task may use: by its band, its pin, its power and the outages."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import Flags, Ints
from dstt_cli.model.rules import has_power_for, in_cycle


def allowed_pairs(instance: Instance, order: Sequence[int]) -> Flags:
    """A row for each of these tasks, and a column for each equipment."""
    tasks, equipment = [instance.tasks[j] for j in order], range(len(instance.equipment))
    usable = ~np.isnan(np.array(instance.value_matrix, dtype=float))
    allowed: Flags = np.ascontiguousarray(usable.T)[[task.band for task in tasks]]
    if instance.equipment_power:
        by_power = defaultdict(list)
        for j, task in enumerate(tasks):
            by_power[task.power].append(j)
        for alike in by_power.values():
            allowed[alike] &= [has_power_for(instance, e, tasks[alike[0]]) for e in equipment]
    for j, task in enumerate(tasks):
        if task.equipment is not None:
            allowed[j, : task.equipment] = allowed[j, task.equipment + 1 :] = False
    if instance.outages and tasks:
        spans = [(first := in_cycle(instance, t.start), first + t.end - t.start) for t in tasks]
        _bar_outages(instance, allowed, spans)
    return allowed


def reserve_pins(allowed: Flags, next_compatible: Ints, pins: Sequence[int | None]) -> None:
    """Keep other tasks off a pinned task's equipment, so that no solver walks into it."""
    pinned = defaultdict(list)
    for j, e in enumerate(pins):
        if e is not None:
            pinned[e].append(j)
    everyone = np.arange(len(pins))
    for e, tasks in pinned.items():
        clashes = _count_overlaps(
            everyone, next_compatible, np.array(tasks), next_compatible[tasks]
        )
        clashes[tasks] -= 1
        allowed[:, e] &= clashes == 0


def ranks(*columns: Sequence[int]) -> list[Ints]:
    """Periods of any magnitude as small numbers in the same order."""
    rank = {period: k for k, period in enumerate(sorted(set().union(*columns)))}
    return [np.array([rank[period] for period in column], np.int64) for column in columns]


def _bar_outages(instance: Instance, allowed: Flags, spans: list[tuple[int, int]]) -> None:
    # A task that starts in the first cycle may meet an outage of the one before or after.
    shifts = (0,) if instance.cycle is None else (-instance.cycle, 0, instance.cycle)
    outages = [
        (out.equipment, first := in_cycle(instance, out.start) + shift, first + out.end - out.start)
        for out in instance.outages
        for shift in shifts
    ]
    equipment, *edges = zip(*outages, strict=True)
    starts, ends, out_from, out_until = ranks(*zip(*spans, strict=True), *edges)
    outages_of = defaultdict(list)
    for k, e in enumerate(equipment):
        outages_of[e].append(k)
    for e, own in outages_of.items():
        allowed[:, e] &= _count_overlaps(starts, ends, out_from[own], out_until[own]) == 0


def _count_overlaps(starts: Ints, ends: Ints, other_starts: Ints, other_ends: Ints) -> Ints:
    """For each span, how many of the other spans it overlaps."""
    begun = np.searchsorted(np.sort(other_starts), ends)
    return begun - np.searchsorted(np.sort(other_ends), starts, side="right")
