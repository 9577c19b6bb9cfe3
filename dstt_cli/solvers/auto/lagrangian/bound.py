"""The Lagrangian upper bound.

Relax the rule that a task runs exactly once, and charge a Lagrange multiplier for each run of it
instead. Each equipment then picks its own best tasks: weighted interval scheduling, solved by
dynamic programming. What all equipment earn, plus the multipliers, bounds every schedule whatever
the multipliers are. At the best multipliers it equals the linear programme's bound.

The maximum in the dynamic programme is smoothed: where taking and skipping a task are within
`smoothing` of each other, the equipment does some of both and earns a little extra. That makes
the bound differentiable, so that accelerated gradient steps lower it quickly. It also favours
states with several good ways to go on, which guides a beam far better than the exact maximum.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Flags, Floats, Ints, Problem
from dstt_cli.runtime.compiled.blocks import BLOCK, filled, load, new_blocks, store, total
from dstt_cli.runtime.compiled.intrinsics import stopped
from dstt_cli.runtime.compiled.jit import inlined, kernel
from dstt_cli.runtime.compiled.signatures import (
    Float32Matrix,
    Float32Vector,
    FloatVector,
    IntMatrix,
    IntVector,
    Stop,
)
from dstt_cli.runtime.stop_flag import StopFlag

Penalty = float | Floats
"""What it costs to leave a task out, for all tasks or for each. Infinite where it must run."""

# The step size, as a share of the smoothing. Twice as much diverges on 200 equipment.
_STEP_SIZE = 0.1
# Momentum remembers about a fifteenth of a descent. On a full station the multipliers must drift
# far, which needs much of it; a short descent with as much would overshoot.
_MOMENTUM_SPANS, _LEAST_MOMENTUM, _MOST_MOMENTUM = 15, 0.88, 0.993
# A descent that starts near its goal can take more momentum than its length suggests.
_WARM_MOMENTUM = 0.96
# Flows swing from one step to the next, and the mean of this many is steady.
_AVERAGED_STEPS = 8


@dataclass(frozen=True)
class Relaxation:
    """The relaxed problem, solved exactly at some multipliers."""

    problem: Problem
    multipliers: Floats
    to_go: Floats
    """[j, e]: the most that equipment e can earn, net of multipliers, from task j on."""
    total: float
    """The bound on gain; with multipliers of at least -penalty, on gain less penalties."""


def relax(problem: Problem, multipliers: Floats, smoothing: float = 0.0) -> Relaxation:
    """Solve the relaxed problem, with all numbers on a grid so that no float sum loses a bit."""
    most = 2.0**49 / problem.tasks
    multipliers, smoothing = np.clip(multipliers, -most, most), min(smoothing, most)
    largest = np.abs(multipliers).sum() + problem.tasks * (problem.spread + smoothing)
    grid = 2.0 ** (math.ceil(math.log2(largest)) - 51)
    multipliers = np.ceil(multipliers / grid) * grid
    to_go = earnings(problem.gains, problem.next_compatible, multipliers, smoothing, grid)
    bound = math.fsum([*to_go[0].tolist(), float(multipliers.sum())])
    return Relaxation(problem, multipliers, to_go, bound)


def first_multipliers(problem: Problem) -> Floats:
    """Multipliers at which no equipment wants any task."""
    return np.array(problem.gains.max(axis=1).clip(0), np.float64)


def is_full(problem: Problem) -> Flags:
    """Whether, as each task starts, all equipment that could be busy must be."""
    ends = np.where(problem.gains != FORBIDDEN, problem.next_compatible[:, None], 0)
    could_be_busy = np.maximum.accumulate(ends) > np.arange(problem.tasks)[:, None]
    full: Flags = problem.running >= could_be_busy.sum(axis=1)
    return full


def charged_for_idling(problem: Problem, multipliers: Floats, charge: float) -> Floats:
    """Multipliers at which an equipment loses this much more by idling when the station is full.

    It is for problems in which every task must run, and never raises their bound. A descent would
    get there by itself, but only after thousands of steps.
    """
    moments = np.zeros(problem.tasks + 1, np.int64)
    moments[problem.next_compatible] = is_full(problem)[problem.next_compatible - 1]
    so_far = np.cumsum(moments)
    return multipliers - charge * (so_far[problem.next_compatible] - so_far[:-1])


def lower_multipliers(
    problem: Problem,
    multipliers: Floats,
    penalty: Penalty,
    steps: int,
    smoothing: tuple[float, float],
    stop: StopFlag,
    warm: bool = False,
    flows: Float32Matrix | None = None,
) -> Floats:
    """Take Nesterov steps down the bound, while the smoothing falls from one value to the other.

    No multiplier falls below -penalty. The steps are taken in single precision; only `relax`
    makes a bound that can be relied on. `warm` says that the multipliers suit a nearly equal
    problem. `flows`, a table of zeros, gets the share of each task that each equipment runs: an
    approximate solution of the linear programme.
    """
    if warm:
        momentum, averaged = _WARM_MOMENTUM, min(steps, _AVERAGED_STEPS)
    else:
        momentum = min(max(1 - _MOMENTUM_SPANS / steps, _LEAST_MOMENTUM), _MOST_MOMENTUM)
        averaged = 1
    lowest = np.full(problem.tasks, -penalty, np.float64)
    flows = np.empty((0, 0), np.float32) if flows is None else flows
    first, last = map(float, smoothing)
    descent = _Descent(steps, first, last, np.float32(momentum), averaged)
    found = descend(
        problem.gains, problem.next_compatible, lowest, multipliers, descent, flows, stop
    )
    return np.array(np.maximum(found, -penalty))


@kernel()
def earnings(
    gains: IntMatrix,
    next_compatible: IntVector,
    multipliers: FloatVector,
    smoothing: float,
    grid: float,
) -> Floats:
    """The table `Relaxation.to_go`."""
    tasks, equipment = gains.shape
    to_go = np.zeros((tasks + 1, equipment))
    curve = 1 / (4 * smoothing * grid) if smoothing else 0.0
    for j in range(tasks - 1, -1, -1):
        for e in range(equipment):
            skipping = to_go[j + 1, e]
            taking = gains[j, e] - multipliers[j] + to_go[next_compatible[j], e]
            taking = -np.inf if gains[j, e] == FORBIDDEN else taking
            closeness = max(smoothing - abs(taking - skipping), 0.0)
            to_go[j, e] = max(skipping, taking) + np.floor(closeness * closeness * curve) * grid
    return to_go


@inlined
def _backward_pass(
    gains: Float32Vector,
    next_compatible: Ints,
    multipliers: Float32Vector,
    smoothing: float,
    blocks: int,
    to_go: Float32Vector,
    share: Float32Vector,
) -> None:
    """What each equipment earns from each task on, and the share of the task it takes if free."""
    zero, half, one = filled(0.0), filled(0.5), filled(1.0)
    bonus, slope = filled(smoothing), filled(0.5 / smoothing)
    for j in range(len(next_compatible) - 1, -1, -1):
        here, after, multiplier = j * blocks, next_compatible[j] * blocks, filled(multipliers[j])
        for b in range(blocks):
            skipping = load(to_go, here + blocks + b)
            taking = load(gains, here + b) - multiplier + load(to_go, after + b)
            taken = min(max((taking - skipping) * slope + half, zero), one)
            lesser = min(taken, one - taken)
            store(share, here + b, taken)
            store(to_go, here + b, max(taking, skipping) + lesser * lesser * bonus)


@inlined
def _forward_pass(
    next_compatible: Ints,
    share: Float32Vector,
    blocks: int,
    free: Float32Vector,
    runs: Float32Vector,
) -> None:
    """The share of each equipment that is free at each task, and how often the task runs in all."""
    free.fill(0)
    for b in range(blocks):
        store(free, b, filled(1.0))
    # Left to shrink for ever, a share would become a subnormal number, which is slow.
    least = filled(1e-12)
    for j in range(len(next_compatible)):
        here, after, run = j * blocks, next_compatible[j] * blocks, filled(0.0)
        for b in range(blocks):
            available = max(load(free, here + b), least)
            taken = available * load(share, here + b)
            store(free, here + blocks + b, load(free, here + blocks + b) + (available - taken))
            store(free, after + b, load(free, after + b) + taken)
            run = run + taken
        runs[j] = total(run)


class _Descent(NamedTuple):
    steps: int
    first_smoothing: float
    last_smoothing: float
    momentum: np.float32
    averaged: int
    """How many of the last steps the result is the mean of."""


@kernel()
def descend(
    gains: IntMatrix,
    next_compatible: IntVector,
    lowest: FloatVector,
    start: FloatVector,
    descent: _Descent,
    flows: Float32Matrix,
    stop: Stop,
) -> Floats:
    """The kernel of `lower_multipliers`."""
    steps, smoothing, last_smoothing, momentum, averaged = descent
    tasks, equipment = gains.shape
    blocks = (equipment + BLOCK - 1) // BLOCK
    padded, share = new_blocks(tasks * blocks, -np.inf), new_blocks(tasks * blocks, 0.0)
    # The two passes take turns with one table, so that more of the work stays in the cache.
    scratch = new_blocks((tasks + 1) * blocks, 0.0)
    multipliers, ahead = np.empty(tasks, np.float32), np.empty(tasks, np.float32)
    runs, floor = np.empty(tasks, np.float32), np.empty(tasks, np.float32)
    mean = np.zeros(tasks)
    for j in range(tasks):
        floor[j] = lowest[j]
        multipliers[j] = ahead[j] = max(start[j], floor[j])
        for e in range(equipment):
            if gains[j, e] != FORBIDDEN:
                padded[j * blocks * BLOCK + e] = gains[j, e]
    decay = (last_smoothing / smoothing) ** (1 / steps)
    for steps_left in range(steps, 0, -1):
        if stopped(stop):
            for j in range(tasks):
                mean[j] = multipliers[j]
            break
        scratch[tasks * blocks * BLOCK :].fill(0)
        _backward_pass(padded, next_compatible, ahead, smoothing, blocks, scratch, share)
        _forward_pass(next_compatible, share, blocks, scratch, runs)
        size = np.float32(_STEP_SIZE * smoothing)
        for j in range(tasks):
            # A task that dozens of equipment want must not throw its multiplier far past the mark.
            excess = min(runs[j] - np.float32(1), np.float32(1))
            multiplier = max(ahead[j] + size * excess, floor[j])
            ahead[j] = multiplier + momentum * (multiplier - multipliers[j])
            multipliers[j] = multiplier
        smoothing *= decay
        if steps_left <= averaged:
            for j in range(tasks):
                mean[j] += multipliers[j] / averaged
            for j in range(len(flows)):
                for e in range(equipment):
                    at = j * blocks * BLOCK + e
                    flows[j, e] += scratch[at] * share[at] / np.float32(averaged)
    return mean
