"""The Lagrangian upper bound.

Drop the rule that a task runs exactly once, and charge a price for each run of it instead. Each
equipment then picks its own best tasks, a weighted interval scheduling problem. What all of them
earn, plus the prices, bounds every schedule, whatever the prices.

Each choice between taking and skipping a task is softened: where the two are within `softness`
of each other, the equipment does some of both and earns a little extra. That makes the bound
smooth in the prices, so that gradient steps lower it quickly. It also favours states with several
good ways to go on, which guides a beam far better than the sharp bound does.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Floats, Problem
from dstt_cli.solvers.compiled.blocks import BLOCK, filled, load, new_blocks, store, total
from dstt_cli.solvers.compiled.intrinsics import stopped
from dstt_cli.solvers.compiled.jit import inlined, kernel
from dstt_cli.solvers.control import StopFlag

# Prices move by this share of the softness; twice as much diverges on 200 equipment.
_RATE = 0.1


@dataclass(frozen=True)
class Relaxation:
    """The relaxed problem, solved exactly at some prices."""

    problem: Problem
    prices: Floats
    rest: Floats
    """[j, e]: the most that equipment e can earn, net of prices, from task j on."""
    total: float
    """The bound on gain; with prices of at least -penalty, on gain less penalties."""


def relax(problem: Problem, prices: Floats, softness: float = 0.0) -> Relaxation:
    """Solve the relaxed problem, with all numbers on a grid so that no float sum loses a bit."""
    most = 2.0**49 / problem.tasks
    prices, softness = np.clip(prices, -most, most), min(softness, most)
    largest = np.abs(prices).sum() + problem.tasks * (problem.spread + softness)
    grid = 2.0 ** (math.ceil(math.log2(largest)) - 51)
    prices = np.ceil(prices / grid) * grid
    rest = earnings(problem.gains, problem.next_compatible, prices, softness, grid)
    return Relaxation(problem, prices, rest, math.fsum([*rest[0].tolist(), float(prices.sum())]))


def first_prices(problem: Problem) -> Floats:
    """Prices at which no equipment wants any task."""
    return np.array(problem.gains.max(axis=1).clip(0), np.float64)


def lower_prices(
    problem: Problem,
    prices: Floats,
    penalty: float,
    steps: int,
    softness: tuple[float, float],
    stop: StopFlag,
) -> Floats:
    """Take accelerated gradient steps, while the softness falls from one value to the other.

    `penalty` is the cost of leaving a task out, so no price falls below its negative. The steps
    are taken in single precision; only `relax` makes a bound that can be relied on.
    """
    # On a full station the prices drift far, and all one way: long runs need high momentum.
    momentum = min(max(1 - 15 / steps, 0.88), 0.993)
    rules = problem.gains, problem.next_compatible, -penalty
    found = descend(*rules, prices, steps, *softness, momentum, stop)
    return np.array(found, np.float64).clip(-penalty)


@kernel("(i8[:, ::1], i8[::1], f8[::1], f8, f8)")
def earnings(gains: Any, next_compatible: Any, prices: Any, softness: float, grid: float) -> Any:
    tasks, equipment = gains.shape
    rest = np.zeros((tasks + 1, equipment))
    curve = 1 / (4 * softness * grid) if softness else 0.0
    for j in range(tasks - 1, -1, -1):
        for e in range(equipment):
            skipping, taking = rest[j + 1, e], gains[j, e] - prices[j] + rest[next_compatible[j], e]
            taking = -np.inf if gains[j, e] == FORBIDDEN else taking
            closeness = max(softness - abs(taking - skipping), 0.0)
            rest[j, e] = max(skipping, taking) + np.floor(closeness * closeness * curve) * grid
    return rest


@inlined
def choose_softly(
    worth: Any,
    next_compatible: Any,
    prices: Any,
    softness: float,
    blocks: int,
    rest: Any,
    share: Any,
) -> None:
    """Backwards in time: what each equipment earns, and the share of each task it takes if free."""
    zero, half, one = filled(0.0), filled(0.5), filled(1.0)
    soft, slope = filled(softness), filled(0.5 / softness)
    for j in range(len(next_compatible) - 1, -1, -1):
        here, after, price = j * blocks, next_compatible[j] * blocks, filled(prices[j])
        for b in range(blocks):
            skipping = load(rest, here + blocks + b)
            taking = load(worth, here + b) - price + load(rest, after + b)
            taken = min(max((taking - skipping) * slope + half, zero), one)
            doubt = min(taken, one - taken)
            store(share, here + b, taken)
            store(rest, here + b, max(taking, skipping) + doubt * doubt * soft)


@inlined
def count_runs(next_compatible: Any, share: Any, blocks: int, free: Any, runs: Any) -> None:
    """Forwards in time: how often each task is run in all."""
    free.fill(0)
    for b in range(blocks):
        store(free, b, filled(1.0))
    # Left to shrink for ever, a share of free time would become a slow subnormal number.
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


@kernel("(i8[:, ::1], i8[::1], f4, f8[::1], i8, f8, f8, f4, u1[::1])")
def descend(
    gains: Any,
    next_compatible: Any,
    floor: Any,
    start: Any,
    steps: int,
    softness: float,
    last_softness: float,
    momentum: Any,
    stop: Any,
) -> Any:
    tasks, equipment = gains.shape
    blocks = (equipment + BLOCK - 1) // BLOCK
    worth, share = new_blocks(tasks * blocks, -np.inf), new_blocks(tasks * blocks, 0.0)
    room = new_blocks((tasks + 1) * blocks, 0.0)
    prices, ahead = np.empty(tasks, np.float32), np.empty(tasks, np.float32)
    runs = np.empty(tasks, np.float32)
    for j in range(tasks):
        prices[j] = ahead[j] = max(start[j], floor)
        for e in range(equipment):
            if gains[j, e] != FORBIDDEN:
                worth[j * blocks * BLOCK + e] = gains[j, e]
    decay = (last_softness / softness) ** (1 / steps)
    for _ in range(steps):
        if stopped(stop):
            break
        room[tasks * blocks * BLOCK :].fill(0)
        choose_softly(worth, next_compatible, ahead, softness, blocks, room, share)
        count_runs(next_compatible, share, blocks, room, runs)
        size = np.float32(_RATE * softness)
        for j in range(tasks):
            # A task that dozens of equipment want must not throw its price far past the mark.
            excess = min(runs[j] - np.float32(1), np.float32(1))
            price = max(ahead[j] + size * excess, floor)
            ahead[j] = price + momentum * (price - prices[j])
            prices[j] = price
        softness *= decay
    return prices
