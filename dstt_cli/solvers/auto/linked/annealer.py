"""The cooling schedule of the annealing, and its arrays."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstt_cli.model.problem import LEFT_OUT, Floats, Ints, Problem
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.linked.kempe import CANDIDATES, anneal, neighbour_words
from dstt_cli.solvers.packing import Packing

# These are shares of a typical bundle's gain. First the temperatures: while there is no schedule
# yet, and then from hot to cold. A hotter start leaves less time for those at which value is won.
_SEEKING, _HOT, _COLD = 0.2, 0.1, 0.01
# Equipment whose net gain is this much below a bundle's best is tried e times less often.
_CANDIDATE_SPREAD = 0.2
# A bundle left out is worth this much less than its best net gain: at first, and once cold.
_LEFT_OUT_COST = 0.3, 1.0
# What it loses with each failure to be placed, and the share of that which a step forgives.
_URGENCY, _FORGIVEN = 2e-4, 0.01
PENALTY = 6
"""An optional task that is left out costs this many typical tasks' gains."""
# A chain that has lost this much seldom wins it back, and following it takes most of the time.
_PATIENCE = 0.2
# While there is no schedule, that cost grows tenfold over this many steps, again and again.
_SEEKING_STEPS = 100
# Moves at one temperature: some hundredths of a second, after which a stop is noticed.
_MOVES_A_STEP = 100_000


@dataclass(frozen=True)
class Scales:
    """The size of the gains that matter: of a typical bundle's, and of its value alone."""

    coarse: float
    fine: float

    @classmethod
    def of(cls, problem: Problem, packing: Packing) -> "Scales":
        """They differ only where staying in place earns a bonus."""
        gains = packing.gains.clip(0)
        tops = gains.max(axis=1), (gains % problem.bonus if problem.bonus else gains).max(axis=1)
        coarse, fine = (float(np.median(top[top > 0])) if top.any() else 1.0 for top in tops)
        return cls(coarse, fine)


class Annealer:
    """One thread's annealing."""

    def __init__(self, packing: Packing, scales: Scales, stream: Stream) -> None:
        self.packing, self.scales, self.stream = packing, scales, stream
        words = neighbour_words(packing.starts, packing.cliques, *packing.members)
        self._graph = (*words, *packing.partners)

    def cool(
        self,
        start: Ints,
        net_gains: Floats,
        least_worth: Floats,
        steps: int,
        deadline: float,
        hand_in: Callable[[Ints], bool],
    ) -> None:
        """Anneal from hot to cold, in this many steps or by the deadline, whichever is sooner.

        Where every task must be placed, the cooling begins only once they all have been.
        `hand_in` gets the best position after each step, and says whether to go on.
        """
        packing, coarse = self.packing, self.scales.coarse
        if packing.optional and LEFT_OUT in start:
            # Which tasks are left out is settled first, at temperatures on the scale of a penalty.
            coarse *= 1 + PENALTY
        state, best = _state_of(packing, start), start.copy()
        merit = np.array(packing.merit(start))
        scratch = *np.empty((2, packing.bundles), np.int64), np.zeros_like(state[1][0])
        top = np.maximum(net_gains.max(axis=1), least_worth)
        candidates = _candidates(net_gains, _CANDIDATE_SPREAD * coarse)
        bulk = np.sqrt(packing.sizes / np.median(packing.sizes))
        urgency, extra = _URGENCY * coarse, np.zeros(packing.bundles)
        began, held = time.monotonic(), 0.0
        for step in range(steps):
            spent = max(step / steps, (time.monotonic() - began) / max(deadline - began, 1e-9))
            seeking = not packing.optional and merit[0] < len(packing.bundle)
            held = spent if seeking else held
            cooled = min((spent - held) / max(1 - held, 1e-9), 1)
            temperature = _between(_HOT * coarse, _COLD * self.scales.fine, cooled)
            temperature = _SEEKING * coarse if seeking else temperature
            cost = _between(*_LEFT_OUT_COST, cooled)
            cost *= 1 + 10 * (step / _SEEKING_STEPS % 1) if seeking else 1
            plain = np.maximum(top - cost * coarse * bulk, least_worth)
            worth = np.maximum(plain - extra, least_worth)
            rules = packing.gains, packing.sizes, self._graph, candidates
            heat = (
                temperature,
                _PATIENCE * coarse,
                urgency,
                min(_MOVES_A_STEP, 2000 * packing.gains.size),
            )
            anneal(
                *rules, state, scratch, worth, least_worth, *heat, self.stream.bits(), best, merit
            )
            extra = (plain - worth) * (1 - _FORGIVEN)
            if not hand_in(best.copy()) or spent >= 1:
                return


def _between(first: float, last: float, share: float) -> float:
    return float(first * (last / first) ** share)


def _state_of(packing: Packing, position: Ints) -> tuple[NDArray[Any], ...]:
    bundles, placed = packing.bundles, np.flatnonzero(position != LEFT_OUT)
    hosted = np.zeros((packing.gains.shape[1], bundles // 64 + 1), np.uint64)
    bits = np.uint64(1) << (placed % 64).astype(np.uint64)
    np.bitwise_or.at(hosted, (position[placed], placed // 64), bits)
    waiting = np.argsort(position != LEFT_OUT, kind="stable")
    totals = np.array([*packing.merit(position), bundles - len(placed)])
    return position.copy(), hosted, waiting, np.argsort(waiting), totals


def _candidates(net_gains: Floats, spread: float) -> NDArray[np.uint16]:
    """For each bundle, a table of equipment in proportion to a softmax of their net gains."""
    best = net_gains.max(axis=1, keepdims=True, initial=np.finfo(np.float32).min)
    # No equipment that a bundle may use is ruled out altogether.
    weights = np.exp(np.maximum((net_gains - best) / spread, -4)) * (net_gains > -np.inf)
    shares = np.cumsum(weights + 1e-12, axis=1)
    ends = np.rint(shares / shares[:, -1:] * CANDIDATES).astype(np.int64)
    counts = np.diff(ends, axis=1, prepend=0)
    equipment = np.tile(np.arange(net_gains.shape[1], dtype=np.uint16), len(net_gains))
    return np.repeat(equipment, counts.ravel()).reshape(-1, CANDIDATES)
