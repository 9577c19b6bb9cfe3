"""Greedy on a packing, in plain NumPy: a first schedule with nothing to compile."""

from collections.abc import Callable

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints
from dstt_cli.solvers.packing import Packing


def first_fit(packing: Packing, stopped: Callable[[], bool]) -> Ints:
    """Each bundle in turn on its best free equipment. Without links, this is greedy's position."""
    taken = np.zeros((packing.clique_count, packing.gains.shape[1]), bool)
    position = np.full(packing.bundles, LEFT_OUT)
    starts, (first_partner, partners) = packing.starts.tolist(), packing.partners
    for b, gains in enumerate(packing.gains):
        if stopped():
            break
        cliques = packing.cliques[starts[b] : starts[b + 1]]
        barred = np.logical_or.reduce(taken[cliques])
        for e in (
            position[partners[first_partner[b] : first_partner[b + 1]]] if len(partners) else ()
        ):
            if e != LEFT_OUT:
                barred[:e] = barred[e + 1 :] = True
        open_gains = np.where(barred, FORBIDDEN, gains)
        if open_gains[best := open_gains.argmax()] != FORBIDDEN:
            position[b], taken[cliques, best] = best, True
    return position
