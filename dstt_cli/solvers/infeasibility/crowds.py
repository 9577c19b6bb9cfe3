"""Crowds: bundles that all exclude each other, and between them can use too few equipment."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Ints
from dstt_cli.solvers.infeasibility.hall_check import Matching
from dstt_cli.solvers.packing import Packing


@dataclass(frozen=True)
class Crowd:
    """Such bundles, and how many of them must go without equipment."""

    bundles: Ints
    lacking: int


def worst_crowd(packing: Packing, stopped: Callable[[], bool]) -> Crowd | None:
    """Hall's check on each clique: the crowd that lacks the most equipment, if there is any."""
    allowed, (starts, members) = packing.gains != FORBIDDEN, packing.members
    choices, worst = allowed.sum(axis=1), None
    for clique in np.split(members, starts[1:-1]):
        if stopped():
            break
        if len(clique) - choices[clique].min(initial=len(clique)) > (worst.lacking if worst else 0):
            matching = Matching(allowed[clique])
            failures = [rows for k in range(len(clique)) if (rows := matching.add(k))]
            if len(failures) > (worst.lacking if worst else 0):
                worst = Crowd(clique[sorted(set().union(*failures))], len(failures))
    return worst
