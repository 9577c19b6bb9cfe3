"""Which tasks cannot share an equipment, and which must: time, changeovers, cycles and series."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.problem import Flags, Ints, Links
from dstt_cli.model.reduction.eligibility import ranks
from dstt_cli.model.rules import continuations, in_cycle, series_of


def start_order(instance: Instance) -> list[int]:
    """Task indices by start within the cycle, and in input order among equal starts."""
    starts = _starts(instance, instance.tasks)
    return sorted(range(len(starts)), key=starts.__getitem__)


def next_compatible(instance: Instance, order: Sequence[int]) -> Ints:
    """For tasks in start order, the first that may follow each on one equipment.

    A task whose frequency no other has is always followed by a changeover, which so just makes
    it longer. The other changeovers, and clashes across the end of a cycle, are left to `links`.
    """
    tasks = [instance.tasks[j] for j in order]
    starts = _starts(instance, tasks)
    users = Counter(task.frequency for task in tasks)
    del users[None]
    ends = (
        start + task.end - task.start + (instance.changeover if users[task.frequency] < 2 else 0)
        for start, task in zip(starts, tasks, strict=True)
    )
    return np.array([bisect_left(starts, end) for end in ends], np.int64)


def links(instance: Instance, order: Sequence[int], optional: bool) -> Links:
    """The links among tasks in start order."""
    place = np.argsort(order).tolist()
    ties = [(own[0], j) for own in series_of(instance).values() for j in own[1:]]
    # Where every task is placed, a continuous broadcast ties its two tasks as a series does.
    joins = continuations(instance)
    tied = [(place[j], place[k]) for j, k in (ties if optional else ties + joins)]
    bundle = _number_bundles(len(order), tied)
    pairs = {(bundle[place[j]], bundle[place[k]]) for j, k in joins}
    apart = np.array(sorted((a, b) for a, b in pairs if a != b), np.int64).reshape(-1, 2)
    return Links(np.array(bundle, np.int64), apart, *_airings(instance, order))


def clashes_within_bundles(links: Links) -> Ints:
    """Pairs of tasks that must share an equipment and cannot; one at least for each such bundle."""
    by_bundle = np.argsort(links.bundle[links.task], kind="stable")
    before, after = by_bundle[:-1], by_bundle[1:]
    same_frequency = links.frequency[before] == links.frequency[after]
    too_soon = links.start[after] < np.where(same_frequency, links.end[before], links.ready[before])
    pairs = np.column_stack([links.task[before], links.task[after]])[too_soon]
    one, other = pairs.T
    clashing: Ints = pairs[(one != other) & (links.bundle[one] == links.bundle[other])]
    return clashing


def share_within_bundles(allowed: Flags, links: Links) -> Flags:
    """The equipment that each task's whole bundle may use."""
    by_bundle = np.argsort(links.bundle, kind="stable")
    firsts = np.searchsorted(links.bundle[by_bundle], np.arange(links.bundles))
    shared: Flags = np.logical_and.reduceat(allowed[by_bundle], firsts)
    shared[links.bundle[clashes_within_bundles(links)[:, 0]]] = False
    return shared[links.bundle]


def _starts(instance: Instance, tasks: Sequence[Task]) -> list[int]:
    """The starts within a cycle that begins with the first task, so that none wraps needlessly."""
    first = min((task.start for task in tasks), default=0)
    return [in_cycle(instance, task.start - first) for task in tasks]


def _number_bundles(tasks: int, ties: Sequence[tuple[int, int]]) -> list[int]:
    """Union-find, with the bundles numbered in the order of their first tasks."""
    parent = list(range(tasks))

    def root(j: int) -> int:
        while parent[j] != j:
            parent[j] = j = parent[parent[j]]
        return j

    for j, k in ties:
        parent[root(j)] = root(k)
    numbers: dict[int, int] = {}
    return [numbers.setdefault(root(j), len(numbers)) for j in range(tasks)]


def _airings(instance: Instance, order: Sequence[int]) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    codes: dict[object, int] = {}
    rows = []
    tasks = [instance.tasks[j] for j in order]
    for j, (task, start) in enumerate(zip(tasks, _starts(instance, tasks), strict=True)):
        end = start + task.end - task.start
        code = codes.setdefault(task.id if task.frequency is None else task.frequency, len(codes))
        rows.append((j, code, start, end, end + instance.changeover))
    if (cycle := instance.cycle) is not None:
        earlier = [(j, f, a - cycle, b - cycle, c - cycle) for j, f, a, b, c in rows if c > cycle]
        rows = earlier + rows
    owners, frequencies, *periods = zip(*rows, strict=True)
    starts, ends, ready = ranks(*periods)
    return np.array(owners), np.array(frequencies), starts, ends, ready
