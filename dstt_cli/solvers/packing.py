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
    """Whether bundles may be left out."""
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
        return np.zeros_like(self.sizes) if self.cheapest else self.sizes

    @cached_property
    def must_run(self) -> Flags:
        """The bundles that every schedule places."""
        return np.full(self.bundles, not self.optional) if self.required is None else self.required

    @cached_property
    def capacities(self) -> Ints:
        """How many equipment each column of `gains` stands for."""
        if self.classes is None:
            return np.ones(self.gains.shape[1], np.int64)
        return np.bincount(self.classes)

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
        if not self.optional or self.cheapest:
            return 0
        return int(self.gains.max(axis=1, initial=0).sum()) + 1

    @cached_property
    def nonzeros(self) -> int:
        """The size of its integer programme."""
        columns = (self.gains != FORBIDDEN).sum(axis=1)
        entries_per_column = np.diff(self.starts) + 1
        return int(columns @ entries_per_column)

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
        if not self.is_schedule(position):
            return -math.inf
        placed, gain = self.merit(position)
        left_out = len(self.bundle) - placed
        return gain - self.reward * left_out

    def part(self, bundles: Ints) -> "Packing":
        """The packing of these bundles alone, given in rising order."""
        new_number = np.full(self.bundles, -1)
        new_number[bundles] = np.arange(len(bundles))
        owners = np.repeat(new_number, np.diff(self.starts))
        # A clique remains if two or more of its members do.
        remains = np.bincount(self.cliques[owners >= 0], minlength=self.clique_count) > 1
        new_clique_number = np.cumsum(remains) - 1
        kept = (owners >= 0) & remains[self.cliques]
        starts, cliques = _grouped(
            owners[kept], new_clique_number[self.cliques[kept]], len(bundles)
        )
        bundle = new_number[self.bundle]
        joins = new_number[self.joins]
        return Packing(
            gains=self.gains[bundles],
            bundle=bundle[bundle >= 0],
            starts=starts,
            cliques=cliques,
            joins=joins[(joins >= 0).all(axis=1)],
            optional=self.optional,
            required=None if self.required is None else self.required[bundles],
            cheapest=self.cheapest,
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
        self.search = search
        self.packing = packing
        self.position = position
        """The best position of the packing, also while it is not yet a schedule."""
        self._score_bounds: dict[int, int] = {}
        """For each penalty that has been tried, the lowest bound on the score."""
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
            lowest = min(score, self._score_bounds.get(penalty, score))
            self._score_bounds[penalty] = math.floor(lowest)
            self._publish_bounds()

    def retract_bounds(self) -> None:
        """Forget all bounds, since one of them has been refuted."""
        with self.search.lock:
            self._score_bounds.clear()
            self.search.bound = self.search.problem.ceiling
            self.search.most_placed = None

    def _publish_bounds(self) -> None:
        search = self.search
        tasks = len(self.packing.bundle)
        placed = tasks if search.position is None else search.problem.merit(search.position)[0]
        for penalty, score in self._score_bounds.items():
            search.tighten_bound(score + penalty * (tasks - placed))
            if penalty and score < 0:
                # Gains are never negative, so only penalties can bring a score below 0.
                search.limit_placed(tasks + score // penalty)


def packing_of(problem: Problem, stopped: Callable[[], bool] = lambda: False) -> Packing:
    """The problem as set packing. Raises Stopped if that is asked for before it is done."""
    if problem.links is None:
        return _plain_packing(problem)
    return _linked_packing(problem, problem.links, stopped)


def _plain_packing(problem: Problem) -> Packing:
    """Each task is a bundle, and each maximal set of overlapping tasks is a clique."""
    first, last = clique_ranges(problem)
    lengths = last - first
    require_at_most(int(lengths.sum()), MAX_MEMBERS, "overlaps for this method")
    starts = np.concatenate([[0], np.cumsum(lengths)])
    # The ranges [first, last) of all tasks, one after the other.
    cliques = np.repeat(first - starts[:-1], lengths) + np.arange(starts[-1])
    return Packing(
        gains=problem.gains,
        bundle=np.arange(problem.tasks),
        starts=starts,
        cliques=cliques,
        joins=np.empty((0, 2), np.int64),
        optional=problem.optional,
    )


def _linked_packing(problem: Problem, links: Links, stopped: Callable[[], bool]) -> Packing:
    members = _bundle_cliques(links, stopped)
    if links.bundles <= _MOST_BUNDLES_TO_GROW:
        members = _grown(members, links.bundles, stopped)
    clique_numbers = np.repeat(np.arange(len(members)), [len(clique) for clique in members])
    owners = np.fromiter(chain.from_iterable(members), np.int64)
    starts, cliques = _grouped(owners, clique_numbers, links.bundles)
    required = None
    if problem.required is not None:
        required = np.bincount(links.bundle, weights=problem.required) > 0
    return Packing(
        gains=_bundle_gains(problem, links),
        bundle=links.bundle,
        starts=starts,
        cliques=cliques,
        joins=links.joins,
        optional=problem.optional,
        required=required,
        cheapest=problem.cheapest,
    )


def _bundle_gains(problem: Problem, links: Links) -> Ints:
    """The sum of each bundle's rows of gains."""
    starts, tasks = _grouped(links.bundle, np.arange(problem.tasks), links.bundles)
    sums: Ints = np.add.reduceat(problem.gains[tasks], starts[:-1])
    # The tasks of a bundle are forbidden the same equipment, so only those sums are negative.
    return sums.clip(min=FORBIDDEN)


def _bundle_cliques(links: Links, stopped: Callable[[], bool]) -> list[list[int]]:
    """The distinct sets of two or more bundles whose airings exclude each other."""
    # Listing the cliques is slow, so their size is checked beforehand as far as that is possible.
    moments = links.start[_closing(links)]
    begun = np.searchsorted(links.start, moments, side="right")
    done = np.searchsorted(np.sort(links.ready), moments, side="right")
    require_at_most(int((begun - done).sum()), MAX_MEMBERS, "overlaps among tasks")
    distinct: dict[frozenset[int], None] = {}  # A set that keeps its order.
    members = 0
    for airings in airing_cliques(links):
        if stopped():
            raise Stopped
        members += len(airings)
        require_at_most(members, MAX_MEMBERS, "overlaps among tasks")
        bundles = links.bundle[links.task[airings]]
        distinct[frozenset(bundles.tolist())] = None
    return [sorted(clique) for clique in distinct if len(clique) > 1]


def equal_columns(table: Ints | Flags) -> Ints:
    """A number for each column, which equal columns share."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(column.tobytes(), len(numbers)) for column in table.T])


def clique_ranges(problem: Problem) -> tuple[Ints, Ints]:
    """Without links, each task is in the maximal sets of overlapping tasks [first, last)."""
    # A set is complete with the last task that starts before some other ends.
    closing = np.unique(problem.next_compatible) - 1
    first = np.searchsorted(closing, np.arange(problem.tasks))
    last = np.searchsorted(closing, problem.next_compatible)
    return first, last


def airing_cliques(links: Links) -> Iterator[list[int]]:
    """Sets of airings that exclude each other. Any two that do so are together in some set."""
    starts, ends, ready = links.start.tolist(), links.end.tolist(), links.ready.tolist()
    frequencies = links.frequency.tolist()
    closing = _closing(links).tolist()
    busy: list[int] = []
    newcomers = set()  # The frequencies of the airings that have started since the last sets.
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
            # A new airing is in its frequency's top layer, which must meet all the deeper layers
            # of the other frequencies. None stands for a set with no frequency held at its top.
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
            neighbours[b] |= mask ^ (1 << b)
    return neighbours


def _grown(cliques: list[list[int]], bundles: int, stopped: Callable[[], bool]) -> list[list[int]]:
    """Each clique made maximal, which leaves fewer and tightens the linear programme.

    Series that never all air together can still clash two by two, on different days.
    """
    neighbours = neighbour_masks(cliques, bundles)
    grown: list[list[int]] = []
    holders = [0] * bundles  # For each bundle, a bit for every grown clique that it is in.
    for clique in sorted(cliques, key=len, reverse=True):
        if stopped():
            raise Stopped
        candidates = supersets = -1  # All bits are set.
        for b in clique:
            candidates &= neighbours[b]
            supersets &= holders[b]
        if supersets:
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
