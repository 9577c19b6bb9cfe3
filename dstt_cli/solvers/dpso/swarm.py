"""The paper's discrete particle swarm: laying out a swarm for the kernel, and running it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dstt_cli.model.problem import FORBIDDEN, Ints, Problem
from dstt_cli.model.randomness import derive_seed
from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.runtime.compiled.lanes import LANES
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.dpso.moves import Masks, Tasks
from dstt_cli.solvers.dpso.population import PopulationMethod
from dstt_cli.solvers.dpso.steps import (
    ANY_FORBIDDEN,
    DRAW_BITS,
    FLAGS,
    GENERAL,
    KERNELS,
    Extras,
    Groups,
    Swarm,
)
from dstt_cli.solvers.options import Factors, Options
from dstt_cli.solvers.reading import DEFAULT_READING, Reading

NO_TARGET = 2**62
_NO_TRACE = np.empty((0, 0), np.int64)
_CACHE_LINE = 64
# A packed move works on every task, and a general one mostly on a few. Lanes of 32 bits are slower
# than narrow ones, so they stop paying sooner. The narrowest must also hold a task's index.
_MOST_TASKS_IN_32_BITS = 64
_MOST_TASKS_IN_NARROW_LANES = 127


@dataclass(frozen=True)
class Runs:
    """One run for each group of factors."""

    iterations: Ints
    improvements: Ints
    """Rows of (group, iteration, gain), one for each iteration that raised a global best."""
    best: Ints
    """Each run's global best position."""


def thresholds(factors: Factors) -> tuple[int, int]:
    """The draws below which a move is inertia, and below which it is not the global best."""
    irf, pbf, _ = factors
    return round(irf * 2**DRAW_BITS), round((irf + pbf) * 2**DRAW_BITS)


def gain_bits(problem: Problem) -> int:
    """The narrowest layout that holds the problem: packed in 8, 16 or 32 bits, or GENERAL."""
    fits_narrow_lanes = problem.ceiling < 2**15 and problem.equipment <= LANES
    if fits_narrow_lanes and problem.tasks <= _MOST_TASKS_IN_NARROW_LANES:
        return 8 if problem.spread < 2**7 else 16
    return 32 if problem.ceiling < 2**31 and problem.tasks <= _MOST_TASKS_IN_32_BITS else GENERAL


def lay_out(problem: Problem, particles: int, bits: int) -> Swarm:
    """An empty swarm in the layout for gains of this many bits."""
    tasks, kind = problem.tasks, f"int{bits}"
    if bits == GENERAL:
        rows = 2 * particles + 1
        gain, position = _aligned_zeros(rows, tasks, kind), _aligned_zeros(rows, tasks, "uint16")
        return Swarm(
            gain, position, np.zeros(rows, kind), np.zeros((0, 0), kind), particles, particles
        )
    first_best = -(-particles // LANES) * LANES
    rows = 2 * first_best + 2 * LANES
    # Numba would take a single column to be in row order.
    gain, position = (_aligned_zeros(max(tasks, 2), rows, kind).T for _ in range(2))
    table = _aligned_zeros(tasks, max(problem.equipment, LANES), kind)
    table[:, : problem.equipment] = problem.gains
    total = np.zeros(rows, f"int{max(bits, 16)}")
    return Swarm(gain, position, total, table, particles, first_best)


def _aligned_zeros(rows: int, width: int, kind: str) -> NDArray[np.integer]:
    """An array that starts on a cache line, so that no vector in it lies across two."""
    size = rows * width * np.dtype(kind).itemsize
    space = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -space.ctypes.data % _CACHE_LINE
    return space[start : start + size].view(kind).reshape(rows, width)


def extras_for(problem: Problem, reading: Reading, trace: Ints = _NO_TRACE) -> Extras | None:
    """A reading and a trace as the kernel takes them."""
    if not (changes := reading.changes) and trace is _NO_TRACE:
        return None
    flags = ANY_FORBIDDEN if (problem.gains == FORBIDDEN).any() else np.uint64(0)
    for key, value in changes.items():
        flags |= FLAGS[key, str(value)]
    position, stream = np.empty(problem.tasks, np.int64), np.empty(1, np.uint64)
    return Extras(flags, Masks.of(problem), position, stream, trace)


def swarm_kernel(problem: Problem, reading: Reading) -> Kernel:
    """The one kernel that runs of this reading on this problem call."""
    return KERNELS[gain_bits(problem), bool(reading.changes)]


def run_groups(
    search: Search,
    first: Ints,
    groups: Sequence[Factors],
    seed: int,
    limit: int,
    target: int = NO_TARGET,
    reading: Reading = DEFAULT_READING,
    trace: Ints = _NO_TRACE,
) -> Runs:
    """Run every group from the same first swarm. A group's draws depend on the seed and itself.

    Given a `trace` to fill, as `Extras` describes it, the run takes the general path.
    """
    problem = search.problem
    bits = gain_bits(problem) if trace is _NO_TRACE else GENERAL
    extras = extras_for(problem, reading, trace)
    cuts = [thresholds(group) for group in groups]
    streams = np.array([[derive_seed(seed, "moves", *cut)] for cut in cuts], np.uint64)
    best = np.empty((len(groups), problem.tasks), np.int64)
    # With one equipment there is one schedule, and nowhere to move a task to.
    stuck = problem.equipment == 1 or problem.tasks == 0
    iterations, record = KERNELS[bits, extras is not None](
        Tasks.of(problem),
        lay_out(problem, len(first), bits),
        extras,
        first,
        Groups(np.array(cuts, np.uint64), streams, best),
        1 if stuck else limit,
        target,
        search.live_gain,
        search.stop,
    )
    if stuck and record[-1] < target:
        iterations[:] = limit
    return Runs(iterations, record.reshape(-1, 3), best)


class Dpso(PopulationMethod):
    """Runs all the iterations of one swarm."""

    name = "dpso"

    def main_kernel(self, problem: Problem, options: Options) -> Kernel:
        return swarm_kernel(problem, options.reading)

    def improve(
        self, search: Search, first: Ints, seed: int, options: Options
    ) -> tuple[Ints, Ints]:
        limit, reading = options.iterations_for(search.problem), options.reading
        trace = self.room_for_trace(first, limit)
        runs = run_groups(search, first, [options.factors], seed, limit, NO_TARGET, reading, trace)
        return runs.best[0], runs.improvements[:, 1:]

    def room_for_trace(self, first: Ints, iterations: int) -> Ints:
        """The array in which a run from these first positions is to record its moves."""
        return _NO_TRACE
