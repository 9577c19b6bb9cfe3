"""The part of a linked problem that is a plain problem in time, once a few bundles are held fixed.

With a cycle alone, those are the tasks that cross its end; with daily series, the same. The
tactics for plain problems do much better on the rest than annealing does.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import triu

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Flags, Ints, Links, Problem
from dstt_cli.solvers.auto.linked.clique_prices import membership
from dstt_cli.solvers.baselines.first_fit import first_fit
from dstt_cli.solvers.packing import Packing

# With fewer of the tasks free than this share, too little is left to gain.
_LEAST_FREE = 0.7
# Listing the clashes takes a step for each two members of each clique; more would take seconds.
_MOST_CLIQUE_PAIRS = 600_000_000


@dataclass(frozen=True)
class Unlinked:
    """The bundles that clash with one another only where their first airings do."""

    packing: Packing
    free: Flags
    next_compatible: Ints
    """By first airings, with a changeover after each."""

    @classmethod
    def of(cls, packing: Packing, links: Links) -> "Unlinked | None":
        """None if too few bundles are like that."""
        if (np.diff(packing.members[0]) ** 2).sum() > _MOST_CLIQUE_PAIRS:
            return None
        # Bundles are numbered by their first tasks, and this cycle's airings come last.
        firsts = len(links.task) - len(links.bundle) + np.unique(links.bundle, return_index=True)[1]
        next_compatible = np.searchsorted(links.start[firsts], links.ready[firsts])
        cliques = membership(packing)
        clashes = triu(cliques @ cliques.T, k=1, format="coo")
        pairs = np.column_stack([clashes.row, clashes.col])
        other = np.concatenate([pairs[pairs[:, 1] >= next_compatible[pairs[:, 0]]], packing.joins])
        # Of each pair that clashes in another way, hold the one that is in more such pairs.
        degrees = np.bincount(other.ravel(), minlength=packing.bundles)
        free = np.ones(packing.bundles, bool)
        for pair in other[np.argsort(-degrees[other].max(axis=1), kind="stable")].tolist():
            if free[pair[0]] and free[pair[1]]:
                free[max(pair, key=degrees.__getitem__)] = False
        free[packing.joins.ravel()] = False
        enough = packing.sizes[free].sum() >= _LEAST_FREE * len(packing.bundle)
        return cls(packing, free, next_compatible) if enough else None

    def with_held_placed(self, position: Ints, stopped: Callable[[], bool]) -> Ints:
        """A copy of the position; or, if it leaves out a bundle that is to be held, those alone."""
        held = np.flatnonzero(~self.free)
        if self.packing.optional or LEFT_OUT not in position[held]:
            return position.copy()
        alone = np.full(self.packing.bundles, LEFT_OUT)
        alone[held] = first_fit(self.packing.part(held), stopped)
        return alone

    def around(self, position: Ints) -> tuple[Problem, Ints]:
        """The plain problem of the free bundles, with the others where this position has them.

        Returns it with the bundle of each of its tasks.
        """
        packing, free = self.packing, self.free.copy()
        # Neighbours on one frequency may be closer than the plain problem allows, and so stay.
        placed = np.flatnonzero(free & (position != LEFT_OUT))
        by_equipment = placed[np.argsort(position[placed], kind="stable")]
        before, after = by_equipment[:-1], by_equipment[1:]
        close = (position[before] == position[after]) & (after < self.next_compatible[before])
        free[before[close]] = free[after[close]] = False

        held = np.flatnonzero(~free & (position != LEFT_OUT))
        on = np.zeros(packing.gains.shape, np.float32)
        on[held, position[held]] = 1
        cliques = membership(packing)
        barred = cliques @ (cliques.T @ on) > 0
        gains = np.where(barred, FORBIDDEN, packing.gains)
        bundles = np.flatnonzero(free)
        return Problem(gains, self.next_compatible, packing.optional).part(bundles), bundles
