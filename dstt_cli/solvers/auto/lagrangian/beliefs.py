"""Belief propagation: estimating how likely each task is to be on each equipment.

Weigh every schedule by 2 ** (gain / temperature). Each equipment's choice of tasks is one factor,
whose marginals a backward and a forward pass give, and "this task runs once" is another. The
messages from tasks to equipment play the part of Lagrange multipliers, but with one for each pair
of task and equipment. So they see conflicts that the linear programme settles by splitting tasks.

Reinforcement feeds each task's belief back in as evidence. As it rises, the beliefs settle on one
schedule. A beam that they guide then repairs what clashes are left. Nothing here gives a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Floats, Problem
from dstt_cli.runtime.compiled.blocks import (
    BLOCK,
    block_table,
    exp2,
    filled,
    largest,
    load,
    log2,
    store,
    total,
)
from dstt_cli.runtime.compiled.intrinsics import stopped
from dstt_cli.runtime.compiled.jit import inlined, kernel
from dstt_cli.runtime.compiled.signatures import (
    Float32Matrix,
    Float32Vector,
    IntVector,
    Stop,
)
from dstt_cli.runtime.stop_flag import StopFlag
from dstt_cli.solvers.auto.lagrangian.bound import Relaxation, is_full

# All weights are binary logarithms.
_POOR = -1e4  # A very poor equipment.
_MUST_RUN = -1e5  # Leaving out a task that must run.
_NEVER = -1e9  # An equipment that the task may not use.
# What idling costs where every equipment is needed. Much more makes the messages swing.
_IDLING = 60.0
# Noise of this size tells equal equipment apart, and makes each run end elsewhere.
_NOISE = 0.02
# An option that is this unlikely is reinforced no further against, so that it can come back.
_LEAST_BELIEF = -20.0
# Probabilities are kept this far from 0 and from 1, which single precision can still tell.
_LEAST_LOG, _LEAST_FREE, _LEAST_DOUBT = -60.0, 1e-18, 1e-5


class _Factors(NamedTuple):
    """The weights that stay the same while messages are passed."""

    next_compatible: IntVector
    evidence: Float32Matrix
    """The weight of each task on each equipment."""
    leaving: Float32Vector
    """The weight of leaving each task out."""
    idling: Float32Vector
    """What an equipment loses by being idle as each task starts."""


class _Tables(NamedTuple):
    """Each has a row for every task and one more, and a column for every equipment."""

    messages: Float32Matrix
    """From the task to the equipment."""
    beliefs: Float32Matrix
    to_go: Float32Matrix
    """The weight of all the equipment's ways on from the task."""
    taking: Float32Matrix
    """The probability that the equipment takes the task if it is free."""
    skipping: Float32Matrix
    free: Float32Matrix
    """The probability that the equipment is free as the task starts."""


class _Propagation(NamedTuple):
    """The arguments of `Beliefs.propagate`."""

    steps: int
    cavity: np.float32
    damping: np.float32
    first_reinforcement: float
    last_reinforcement: float


class Beliefs:
    """The messages on one problem, which start from its Lagrange multipliers."""

    def __init__(
        self, problem: Problem, multipliers: Floats, penalty: float, temperature: float, seed: int
    ) -> None:
        self.problem, self.temperature = problem, temperature
        tasks, equipment = problem.gains.shape
        best = problem.gains.max(axis=1).clip(0)
        noise = np.random.PCG64(seed).random_raw((tasks, equipment)) * (_NOISE / 2**64)
        evidence = ((problem.gains - best[:, None]) / temperature).clip(_POOR) + noise
        table = block_table(tasks, equipment, _NEVER)
        np.copyto(table[:, :equipment], evidence, where=problem.gains != FORBIDDEN)
        leaving = ((-penalty - best) / temperature).clip(_MUST_RUN).astype(np.float32)
        idling = np.zeros(tasks, np.float32)
        if penalty == math.inf:
            idling[is_full(problem)] = _IDLING
        self._factors = _Factors(problem.next_compatible, table, leaving, idling)
        self._tables = _Tables(*(block_table(tasks + 1, equipment, 0) for _ in _Tables._fields))
        start = ((best - multipliers) / temperature).clip(_POOR, -_POOR)
        self._tables.messages[:-1] = table + start[:, None]

    def propagate(
        self,
        steps: int,
        cavity: float,
        damping: float,
        reinforcement: tuple[float, float],
        stop: StopFlag,
    ) -> None:
        """Update all messages `steps` times, while the reinforcement rises between two values.

        `cavity` is the cavity exponent: how far a message leaves out what its receiver has said. 1
        is plain belief propagation, which is overconfident here, and 0 a smoothed linear programme.
        `damping` is the share of its old value that a message keeps.
        """
        first, last = map(float, reinforcement)
        propagation = _Propagation(steps, np.float32(cavity), np.float32(damping), first, last)
        pass_messages(self._factors, self._tables, propagation, stop)

    def guide(self) -> Relaxation:
        """What each equipment can expect from each task on, for a beam. It bounds nothing."""
        to_go = self._tables.to_go[:, : self.problem.equipment].astype(np.float64, order="C")
        # A beam charges for idling only the equipment that could take the task.
        to_go[:-1] += np.cumsum(self._factors.idling[::-1], dtype=np.float64)[::-1, None]
        to_go *= self.temperature
        # Multipliers that match it: what the mean equipment forgoes while it runs the task.
        mean = to_go.mean(axis=1)
        multipliers = mean[self.problem.next_compatible] - mean[1:]
        return Relaxation(self.problem, multipliers, to_go, math.inf)


@inlined
def _sum_backwards(factors: _Factors, tables: _Tables) -> None:
    """Each equipment's weight of all ways on from each task, and its odds of taking the task."""
    next_compatible, _, _, idling = factors
    messages, _, to_go, taking, skipping, _ = tables
    blocks, least = messages.shape[1] // BLOCK, filled(_LEAST_LOG)
    for j in range(len(next_compatible) - 1, -1, -1):
        here, after, idle = j * blocks, next_compatible[j] * blocks, filled(idling[j])
        for b in range(blocks):
            skip = load(to_go, here + blocks + b) - idle
            take = load(messages, here + b) + load(to_go, after + b)
            larger = max(skip, take)
            skip, take = exp2(max(skip - larger, least)), exp2(max(take - larger, least))
            both = skip + take
            store(to_go, here + b, larger + log2(both))
            store(taking, here + b, take / both)
            store(skipping, here + b, skip / both)


@kernel(allocates=False)
def pass_messages(
    factors: _Factors, tables: _Tables, propagation: _Propagation, stop: Stop
) -> None:
    """The kernel of `Beliefs.propagate`."""
    next_compatible, evidence, leaving, _ = factors
    messages, beliefs, to_go, taking, skipping, free = tables
    steps, cavity, damping, first_reinforcement, last_reinforcement = propagation
    tasks, blocks = len(next_compatible), messages.shape[1] // BLOCK
    zero, one, exponent = filled(0.0), filled(1.0), filled(cavity)
    least, least_doubt = filled(_LEAST_LOG), filled(_LEAST_DOUBT)
    rise = (last_reinforcement - first_reinforcement) / steps
    for step in range(steps):
        if stopped(stop):
            return
        reinforcement = filled(first_reinforcement + rise * step)
        _sum_backwards(factors, tables)
        for at in range((tasks + 1) * blocks):
            store(free, at, one if at < blocks else zero)
        for j in range(tasks):
            here, after, top = j * blocks, next_compatible[j] * blocks, filled(leaving[j])
            # From equipment to the task. Its rows of `taking` and `skipping` are then used up, and
            # hold its reinforced evidence and its odds.
            for b in range(blocks):
                available = max(load(free, here + b), filled(_LEAST_FREE))
                taken = available * load(taking, here + b)
                skipped = available * load(skipping, here + b)
                store(free, here + blocks + b, load(free, here + blocks + b) + skipped)
                store(free, after + b, load(free, after + b) + taken)
                believed = max(load(beliefs, here + b), filled(_LEAST_BELIEF))
                reinforced = load(evidence, here + b) + reinforcement * believed
                room = log2(available) + load(to_go, after + b) - load(to_go, here + b)
                belief = reinforced + room - exponent * log2(max(one - taken, least_doubt))
                store(taking, here + b, reinforced)
                store(beliefs, here + b, belief)
                top = max(top, belief)
            top, odds = filled(largest(top)), zero
            for b in range(blocks):
                store(beliefs, here + b, load(beliefs, here + b) - top)
                store(skipping, here + b, exp2(max(load(beliefs, here + b), least)))
                odds = odds + load(skipping, here + b)
            # From the task to equipment.
            odds = filled(total(odds)) + exp2(max(filled(leaving[j]) - top, least))
            level = top + log2(odds)
            for b in range(blocks):
                elsewhere = max(one - load(skipping, here + b) / odds, least_doubt)
                message = load(taking, here + b) - level - exponent * log2(elsewhere)
                old = load(messages, here + b)
                store(messages, here + b, message + filled(damping) * (old - message))
