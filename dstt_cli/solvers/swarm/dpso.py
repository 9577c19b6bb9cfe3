"""The paper's discrete particle swarm: laying out a swarm for the kernel, and running it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Ints, Problem
from dstt_cli.model.randomness import derive_seed
from dstt_cli.model.rules import FOLDED_RULES, Rule
from dstt_cli.solvers.compiled.jit import Kernel
from dstt_cli.solvers.compiled.lanes import LANES
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.options import Factors, Options
from dstt_cli.solvers.reading import DEFAULT_READING, Reading
from dstt_cli.solvers.swarm.dpso_kernel import fly
from dstt_cli.solvers.swarm.moves import drawing_masks, earliest_overlaps
from dstt_cli.solvers.swarm.particle import ANY_BARRED, DRAW_BITS, FLAGS
from dstt_cli.solvers.swarm.population import (
    add_spare_equipment,
    first_population,
    population_kernels,
    with_spare_equipment,
)

NO_TARGET = 2**62
_CACHE_LINE = 64
# With more tasks the global best rises so often that a packed swarm repeats much of its work.
_MOST_PACKED_TASKS = 64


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
    """The narrowest layout that holds the problem: 16 or 32 bits packed, or 64, the general one."""
    if problem.tasks > _MOST_PACKED_TASKS or problem.ceiling >= 2**31:
        return 64
    return 16 if problem.ceiling < 2**15 and problem.equipment <= LANES else 32


def _aligned_zeros(rows: int, width: int, kind: str) -> Any:
    """An array that starts on a cache line, so that no vector in it lies across two."""
    size = rows * width * np.dtype(kind).itemsize
    space = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -space.ctypes.data % _CACHE_LINE
    return space[start : start + size].view(kind).reshape(rows, width)


def lay_out(problem: Problem, particles: int, bits: int) -> tuple[Any, int]:
    """An empty swarm, and the number of its rows that are for particles."""
    tasks, kind = problem.tasks, f"int{bits}"
    if bits == 64:
        rows = 2 * particles + 1
        gain, on = _aligned_zeros(rows, tasks, kind), _aligned_zeros(rows, tasks, "uint16")
        return (gain, on, np.zeros(rows, kind), np.zeros((0, 0), kind)), particles
    seats = -(-particles // LANES) * LANES
    rows = 2 * seats + 2 * LANES
    # Numba would take a single column to be in row order.
    gain, on = (_aligned_zeros(max(tasks, 2), rows, kind).T for _ in range(2))
    table = _aligned_zeros(tasks, max(problem.equipment, LANES), kind)
    table[:, : problem.equipment] = problem.gains
    return (gain, on, np.zeros(rows, kind), table), seats


def lay_out_reading(problem: Problem, reading: Reading) -> Any:
    """A reading as the kernel takes it."""
    if not reading.departures:
        return None
    flags = [FLAGS[value] for value in reading.departures.values()]
    return (
        np.bitwise_or.reduce(flags + [ANY_BARRED] * bool((problem.gains == FORBIDDEN).any())),
        np.empty(problem.tasks, np.int64),
        drawing_masks(problem),
        np.empty(1, np.uint64),
    )


def swarm_kernel(problem: Problem, reading: Reading) -> Kernel:
    """The one kernel that runs of this reading on this problem call."""
    return fly[gain_bits(problem), not reading.departures]


def run_groups(
    search: Search,
    first: Ints,
    groups: Sequence[Factors],
    seed: int,
    limit: int,
    target: int = NO_TARGET,
    reading: Reading = DEFAULT_READING,
) -> Runs:
    """Run every group from the same first swarm. A group's draws depend on the seed and itself."""
    problem = search.problem
    swarm, seats = lay_out(problem, len(first), gain_bits(problem))
    cuts = [thresholds(group) for group in groups]
    streams = np.array([[derive_seed(seed, "moves", *cut)] for cut in cuts], np.uint64)
    best = np.empty((len(groups), problem.tasks), np.int64)
    # With one equipment there is one schedule, and nowhere to move a task to.
    stuck = problem.equipment == 1 or problem.tasks == 0
    iterations, record = swarm_kernel(problem, reading)(
        (problem.gains, problem.next_compatible, earliest_overlaps(problem)),
        swarm,
        lay_out_reading(problem, reading),
        first,
        seats,
        np.array(cuts, np.uint64),
        streams,
        1 if stuck else limit,
        target,
        best,
        search.live_gain,
        search.stop,
    )
    if stuck and record[-1] < target:
        iterations[:] = limit
    return Runs(iterations, record.reshape(-1, 3), best)


class Dpso(Method):
    """Runs all the iterations of one swarm."""

    honours = FOLDED_RULES | {Rule.UNASSIGNED}

    def kernels(self, problem: Problem, options: Options) -> Sequence[Kernel]:
        padded = add_spare_equipment(problem)
        return [swarm_kernel(padded, options.reading), *population_kernels(padded)]

    def run(self, search: Search, options: Options) -> None:
        _run(search, options)


@with_spare_equipment
def _run(search: Search, options: Options) -> None:
    seed = derive_seed("dpso", options.seed)
    first = first_population(search, options.particles, seed)
    if len(first):
        limit = options.iterations_for(search.problem)
        runs = run_groups(search, first, [options.factors], seed, limit, reading=options.reading)
        search.offer(runs.best[0])
