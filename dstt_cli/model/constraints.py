"""An instance's rules as arrays: which equipment may take each task, and which tasks clash.

Values play no part here. `reduction.py` adds them, and explanations work without them.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dstt_cli.model.airings import Past
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.once import Once
from dstt_cli.model.problem import LEFT_OUT, Flags, Ints, Links
from dstt_cli.model.rules import (
    Rule,
    changeover_between,
    continuations,
    has_power_for,
    in_cycle,
    rules_of,
    series_of,
)
from dstt_cli.model.schedule import Assignment


@dataclass(frozen=True)
class Constraints:
    """The rules for some or all of an instance's tasks.

    Every array has the tasks in start order; `order` gives the instance's index of each.
    """

    instance: Instance
    among: Sequence[int] | None = None
    """The tasks that are to be placed, in rising order; None for all. The others are left out."""
    once: Once | None = None
    """If given, time does not wrap round, series may part, and neighbouring cycles are fixed."""
    past: Past | None = None
    """If given, its tasks are not to be placed either. They only bar equipment to the others."""

    @property
    def cycle(self) -> int | None:
        """The periods after which the schedule that is sought repeats, if it does."""
        return None if self.once else self.instance.cycle

    @cached_property
    def rules(self) -> frozenset[Rule]:
        """The rules that play a part."""
        rules = rules_of(self.instance)
        return rules - {Rule.SERIES, Rule.CYCLE} | {Rule.ONCE} if self.once else rules

    @cached_property
    def order(self) -> Ints:
        """Task indices by start, and in input order among equal starts."""
        among = range(len(self.instance.tasks)) if self.among is None else self.among
        if self.past:
            among = [j for j in among if j not in self.past.aired]
        return np.array(sorted(among, key=self._all_starts.__getitem__), np.int64)

    @cached_property
    def tasks(self) -> list[Task]:
        """The tasks themselves."""
        return [self.instance.tasks[j] for j in self.order.tolist()]

    @cached_property
    def starts(self) -> list[int]:
        """Each task's start, counted from the beginning of the schedule or of its cycle."""
        return [self._all_starts[j] for j in self.order.tolist()]

    def assignment(self, position: Ints) -> tuple[int | None, ...]:
        """A position as an equipment index for each of the instance's tasks, in input order."""
        codes = np.full(len(self.instance.tasks), LEFT_OUT)
        codes[self.order] = position
        for j, e in self.past.aired.items() if self.past else ():
            codes[j] = LEFT_OUT if e is None else e
        return tuple([None if e == LEFT_OUT else e for e in codes.tolist()])

    def position(self, assignment: Assignment) -> Ints:
        """The inverse of `assignment`."""
        return np.array([LEFT_OUT if e is None else e for e in assignment], np.int64)[self.order]

    def eligible(self) -> Flags:
        """A row for each task, which is true for the equipment that may take it."""
        eligible = self.suitable()
        if self.instance.outages:
            eligible &= self.clear_of_outages()
        if self.once:
            eligible &= self.fitting_neighbours()
        if self.past:
            eligible &= self.fitting_the_past()
        return eligible

    def suitable(self) -> Flags:
        """The equipment that each task's band, power, pin and list of allowed equipment permit."""
        instance, tasks, equipment = self.instance, self.tasks, range(len(self.instance.equipment))
        usable = ~np.isnan(np.array(instance.value_matrix, dtype=float))
        suitable: Flags = np.ascontiguousarray(usable.T)[[task.band for task in tasks]]
        if instance.equipment_power:
            by_power = defaultdict(list)
            for j, task in enumerate(tasks):
                by_power[task.power].append(j)
            for alike in by_power.values():
                suitable[alike] &= [has_power_for(instance, e, tasks[alike[0]]) for e in equipment]
        for j, task in enumerate(tasks):
            if task.equipment is not None:
                _keep_only(suitable[j], task.equipment)
            if task.allowed is not None:
                suitable[j] &= np.bincount(task.allowed, minlength=len(equipment)) > 0
        return suitable

    def clear_of_outages(self) -> Flags:
        """The equipment that has no outage while each task is on the air."""
        instance = self.instance
        clear = np.ones((len(self.tasks), len(instance.equipment)), bool)
        if not (instance.outages and self.tasks):
            return clear
        spans = []
        for task in self.tasks:
            first = in_cycle(instance, task.start)
            spans.append((first, first + task.end - task.start))
        # A task that starts in the first cycle may meet an outage of the one before or after.
        shifts = (0,) if instance.cycle is None else (-instance.cycle, 0, instance.cycle)
        outages = []
        for outage in instance.outages:
            for shift in shifts:
                first = in_cycle(instance, outage.start) + shift
                outages.append((outage.equipment, first, first + outage.end - outage.start))
        equipment, *edges = zip(*outages, strict=True)
        starts, ends, out_from, out_until = _ranks(*zip(*spans, strict=True), *edges)
        outages_of = defaultdict(list)
        for k, e in enumerate(equipment):
            outages_of[e].append(k)
        for e, own in outages_of.items():
            clear[:, e] = _count_overlaps(starts, ends, out_from[own], out_until[own]) == 0
        return clear

    def fitting_neighbours(self) -> Flags:
        """The equipment on which each task fits the kept plan of the cycles before and after."""
        instance = self.once.with_others(self.instance) if self.once else self.instance
        fitting = np.ones((len(instance.tasks), len(instance.equipment)), bool)
        if self.once is None or instance.cycle is None:
            return fitting[self.order]
        kept = self.once.kept
        starts = [(task.start - self.once.start) % instance.cycle for task in instance.tasks]
        by_start = sorted(range(len(starts)), key=starts.__getitem__)
        # Where the end of one cycle reaches into the next, either task may be the kept one.
        for late, task in enumerate(instance.tasks):
            overhang = starts[late] + task.end - task.start - instance.cycle
            reach = bisect_left(by_start, overhang + instance.changeover, key=starts.__getitem__)
            for early in by_start[:reach]:
                changeover = changeover_between(instance, task, instance.tasks[early])
                if early != late and starts[early] < overhang + changeover:
                    for own, neighbour in ((late, early), (early, late)):
                        if neighbour in kept:
                            fitting[own, kept[neighbour]] = False
        for late, early in continuations(self.instance):
            if starts[early] < starts[late]:
                for own, neighbour in ((late, early), (early, late)):
                    if neighbour in kept:
                        _keep_only(fitting[own], kept[neighbour])
        return fitting[self.order]

    def fitting_the_past(self) -> Flags:
        """The equipment that what has started leaves to each task."""
        instance = self.instance
        fitting = np.ones((len(self.tasks), len(instance.equipment)), bool)
        if self.past is None:
            return fitting
        for j, e in self.past.aired.items():
            if e is None:
                continue
            aired = instance.tasks[j]
            end = self._all_starts[j] + aired.end - aired.start
            for k in range(bisect_left(self.starts, end + instance.changeover)):
                if self.starts[k] < end + changeover_between(instance, aired, self.tasks[k]):
                    fitting[k, e] = False
        for k, j in enumerate(self.order.tolist()):
            if j in self.past.following:
                _keep_only(fitting[k], self.past.following[j])
        return fitting

    @cached_property
    def next_compatible(self) -> Ints:
        """For each task, the first that may follow it on one equipment.

        A task whose frequency no other has is always followed by a changeover, which therefore
        just makes it longer. Other changeovers, and clashes across the end of a cycle, are links.
        """
        users = Counter(task.frequency for task in self.instance.tasks)
        del users[None]
        ends = (
            start + task.end - task.start + self.instance.changeover * (users[task.frequency] < 2)
            for start, task in zip(self.starts, self.tasks, strict=True)
        )
        return np.array([bisect_left(self.starts, end) for end in ends], np.int64)

    def links(self, optional: bool) -> Links:
        """The links among the tasks, of which there must be at least one."""
        place = {j: k for k, j in enumerate(self.order.tolist())}
        series = () if self.once else series_of(self.instance).values()
        members = ([place[j] for j in own if j in place] for own in series)
        ties = [(own[0], j) for own in members for j in own[1:]]
        joins = [
            (place[j], place[k])
            for j, k in continuations(self.instance)
            if j in place and k in place
        ]
        if self.once:
            joins = [(j, k) for j, k in joins if j < k]
        # Where every task is placed, a continuous broadcast ties its two tasks as a series does.
        bundle = _number_bundles(len(place), ties if optional else ties + joins)
        apart = sorted({(bundle[j], bundle[k]) for j, k in joins if bundle[j] != bundle[k]})
        pairs = np.array(apart, np.int64).reshape(-1, 2)
        return Links(np.array(bundle, np.int64), pairs, *self._airings())

    def required(self) -> list[int]:
        """The instance's tasks that may not be left out, with the rest of their series."""
        tasks = self.instance.tasks
        series = set() if self.once else {task.series for task in tasks if task.required} - {None}
        required = [j for j, task in enumerate(tasks) if task.required or task.series in series]
        return [j for j in required if j not in self.past.aired] if self.past else required

    @cached_property
    def _all_starts(self) -> list[int]:
        # A cycle is taken to begin with the first task, so that none wraps round needlessly.
        first = min((task.start for task in self.instance.tasks), default=0)
        first = self.once.start if self.once else first
        return [in_cycle(self.instance, task.start - first) for task in self.instance.tasks]

    def _airings(self) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        codes: dict[object, int] = {}
        rows = []
        for j, (task, start) in enumerate(zip(self.tasks, self.starts, strict=True)):
            end = start + task.end - task.start
            key = task.id if task.frequency is None else task.frequency
            ready = end + self.instance.changeover
            rows.append((j, codes.setdefault(key, len(codes)), start, end, ready))
        cycle = self.cycle
        if cycle is not None:
            wrapping = (row for row in rows if row[-1] > cycle)
            rows = [(j, f, a - cycle, b - cycle, c - cycle) for j, f, a, b, c in wrapping] + rows
        owners, frequencies, *periods = zip(*rows, strict=True)
        starts, ends, readies = _ranks(*periods)
        return np.array(owners), np.array(frequencies), starts, ends, readies


def reserve_pins(eligible: Flags, constraints: Constraints) -> None:
    """Keep other tasks off a pinned task's equipment, so that no solver walks into it."""
    pinned = defaultdict(list)
    for j, task in enumerate(constraints.tasks):
        if task.equipment is not None:
            pinned[task.equipment].append(j)
    everyone, following = np.arange(len(eligible)), constraints.next_compatible
    for e, tasks in pinned.items():
        clashes = _count_overlaps(everyone, following, np.array(tasks), following[tasks])
        clashes[tasks] -= 1
        eligible[:, e] &= clashes == 0


def clashes_within_bundles(links: Links) -> Ints:
    """Pairs of tasks that must share an equipment and cannot: at least one for each such bundle."""
    by_bundle = np.argsort(links.bundle[links.task], kind="stable")
    before, after = by_bundle[:-1], by_bundle[1:]
    same_frequency = links.frequency[before] == links.frequency[after]
    too_soon = links.start[after] < np.where(same_frequency, links.end[before], links.ready[before])
    pairs = np.column_stack([links.task[before], links.task[after]])[too_soon]
    one, other = pairs.T
    clashing: Ints = pairs[(one != other) & (links.bundle[one] == links.bundle[other])]
    return clashing


def share_within_bundles(eligible: Flags, links: Links) -> Flags:
    """The equipment that each task's whole bundle may use."""
    by_bundle = np.argsort(links.bundle, kind="stable")
    firsts = np.searchsorted(links.bundle[by_bundle], np.arange(links.bundles))
    shared: Flags = np.logical_and.reduceat(eligible[by_bundle], firsts)
    shared[links.bundle[clashes_within_bundles(links)[:, 0]]] = False
    return shared[links.bundle]


def _keep_only(row: Flags, e: int) -> None:
    row[:e] = row[e + 1 :] = False


def _ranks(*columns: Sequence[int]) -> list[Ints]:
    """Periods of any magnitude as small numbers in the same order."""
    rank = {period: k for k, period in enumerate(sorted(set().union(*columns)))}
    return [np.array([rank[period] for period in column], np.int64) for column in columns]


def _count_overlaps(starts: Ints, ends: Ints, other_starts: Ints, other_ends: Ints) -> Ints:
    """For each span, how many of the other spans it overlaps."""
    begun = np.searchsorted(np.sort(other_starts), ends)
    return begun - np.searchsorted(np.sort(other_ends), starts, side="right")


def _number_bundles(tasks: int, ties: Sequence[tuple[int, int]]) -> list[int]:
    """Each task's bundle, by union-find. Bundles are numbered in the order of their first tasks."""
    parent = list(range(tasks))

    def root(j: int) -> int:
        while parent[j] != j:
            parent[j] = j = parent[parent[j]]
        return j

    for j, k in ties:
        parent[root(j)] = root(k)
    numbers: dict[int, int] = {}
    return [numbers.setdefault(root(j), len(numbers)) for j in range(tasks)]
