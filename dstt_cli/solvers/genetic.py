"""Our own baselines for DPSO: a steady-state genetic algorithm, and random search.

Each makes `size × iterations` evaluations, as a swarm of that size does. Improvements are rows of
(evaluation, gain), one for each evaluation that is better than all before it.
"""

import numpy as np

from dstt_cli.model.problem import Ints, Problem
from dstt_cli.model.randomness import derive_seed
from dstt_cli.runtime.compiled.intrinsics import draw_below, stopped
from dstt_cli.runtime.compiled.jit import Kernel, inlined, kernel
from dstt_cli.runtime.compiled.signatures import IntMatrix, IntVector, Stop, WordVector
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.dpso.population import NONE_KNOWN, PopulationMethod, first_population
from dstt_cli.solvers.dpso.positions import Tasks, random_move, swap_window
from dstt_cli.solvers.options import Options

_BATCH_CELLS = 1_000_000


def evolve(search: Search, first: Ints, seed: int, iterations: int) -> tuple[Ints, Ints]:
    """The best position after breeding from this first population, and the improvements."""
    problem = search.problem
    stream = np.array([derive_seed(seed, "breeding")], np.uint64)
    children = len(first) * (iterations - 1) if problem.tasks else 0
    best, record = breed(
        Tasks.of(problem), first.copy(), children, stream, search.live_gain, search.stop
    )
    return best, record.reshape(-1, 2)


def random_search(search: Search, seed: int, evaluations: int, known: Ints = NONE_KNOWN) -> Ints:
    """Offer the best of this many independent random schedules, and return the improvements."""
    gains, found = search.problem.gains, np.empty((0, 2), np.int64)
    batch = max(1, _BATCH_CELLS // max(*gains.shape, 64))
    for done in range(0, evaluations, batch):
        size = min(batch, evaluations - done)
        rows = first_population(search, size, derive_seed(seed, "batch", done), known)
        if search.stopped:
            break
        own = improvements_among(search.problem, rows)
        search.offer(rows[own[-1, 0] - 1])
        found = np.vstack([found, own[own[:, 1] > found[:, 1].max(initial=-1)] + (done, 0)])
    return found


def improvements_among(problem: Problem, positions: Ints) -> Ints:
    """The improvements when these positions are evaluated in turn."""
    totals = problem.gains[np.arange(problem.tasks), positions].sum(axis=1)
    better = np.flatnonzero(np.diff(np.maximum.accumulate(totals), prepend=-1))
    return np.column_stack([better + 1, totals[better]])


class Genetic(PopulationMethod):
    """Runs the genetic algorithm. An iteration is as many children as there are members."""

    name = "genetic"

    def main_kernel(self, problem: Problem, options: Options) -> Kernel:
        return breed

    def improve(
        self, search: Search, first: Ints, seed: int, options: Options
    ) -> tuple[Ints, Ints]:
        best, improvements = evolve(search, first, seed, options.iterations_for(search.problem))
        improvements[:, 0] = (improvements[:, 0] - 1) // len(first) + 1
        # As in a swarm, an iteration counts once, with the best that it reached.
        is_last = np.diff(improvements[:, 0], append=0) != 0
        return best, improvements[is_last]


@inlined
def _tournament(totals: IntVector, stream: WordVector) -> int:
    """The better of two random members."""
    one, other = draw_below(stream, len(totals)), draw_below(stream, len(totals))
    return one if totals[one] >= totals[other] else other


@inlined
def _has_twin(population: IntMatrix, totals: IntVector, child: IntVector, total: int) -> bool:
    """Whether the population holds this schedule already."""
    for i in range(len(totals)):
        if totals[i] == total:
            same = 0
            while same < len(child) and population[i, same] == child[same]:
                same += 1
            if same == len(child):
                return True
    return False


@kernel()
def breed(
    tasks: Tasks,
    population: IntMatrix,
    children: int,
    stream: WordVector,
    live_gain: IntVector,
    stop: Stop,
) -> tuple[IntVector, IntVector]:
    """Breed this many children. Returns the best position, and the improvements in a flat array."""
    size, length = population.shape
    totals = np.zeros(size, np.int64)
    record: list[int] = []
    for i in range(size):
        for j in range(length):
            totals[i] += tasks.gains[j, population[i, j]]
        if i == 0 or totals[i] > record[-1]:
            record.append(i + 1)
            record.append(totals[i])
    child = np.empty(length, np.int64)
    for born in range(children):
        if stopped(stop):
            break
        mother, father = _tournament(totals, stream), _tournament(totals, stream)
        total = totals[mother]
        for j in range(length):
            child[j] = population[mother, j]
        # Two-point crossover. Swapping windows, not codes, keeps the child valid.
        one, other = draw_below(stream, length), draw_below(stream, length)
        for j in range(min(one, other), max(one, other) + 1):
            if child[j] != population[father, j] and not stopped(stop):
                total += swap_window(tasks, child, j, population[father, j])
        if draw_below(stream, 2) or _has_twin(population, totals, child, total):
            total += random_move(tasks, child, stream)
        worst = totals.argmin()
        if total > totals[worst] and not _has_twin(population, totals, child, total):
            totals[worst], live_gain[0] = total, max(live_gain[0], total)
            for j in range(length):
                population[worst, j] = child[j]
            if total > record[-1]:
                record.append(size + born + 1)
                record.append(total)
    return population[totals.argmax()].copy(), np.array(record)
