"""The counting relaxation: HiGHS on classes of equipment, and a colouring of what it chooses.

Equal equipment make the integer programme symmetric, and so slow. The relaxation asks only which
class a bundle goes to, and that a class has enough equipment for each clique. It is far smaller,
and its optimum bounds every schedule. With all equipment in one class it bounds the number placed.

Its solution becomes a schedule once each bundle has one equipment of its class, which is a graph
colouring. In a linked problem there may be none, but mostly there is. If the equipment of each
class are equal, that schedule is then optimal.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Flags, Ints
from dstt_cli.model.randomness import Stream, derive_seed
from dstt_cli.solvers.baselines.first_fit import first_fit
from dstt_cli.solvers.mip.exact import branch_and_bound
from dstt_cli.solvers.packing import Packing, PackingSearch, equal_columns, neighbour_masks

# Classes that number more than this share of the equipment save too little.
_MOST_CLASSES = 0.75
# A colouring takes a bit for each pair of bundles.
_MOST_BUNDLES = 20_000
# It gives up after following this many chains without placing more tasks.
_PATIENCE = 100_000


class Classes:
    """The counting relaxations of a search that are worth solving, up to a size in nonzeros."""

    def __init__(self, best: PackingSearch, seed: int, most_nonzeros: int) -> None:
        self.best = best
        self.stream = Stream(derive_seed("colouring", seed))
        packing = best.packing
        self.models: list[Packing] = []
        """From the fewest classes to the most."""
        self.lose_nothing = False
        """Whether the last model merges only equal equipment."""
        if not most_nonzeros or packing.bundles > _MOST_BUNDLES:
            return
        equal = equal_columns(packing.gains)
        partitions = [equal]
        if packing.reward and LEFT_OUT in best.position:
            one_class = np.zeros_like(equal)
            equally_eligible = equal_columns(packing.gains == FORBIDDEN)
            partitions = [one_class, equally_eligible, equal]
        # Each partition refines the one before, so two with as many classes are the same.
        by_count = {int(classes.max()) + 1: classes for classes in partitions}
        for count, classes in by_count.items():
            if count <= _MOST_CLASSES * len(equal):
                model = packing.merged(classes)
                if model.nonzeros <= most_nonzeros:
                    self.models.append(model)
                    self.lose_nothing = classes is equal

    def solve(self, seconds: float) -> None:
        """Give each model this long, but one that loses nothing as long as it needs."""
        best = self.best
        for model in self.models:
            exact = self.lose_nothing and model is self.models[-1]
            placed, _ = best.packing.merit(best.position)
            more_might_fit = placed != best.search.most_placed
            if (exact or more_might_fit) and not best.over():
                realise = partial(self._realise, model)
                branch_and_bound(best, model, math.inf if exact else seconds, realise=realise)

    def _realise(self, model: Packing, chosen: Ints) -> Ints:
        """A position that has as many bundles as it can in the class that was chosen for them."""
        best, packing = self.best, self.best.packing
        held = best.position
        if model.merit(chosen) <= model.merit(model.by_bundle(held[packing.bundle])):
            return held
        allowed = (model.classes == chosen[:, None]) & (packing.gains != FORBIDDEN)
        position = colour(packing, allowed, held, self.stream, best.over)
        return first_fit(packing, best.over, position)


def colour(
    packing: Packing, allowed: Flags, start: Ints, stream: Stream, stopped: Callable[[], bool]
) -> Ints:
    """Place as many tasks as it can on allowed equipment, changing `start` only where it must.

    A bundle that finds no free equipment frees one by Kempe chains. Failing that, it takes the
    place of some others, which then try in their turn.
    """
    leader, allowed = _leaders(packing, allowed)
    graph = _Colouring(packing, leader, allowed)
    sizes = np.bincount(leader, packing.sizes, packing.bundles).tolist()
    waiting = []
    for b in np.flatnonzero(allowed.any(axis=1)).tolist():
        if start[b] not in graph.choices[b] or not graph.place_if_free(b, [int(start[b])]):
            waiting.append(b)
    waiting = [b for b in waiting if not graph.place_if_free(b, graph.choices[b])]
    fewest_missing = math.inf
    best_hosted = graph.hosted
    progress_at = 0
    while True:
        missing = sum(sizes[b] for b in waiting)
        if missing < fewest_missing:
            fewest_missing = missing
            best_hosted = graph.hosted.copy()
            progress_at = graph.effort
        if not waiting or graph.effort > progress_at + _PATIENCE or stopped():
            break
        waiting += graph.insert(waiting.pop(0), stream)
    position = np.full(packing.bundles, LEFT_OUT)
    for e, mask in enumerate(best_hosted):
        position[list(_members(mask))] = e
    return position[leader]


def _leaders(packing: Packing, allowed: Flags) -> tuple[Ints, Flags]:
    """Joined bundles move as one. Returns the one that stands for each, and where those may go."""
    leader = np.arange(packing.bundles)
    wanted = allowed.sum(axis=1) > 0
    for one, other in packing.joins[wanted[packing.joins].all(axis=1)]:
        leader[leader == leader[other]] = leader[one]
    shared = allowed & (leader == np.arange(packing.bundles))[:, None]
    np.logical_and.at(shared, leader, allowed)
    # Joined bundles that clash with each other have no place together.
    pairs = np.repeat(leader, np.diff(packing.starts)) * packing.clique_count + packing.cliques
    distinct, counts = np.unique(pairs, return_counts=True)
    shared[distinct[counts > 1] // max(packing.clique_count, 1)] = False
    return leader, shared


class _Colouring:
    """A partial colouring of the conflict graph. Sets of bundles are bits of Python integers."""

    def __init__(self, packing: Packing, leader: Ints, allowed: Flags) -> None:
        starts, members = packing.members
        cliques = (set(clique.tolist()) for clique in np.split(leader[members], starts[1:-1]))
        self.neighbours = neighbour_masks(cliques, packing.bundles)
        by_gain = np.argsort(-packing.gains, axis=1, kind="stable")
        self.choices: list[list[int]] = [
            order[may[order]].tolist() for order, may in zip(by_gain, allowed, strict=True)
        ]
        """The equipment that each bundle may use, the best first."""
        packed = np.packbits(~allowed.T, axis=1, bitorder="little")
        self.barred = [int.from_bytes(row.tobytes(), "little") for row in packed]
        """For each equipment, the bundles that may not use it."""
        self.hosted = [0] * allowed.shape[1]
        """For each equipment, the bundles that are on it."""
        self.effort = 0
        """The number of chains that it has tried."""

    def place_if_free(self, b: int, choices: list[int]) -> bool:
        """Put a bundle on the first of these equipment that is free, and say if there was one."""
        for e in choices:
            if not self.neighbours[b] & self.hosted[e]:
                self.hosted[e] |= 1 << b
                return True
        return False

    def insert(self, b: int, stream: Stream) -> list[int]:
        """Place a bundle, and return those that lost their place to it."""
        neighbours, hosted = self.neighbours[b], self.hosted
        if self.place_if_free(b, self.choices[b]):
            return []
        # Bundles are numbered by start. Around the end of a cycle, the highest numbers come first.
        count = len(self.neighbours)
        in_time = sorted(_members(neighbours), key=lambda other: (other - b + count // 2) % count)
        choices = stream.shuffle(self.choices[b].copy())
        for e in choices:
            if self._clear(e, in_time, stream.sample(len(hosted), len(hosted))):
                hosted[e] |= 1 << b
                return []
        e = min(choices, key=lambda e: (neighbours & hosted[e]).bit_count())
        displaced = neighbours & hosted[e]
        hosted[e] ^= displaced | (1 << b)
        self.effort += 1
        return list(_members(displaced))

    def _clear(self, e: int, bundles: list[int], others: list[int]) -> bool:
        """Move these bundles off an equipment in turn, without bringing back an earlier one."""
        earlier = 0
        for b in bundles:
            if self.hosted[e] & (1 << b):
                moved = any(self._swap(1 << b, e, f, earlier) for f in others if f != e)
                if not moved:
                    return False
            earlier |= 1 << b
        return True

    def _swap(self, chain: int, e: int, f: int, fixed: int) -> bool:
        """Swap two equipment on the Kempe chain of these bundles, unless it has a fixed one."""
        self.effort += 1
        hosted = self.hosted
        both = hosted[e] | hosted[f]
        fixed |= (hosted[e] & self.barred[f]) | (hosted[f] & self.barred[e])
        unseen = chain
        while unseen and not chain & fixed:
            b = unseen.bit_length() - 1
            found = self.neighbours[b] & both & ~chain
            chain |= found
            unseen = (unseen ^ (1 << b)) | found
        if chain & fixed:
            return False
        hosted[e] ^= chain
        hosted[f] ^= chain
        return True


def _members(mask: int) -> Iterator[int]:
    while mask:
        b = mask.bit_length() - 1
        yield b
        mask ^= 1 << b
