"""HiGHS on the core of a packing: the pairs of bundle and equipment of low reduced cost.

A pair's reduced cost is how far its net gain is below its bundle's best. A schedule that uses the
pair is at least that far below the Lagrangian bound. So a narrow core soon gives a good schedule,
and one that is as wide as the gap gives a proof, with a fraction of the columns.
"""

import math
from dataclasses import replace

import numpy as np

from dstt_cli.model.problem import FORBIDDEN
from dstt_cli.solvers.auto.linked.clique_prices import CliquePrices
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.mip.exact import branch_and_bound

# The width of each narrow core, as a share of a typical gain, and the seconds that it may take.
_NARROW_CORES = (0.02, 1.5), (0.05, 1.5)
# A core that could give a proof is taken in place of one up to this many times narrower.
_NEAR_ENOUGH = 2
# Covers the rounding of the net gains, as a share of the bound.
_MARGIN = 1e-9


def solve_cores(search: Search, prices: CliquePrices, typical_gain: float) -> None:
    """Solve ever wider cores, the last of which holds every better schedule. None is optional."""
    packing, net, bound = prices.packing, prices.net_gains(), prices.bound()
    reduced_costs = net.max(axis=1, keepdims=True) - net
    for share, seconds in (*_NARROW_CORES, (math.inf, math.inf)):
        if search.stopped or search.proven:
            return
        position, width = search.position, share * typical_gain
        if position is not None and bound - search.problem.gain(position) <= _NEAR_ENOUGH * width:
            width, seconds = bound - search.problem.gain(position), math.inf
        inside = reduced_costs <= width + _MARGIN * abs(bound)
        if position is not None:
            inside[packing.bundle, position] = True
        core = replace(packing, gains=np.where(inside, packing.gains, FORBIDDEN))
        branch_and_bound(search, core, seconds, position, outside=bound - width)
