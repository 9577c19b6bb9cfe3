"""The Lagrangian bound of a packing.

Drop the rule that an equipment takes at most one bundle of a clique, and charge a price for each
clique on each equipment instead. Every bundle then takes the equipment of highest gain less
prices. What they earn plus all the prices bounds every schedule, whatever the prices.

The choice of equipment is smoothed to a softmax, so that accelerated gradient steps come close to
the linear programme's bound.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from dstt_cli.model.problem import FORBIDDEN, Floats
from dstt_cli.solvers.packing import Packing

# A softmax weight below e to this power would be a slow subnormal number, and counts for nothing.
_LEAST_EXPONENT = -30


def membership(packing: Packing) -> "csr_array[np.float32]":
    """A row for each bundle, with a 1 for each clique that it is in."""
    entries = np.ones(len(packing.cliques), np.float32), packing.cliques, packing.starts
    return csr_array(entries, shape=(packing.bundles, packing.clique_count))


class CliquePrices:
    """Prices for a packing, and what follows from them."""

    def __init__(self, packing: Packing, penalty: int) -> None:
        """`penalty` is charged for each task that is left out and may be."""
        self.packing = packing
        equipment = packing.gains.shape[1]
        self._cliques_of = membership(packing)
        self._members_of = self._cliques_of.T.tocsr()
        self._gains = np.where(packing.gains == FORBIDDEN, -np.inf, packing.gains)
        self.leaving: Floats = np.where(packing.must_run, -np.inf, -penalty * packing.sizes)
        """What it is worth to leave each bundle out."""
        self._prices = np.zeros((packing.clique_count, equipment), np.float32)
        # A price moves the less, the more other prices its members also pay.
        coupling = self._members_of @ np.diff(packing.starts) / equipment
        self._rates = (1 / np.maximum(coupling, 2))[:, None].astype(np.float32)

    def descend(
        self, steps: int, smoothing: tuple[float, float], stopped: Callable[[], bool]
    ) -> None:
        """Take gradient steps in single precision, while the smoothing falls."""
        gains, leaving = self._gains.astype(np.float32), self.leaving.astype(np.float32)[:, None]
        prices = ahead = self._prices
        momentum = min(max(1 - 15 / steps, 0.9), 0.995)
        for width in np.geomspace(*smoothing, steps).tolist():
            if stopped():
                break
            net = gains - self._cliques_of @ ahead
            best = np.maximum(net.max(axis=1, keepdims=True), leaving)
            shares = np.exp(np.maximum((net - best) / width, _LEAST_EXPONENT))
            shares /= shares.sum(axis=1, keepdims=True) + np.exp((leaving - best) / width)
            excess = np.minimum(self._members_of @ shares - 1, 1)
            moved = np.maximum(ahead + width * self._rates * excess, 0)
            ahead = moved + momentum * (moved - prices)
            prices = moved
        self._prices = prices

    def net_gains(self) -> Floats:
        """Each bundle's gain on each equipment, less the prices that it pays there."""
        net: Floats = self._gains - self._cliques_of @ self._prices.astype(float)
        return net

    def bound(self) -> float:
        """No position has more gain, less the penalty for each task that it leaves out."""
        earnings = np.maximum(self.net_gains().max(axis=1), self.leaving)
        prices = math.fsum(self._prices.ravel().tolist())
        # Each earning is a float sum of at most `longest` prices and a gain.
        longest = int(np.diff(self.packing.starts).max()) + 2
        charged = (self._cliques_of @ self._prices.max(axis=1, initial=0).astype(float)).sum()
        rounding = longest * 2**-52 * (charged + np.abs(earnings).sum() + prices)
        return math.fsum([*earnings.tolist(), prices, rounding])
