"""A problem as set packing: bundles of tasks, and cliques of bundles that exclude each other.

This form holds every rule, links included, and knows nothing of time. HiGHS and the methods for
linked problems work on it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from dstt_cli.model.limits import require_at_most
from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Flags, Ints, Links, Problem
from dstt_cli.solvers.control import Search, Stopped

MAX_MEMBERS = 20_000_000
# Growing cliques takes a bit for each pair of bundles, and Python's time for each clique.
_MOST_BUNDLES_TO_GROW = 3_000


@dataclass(frozen=True)
class Packing:
    """Each bundle takes one equipment, and an equipment takes at most one bundle of each clique.

    A position of a packing has an equipment for each bundle.
    """

    gains: Ints
    """A row for each bundle."""
    bundle: Ints
    """The bundle of each of the problem's tasks."""
    starts: Ints
    cliques: Ints
    """Bundle b is in the cliques `cliques[starts[b]:starts[b + 1]]`."""
    joins: Ints
    """Pairs of bundles that share an equipment if both are placed."""
    optional: bool
    required: Flags | None = None
    """The bundles of an optional packing that must be placed all the same."""
    cheapest: bool = False
    """Whether only the gain counts, as in a Problem."""
    classes: Ints | None = None
    """Set by `merged`: the column of `gains` that stands for each of the station's equipment."""

    @property
    def bundles(self) -> int:
        """The number of bundles."""
        return len(self.gains)

    @cached_property
    def sizes(self) -> Ints:
        """The number of tasks in each bundle."""
        return np.bincount(self.bundle, minlength=self.bundles)

    @cached_property
    def counts(self) -> Ints:
        """What each bundle adds to the number of tasks placed, where that number matters."""
        return self.sizes * (not self.cheapest)

    @cached_property
    def must_run(self) -> Flags:
        """The bundles that every schedule places."""
        return np.full(self.bundles, not self.optional) if self.required is None else self.required

    @cached_property
    def capacities(self) -> Ints:
        """How many equipment each column of `gains` stands for."""
        alone = np.arange(self.gains.shape[1])
        return np.bincount(alone if self.classes is None else self.classes)

    @cached_property
    def clique_count(self) -> int:
        """The number of cliques."""
        return int(self.cliques.max(initial=-1)) + 1

    @cached_property
    def members(self) -> tuple[Ints, Ints]:
        """(starts, bundles): clique c is `bundles[starts[c]:starts[c + 1]]`."""
        owners = np.repeat(np.arange(self.bundles), np.diff(self.starts))
        return _grouped(self.cliques, owners, self.clique_count)

    @cached_property
    def partners(self) -> tuple[Ints, Ints]:
        """(starts, bundles): those that each bundle is joined to."""
        return _grouped(self.joins.ravel(), self.joins[:, ::-1].ravel(), self.bundles)

    @cached_property
    def reward(self) -> int:
        """What placing an optional task is worth: more than all gains together."""
        counted = self.optional and not self.cheapest
        return int(self.gains.max(axis=1, initial=0).sum()) + 1 if counted else 0

    @cached_property
    def nonzeros(self) -> int:
        """The size of its integer programme."""
        return int((self.gains != FORBIDDEN).sum(axis=1) @ (np.diff(self.starts) + 1))

    def merit(self, position: Ints) -> tuple[int, int]:
        """Tasks placed, then gain, as in `Problem.merit`."""
        placed = np.flatnonzero(position != LEFT_OUT)
        left_out = int(self.counts[position == LEFT_OUT].sum())
        return len(self.bundle) - left_out, int(self.gains[placed, position[placed]].sum())

    def is_schedule(self, position: Ints) -> bool:
        """Whether a position places every bundle that must run."""
        return LEFT_OUT not in position[self.must_run]

    def score(self, position: Ints) -> float:
        """The gain, less `reward` for each task left out; -inf if it is no schedule."""
        placed, gain = self.merit(position)
        left_out = len(self.bundle) - placed
        return gain - self.reward * left_out if self.is_schedule(position) else -math.inf

    def part(self, bundles: Ints) -> "Packing":
        """The packing of these bundles alone, given in rising order."""
        number = np.full(self.bundles, -1)
        number[bundles] = np.arange(len(bundles))
        owners = np.repeat(number, np.diff(self.starts))
        shared = np.bincount(self.cliques[owners >= 0], minlength=self.clique_count) > 1
        kept = (owners >= 0) & shared[self.cliques]
        cliques = (np.cumsum(shared) - 1)[self.cliques[kept]]
        tasks, joins = number[self.bundle], number[self.joins]
        return Packing(
            self.gains[bundles],
            tasks[tasks >= 0],
            *_grouped(owners[kept], cliques, len(bundles)),
            joins[(joins >= 0).all(axis=1)],
            self.optional,
            None if self.required is None else self.required[bundles],
            self.cheapest,
        )

    def merged(self, classes: Ints) -> "Packing":
        """The relaxation that knows only the class of a bundle's equipment.

        A class takes as many bundles of a clique as it has equipment, each at the best of their
        gains. Only the integer programme heeds that.
        """
        columns = [self.gains[:, classes == c].max(axis=1) for c in range(classes.max() + 1)]
        return replace(self, gains=np.column_stack(columns), classes=classes)

    def by_bundle(self, position: Ints) -> Ints:
        """A position of the problem as one of the packing."""
        packed = np.empty(self.bundles, np.int64)
        packed[self.bundle] = position
        if self.classes is not None:
            packed = np.where(packed == LEFT_OUT, LEFT_OUT, self.classes[packed])
        return packed


class PackingSearch:
    """A search as the methods on its packing see it. Several threads may share it.

    Those methods bound a score, which is the gain less a penalty for each task left out. What that
    says about the gain depends on how many tasks the best position places, and so is kept current.
    """

    def __init__(self, search: Search, packing: Packing, position: Ints) -> None:
        self.search, self.packing = search, packing
        self.position = position
        """The best position of the packing, also while it is not yet a schedule."""
        self._score_bounds: dict[int, int] = {}
        search.tighten_bound(search.problem.ceiling)
        search.offer(position[packing.bundle])
        self.offer(position)

    def over(self) -> bool:
        """Whether there is a proof, or the search is stopped."""
        return self.search.stopped or self.search.proven

    def offer(self, position: Ints) -> None:
        """Keep a position of the packing if it is better than the best so far."""
        search, packing = self.search, self.packing
        with search.lock:
            if packing.merit(position) > packing.merit(self.position):
                self.position = position
                search.offer(position[packing.bundle])
            if search.position is not None:
                self.position = packing.by_bundle(search.position)
            self._publish_bounds()

    def limit_score(self, penalty: int, score: float) -> None:
        """Record a proof that, at this penalty, no schedule scores more."""
        with self.search.lock:
            self._score_bounds[penalty] = math.floor(
                min(score, self._score_bounds.get(penalty, score))
            )
            self._publish_bounds()

    def retract_bounds(self) -> None:
        """Forget all bounds, since one of them has been refuted."""
        with self.search.lock:
            self._score_bounds.clear()
            self.search.bound, self.search.most_placed = self.search.problem.ceiling, None

    def _publish_bounds(self) -> None:
        search, tasks = self.search, len(self.packing.bundle)
        placed = tasks if search.position is None else search.problem.merit(search.position)[0]
        for penalty, score in self._score_bounds.items():
            search.tighten_bound(score + penalty * (tasks - placed))
            if penalty and score < 0:
                # Gains are never negative, so only penalties can bring a score below 0.
                search.limit_placed(tasks + score // penalty)


def packing_of(problem: Problem, stopped: Callable[[], bool] = lambda: False) -> Packing:
    """The problem as set packing. Raises Stopped if that is asked for before it is done."""
    if (links := problem.links) is None:
        first, last = clique_ranges(problem)
        require_at_most(int((last - first).sum()), MAX_MEMBERS, "overlaps for this method")
        starts = np.concatenate([[0], np.cumsum(last - first)])
        cliques = np.repeat(first - starts[:-1], last - first) + np.arange(starts[-1])
        alone, no_joins = np.arange(problem.tasks), np.empty((0, 2), np.int64)
        return Packing(problem.gains, alone, starts, cliques, no_joins, problem.optional)
    # Listing the cliques is slow, so their size is checked beforehand as far as that is possible.
    moments = links.start[_closing(links)]
    begun = np.searchsorted(links.start, moments, side="right")
    done = np.searchsorted(np.sort(links.ready), moments, side="right")
    require_at_most(int((begun - done).sum()), MAX_MEMBERS, "overlaps among tasks")
    order, firsts = np.argsort(links.bundle), np.cumsum(np.bincount(links.bundle))[:-1]
    # The tasks of a bundle are forbidden the same equipment.
    gains = np.add.reduceat(problem.gains[order], np.concatenate([[0], firsts])).clip(FORBIDDEN)
    sets, members = {}, 0
    for airings in airing_cliques(links):
        if stopped():
            raise Stopped
        require_at_most(members := members + len(airings), MAX_MEMBERS, "overlaps among tasks")
        sets[frozenset(links.bundle[links.task[airings]].tolist())] = True
    found = [sorted(clique) for clique in sets if len(clique) > 1]
    if links.bundles <= _MOST_BUNDLES_TO_GROW:
        found = _grown(found, links.bundles, stopped)
    numbers = np.repeat(np.arange(len(found)), [len(clique) for clique in found])
    owners = np.fromiter(chain.from_iterable(found), np.int64)
    required = None if problem.required is None else np.bincount(links.bundle, problem.required) > 0
    starts, cliques = _grouped(owners, numbers, links.bundles)
    rules = links.joins, problem.optional, required, problem.cheapest
    return Packing(gains, links.bundle, starts, cliques, *rules)


def equal_columns(table: Ints | Flags) -> Ints:
    """A number for each column, which equal columns share."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(column.tobytes(), len(numbers)) for column in table.T])


def clique_ranges(problem: Problem) -> tuple[Ints, Ints]:
    """Without links, each task is in the maximal sets of overlapping tasks [first, last)."""
    closing = np.unique(problem.next_compatible) - 1
    first = np.searchsorted(closing, np.arange(problem.tasks))
    return first, np.searchsorted(closing, problem.next_compatible)


def airing_cliques(links: Links) -> Iterator[list[int]]:
    """Sets of airings that exclude each other. Any two that do so are together in some set."""
    starts, ends, ready = links.start.tolist(), links.end.tolist(), links.ready.tolist()
    frequencies = links.frequency.tolist()
    closing = _closing(links).tolist()
    busy: list[int] = []
    newcomers = set()
    for k, now in enumerate(starts):
        busy.append(k)
        newcomers.add(frequencies[k])
        if not closing[k]:
            continue
        busy = [a for a in busy if ready[a] > now]
        # Airings on one frequency exclude each other only where they overlap. So each frequency
        # has layers of airings that do, the latest first, and gives one layer to each set.
        layers: dict[int, list[list[int]]] = defaultdict(list)
        for a in sorted(busy, key=lambda a: -ends[a]):
            own = layers[frequencies[a]]
            if own and ends[a] > max(starts[b] for b in own[-1]):
                own[-1].append(a)
            else:
                own.append([a])
        for depth in range(max(map(len, layers.values()))):
            for on_top in {f if depth and len(layers[f]) > 1 else None for f in newcomers}:
                yield [
                    a
                    for frequency, own in layers.items()
                    for a in own[0 if frequency == on_top else min(depth, len(own) - 1)]
                ]
        newcomers = set()


def _closing(links: Links) -> Flags:
    """The airings after whose start something ends. Until then, starts only add to a clique."""
    changes = np.unique([links.end, links.ready])
    next_change = changes[np.searchsorted(changes, links.start, side="right")]
    return np.append(links.start[1:] >= next_change[:-1], True)


def neighbour_masks(cliques: Iterable[Iterable[int]], bundles: int) -> list[int]:
    """For each bundle, a bit for every other that it shares a clique with."""
    neighbours = [0] * bundles
    for clique in map(list, cliques):
        mask = sum(1 << b for b in clique)
        for b in clique:
            neighbours[b] |= mask ^ 1 << b
    return neighbours


def _grown(cliques: list[list[int]], bundles: int, stopped: Callable[[], bool]) -> list[list[int]]:
    """Each clique made maximal, which leaves fewer and tightens the linear programme.

    Series that never all air together can still clash two by two, on different days.
    """
    neighbours = neighbour_masks(cliques, bundles)
    grown: list[list[int]] = []
    holders = [0] * bundles
    for clique in sorted(cliques, key=len, reverse=True):
        if stopped():
            raise Stopped
        candidates = covered = -1
        for b in clique:
            candidates, covered = candidates & neighbours[b], covered & holders[b]
        if covered:
            continue
        while candidates:
            clique.append(candidates.bit_length() - 1)
            candidates &= neighbours[clique[-1]]
        for b in clique:
            holders[b] |= 1 << len(grown)
        grown.append(clique)
    return grown


def _grouped(keys: Ints, items: Ints, count: int) -> tuple[Ints, Ints]:
    """(starts, items): those of key k are `items[starts[k]:starts[k + 1]]`."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))])
    return starts, np.ascontiguousarray(items[np.argsort(keys, kind="stable")], np.int64)
