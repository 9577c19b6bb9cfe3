"""Greedy on a packing, in plain NumPy: a first schedule with nothing to compile."""

from collections.abc import Callable

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.packing import Packing, PackingSearch


def first_fit(packing: Packing, stopped: Callable[[], bool], start: Ints | None = None) -> Ints:
    """Each bundle in turn on its best free equipment. Without links, this is greedy's position.

    The bundles that `start` places stay where they are.
    """
    taken = np.zeros((packing.clique_count, packing.gains.shape[1]), bool)
    position = np.full(packing.bundles, LEFT_OUT) if start is None else start.copy()
    starts = packing.starts.tolist()
    first_partner, partners = packing.partners
    for b in np.flatnonzero(position != LEFT_OUT).tolist():
        taken[packing.cliques[starts[b] : starts[b + 1]], position[b]] = True
    for b in np.flatnonzero(position == LEFT_OUT).tolist():
        if stopped():
            break
        cliques = packing.cliques[starts[b] : starts[b + 1]]
        barred = np.logical_or.reduce(taken[cliques])
        if len(partners):
            for e in position[partners[first_partner[b] : first_partner[b + 1]]]:
                if e != LEFT_OUT:  # A placed partner bars every equipment but its own.
                    barred[:e] = barred[e + 1 :] = True
        open_gains = np.where(barred, FORBIDDEN, packing.gains[b])
        best = open_gains.argmax()
        if open_gains[best] != FORBIDDEN:
            position[b] = best
            taken[cliques, best] = True
    return position


def start_from_first_fit(search: Search, packing: Packing) -> PackingSearch:
    """Give a search its first position. Required tasks stay where the search already has them."""
    start = None
    if packing.required is not None and search.position is not None:
        start = packing.by_bundle(search.position)
    return PackingSearch(search, packing, first_fit(packing, lambda: search.stopped, start))
