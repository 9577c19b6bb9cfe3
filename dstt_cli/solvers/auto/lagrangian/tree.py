"""Best-first branch and bound on a segment, with the Lagrangian bound at each node.

A task's options are its equipment and being left out. A branching divides the options of one task
in two, so that the linear programme's solution has about half of the task on either side. The
task is chosen by pseudo-costs, and near the root by trying several (strong branching).
"""

import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Flags, Floats, Ints, Problem
from dstt_cli.runtime.compiled.signatures import Float32Matrix, Float32Vector
from dstt_cli.runtime.stop_flag import StopFlag
from dstt_cli.solvers.auto.lagrangian.beam import beam_search
from dstt_cli.solvers.auto.lagrangian.bound import Relaxation, lower_multipliers, relax
from dstt_cli.solvers.auto.lagrangian.segments import Segment

# The descents at the root, for a child, and to recover a node's flows. With longer ones each
# node's bound is tighter, but there is time for fewer nodes.
_ROOT_STEPS = 500
_CHILD_STEPS = 70
_FLOW_STEPS = 10
# The smoothing falls by this factor during a descent.
_FALL = 16
# Strong branching tries _CANDIDATES tasks at the root, and half as many after a half-life, which is
# counted in branchings.
_CANDIDATES = 8
_CANDIDATES_HALF_LIFE = 10
# The prior of a pseudo-cost: an untried task counts as _OPTIMISM times the mean.
_OPTIMISM = 1.2
_PRIOR_WEIGHT = 0.15
# Where no task is more evenly divided than _NEARLY_WHOLE, a beam often settles the node.
_NEARLY_WHOLE = 0.1
_BEAM_WIDTH = 300
# Scores are whole numbers; this keeps a beam's float noise from cutting one off.
_MARGIN = 0.01
# What a node takes besides its multipliers.
_NODE_BYTES = 600

_Decision = tuple[int, Flags]
"""A task, and the options that it keeps."""


class _Node(NamedTuple):
    """Ordered so that a heap yields the highest bound first."""

    negated_bound: float
    ticket: int
    multipliers: Float32Vector
    decisions: tuple[_Decision, ...]


class Tree:
    """The open nodes of a segment. At any moment, `bound` holds for all of its positions."""

    def __init__(self, segment: Segment, memory: float) -> None:
        self.segment = segment
        self.best = -math.inf
        """The highest score of a position that it has seen."""
        self.steps = 0
        """The steps of all its descents."""
        self._most_nodes = max(2, int(memory / (4 * segment.problem.tasks + _NODE_BYTES)))
        self._forgotten = -math.inf
        """The highest bound of a node that was dropped to save memory."""
        self._tickets = itertools.count()
        self._open: list[_Node] = []
        self._branchings = 0
        self._pseudo_costs = _PseudoCosts(segment.problem)
        self._push(relax(segment.problem, segment.multipliers), math.inf, ())

    @property
    def bound(self) -> float:
        """No position of the segment scores more."""
        top = -self._open[0].negated_bound if self._open else -math.inf
        return max(self.best, self._forgotten, float(np.floor(top + _MARGIN)))

    @property
    def finished(self) -> bool:
        """Whether no more branching can lower the bound."""
        return self.bound <= max(self.best, self._forgotten)

    def offer(self, position: Ints) -> None:
        """Take note of a position, so that nodes which cannot beat it are dropped."""
        self.best = max(self.best, self.segment.score(position))

    def branch(self, smoothing: float, stop: StopFlag) -> Ints | None:
        """Replace the node of highest bound by its children. Returns a better position, if met."""
        node = heapq.heappop(self._open)
        bound = -node.negated_bound
        segment = _restricted(self.segment, node.decisions, node.multipliers.astype(float))
        flows = np.zeros(segment.problem.gains.shape, np.float32)
        fine = smoothing / _FALL
        if node.decisions:
            relaxed = self._solve(segment, _FLOW_STEPS, (fine, fine), stop, flows)
        else:
            relaxed = self._solve(segment, _ROOT_STEPS, (smoothing, fine), stop, flows)
        options = np.column_stack([segment.problem.gains != FORBIDDEN, segment.penalties < np.inf])
        shares = _shares(flows, options)
        # From 0 for a task on one option to 1 for one that can be halved.
        largest = shares.max(axis=1).clip(0.5)
        evenness = np.where(options.sum(axis=1) > 1, 4 * largest * (1 - largest) + 1e-6, 0)

        found = None
        if evenness.max() < _NEARLY_WHOLE:
            at_least = self.best + 1 - _MARGIN
            outcome = beam_search(relaxed, _BEAM_WIDTH, segment.penalties, at_least, stop)
            found = outcome.position
            if found is not None:
                self.offer(found)
            bound = min(bound, outcome.unseen)
        if stop[0] or not evenness.any():
            self._push(relaxed, bound, node.decisions)
        elif bound >= self.best + 1 - _MARGIN:
            # A task on two equipment resists a branching more than one spread thinly over many.
            promise = evenness * (shares**2).sum(axis=1)
            segment = replace(segment, multipliers=relaxed.multipliers)
            children = self._best_children(segment, relaxed.total, shares, promise, smoothing, stop)
            for child, decision in children:
                self._push(child, bound, (*node.decisions, decision))
        return found

    def _best_children(
        self,
        segment: Segment,
        parent_bound: float,
        shares: Floats,
        promise: Floats,
        smoothing: float,
        stop: StopFlag,
    ) -> list[tuple[Relaxation, _Decision]]:
        """Branch on a few tasks, and keep the pair of children whose bounds both drop most."""
        count = int(_CANDIDATES / (1 + self._branchings / _CANDIDATES_HALF_LIFE))
        self._branchings += 1
        tried = []
        for task in self._pseudo_costs.most_promising(promise, max(count, 1)):
            side = _even_side(shares[task])
            children = []
            for decision in ((task, side), (task, ~side)):
                child = _restricted(segment, [decision], segment.multipliers)
                fall = smoothing, smoothing / _FALL
                children.append((self._solve(child, _CHILD_STEPS, fall, stop), decision))
            drops = [max(parent_bound - child.total, smoothing / 100) for child, _ in children]
            drop = math.sqrt(math.prod(drops))
            self._pseudo_costs.record(task, promise[task], drop)
            tried.append((drop, children))
        return max(tried, key=lambda trial: trial[0])[1]

    def _solve(
        self,
        segment: Segment,
        steps: int,
        smoothing: tuple[float, float],
        stop: StopFlag,
        flows: Float32Matrix | None = None,
    ) -> Relaxation:
        self.steps += steps
        problem, start, penalties = segment.problem, segment.multipliers, segment.penalties
        lowered = lower_multipliers(
            problem, start, penalties, steps, smoothing, stop, warm=True, flows=flows
        )
        return relax(problem, lowered)

    def _push(
        self, relaxed: Relaxation, inherited: float, decisions: tuple[_Decision, ...]
    ) -> None:
        bound = min(relaxed.total, inherited)
        if bound >= self.best + 1 - _MARGIN:
            multipliers = relaxed.multipliers.astype(np.float32)
            heapq.heappush(self._open, _Node(-bound, next(self._tickets), multipliers, decisions))
        if len(self._open) > self._most_nodes:
            # The quarter with the lowest bounds would be the last to be needed.
            self._open.sort()
            kept = len(self._open) * 3 // 4
            self._forgotten = max(self._forgotten, -self._open[kept].negated_bound)
            del self._open[kept:]


class _PseudoCosts:
    """For each task, how far branching on it has lowered the bound for each unit of promise."""

    def __init__(self, problem: Problem) -> None:
        tasks, ends = np.arange(problem.tasks), problem.next_compatible
        # Long tasks matter more, and so do those far from the segment's ends, where equipment is
        # free to choose. The exact exponents matter little.
        self.prior = (ends - tasks) ** 0.2 * (np.minimum(tasks, problem.tasks - ends) + 10) ** 0.3
        self.prior /= self.prior.mean()
        self.drops, self.weights = np.zeros(problem.tasks), np.zeros(problem.tasks)

    def record(self, task: int, promise: float, drop: float) -> None:
        self.drops[task] += drop
        self.weights[task] += promise * self.prior[task]

    def most_promising(self, promise: Floats, count: int) -> list[int]:
        mean = self.drops.sum() / self.weights.sum() if self.weights.any() else 1.0
        rate = (self.drops + _OPTIMISM * _PRIOR_WEIGHT * mean) / (self.weights + _PRIOR_WEIGHT)
        expected = rate * promise * self.prior
        return [task for task in np.argsort(-expected)[:count].tolist() if expected[task] > 0]


def _restricted(segment: Segment, decisions: Sequence[_Decision], multipliers: Floats) -> Segment:
    gains, penalties = segment.problem.gains.copy(), segment.penalties.copy()
    for task, kept in decisions:
        gains[task, ~kept[:-1]] = FORBIDDEN
        if not kept[-1]:
            penalties[task] = np.inf
    problem = Problem(gains, segment.problem.next_compatible)
    return Segment(problem, segment.tasks, penalties, multipliers, segment.offset)


def _shares(flows: Float32Matrix, options: Flags) -> Floats:
    """Each task's shares of its options, which sum to 1. Every option gets a little."""
    left_out = (1 - flows.sum(axis=1)).clip(0)
    shares = (np.column_stack([flows, left_out]) + 1e-6) * options
    return np.array(shares / shares.sum(axis=1, keepdims=True).clip(1e-9), np.float64)


def _even_side(shares: Floats) -> Flags:
    """Options with about half of a task's shares. The largest is in, and the next largest out."""
    side = np.zeros(len(shares), bool)
    lead = 0.0
    for option in np.argsort(-shares)[: np.count_nonzero(shares > 1e-3) or 1].tolist():
        side[option] = lead <= 0
        lead += shares[option] if side[option] else -shares[option]
    return side
