"""What DPSO and the genetic algorithm have in common: a population of complete schedules."""

from collections.abc import Sequence

import numpy as np

from dstt_cli.model.limits import (
    MAX_EQUIPMENT,
    MAX_PAIRS,
    require_at_most,
    require_swarm_size,
)
from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem
from dstt_cli.model.randomness import derive_seed
from dstt_cli.model.rules import FOLDED_RULES, Rule
from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.dpso.positions import Masks, Tasks, draw_schedules
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.options import Options

NONE_KNOWN = np.empty(0, np.int64)


def first_population(search: Search, size: int, seed: int, known: Ints = NONE_KNOWN) -> Ints:
    """Random valid positions, a row each; fewer than `size` only if the search was stopped.

    Where drawing meets only dead ends, it scrambles a `known` schedule, or else searches for one.
    """
    problem = search.problem
    require_swarm_size(size, problem.equipment, problem.tasks)
    rows = np.empty((size, problem.tasks), np.int64)
    stream = np.array([derive_seed(seed, "first")], np.uint64)
    tasks = Tasks.of(problem)
    masks = Masks.of(problem)
    filled = draw_schedules(tasks, masks, known, rows, stream, search.stop)
    if filled < size and not search.stopped:
        from dstt_cli.solvers.auto.scheduler import any_schedule

        found = any_schedule(search)
        if found is not None:
            filled += draw_schedules(tasks, masks, found, rows[filled:], stream, search.stop)
    return rows[:filled]


class PopulationMethod(Method):
    """A method that improves a population of random schedules.

    Its schedules place every task. If tasks may be left out, it is given spare equipment for them.
    """

    honours = FOLDED_RULES | {Rule.UNASSIGNED}
    name: str
    """With the user's seed, this decides its random numbers."""

    def main_kernel(self, problem: Problem, options: Options) -> Kernel:
        """The kernel that `improve` calls."""
        raise NotImplementedError

    def improve(
        self, search: Search, first: Ints, seed: int, options: Options
    ) -> tuple[Ints, Ints]:
        """The best position, and a row of (iteration, gain) for each improvement."""
        raise NotImplementedError

    def kernels(self, problem: Problem, options: Options) -> Sequence[Kernel]:
        padded = with_spare_equipment(problem)
        main = self.main_kernel(padded, options)
        if FORBIDDEN not in padded.gains:  # Only forbidden pairs can lead to a dead end.
            return [main, draw_schedules]
        from dstt_cli.solvers.auto.scheduler import KERNELS

        return [main, *KERNELS, draw_schedules]

    def run(self, search: Search, options: Options) -> None:
        problem = search.problem
        seed = derive_seed(self.name, options.seed)
        padded = search.for_problem(with_spare_equipment(problem)) if problem.optional else search
        first = first_population(padded, options.particles, seed)
        if len(first):
            best, improvements = self.improve(padded, first, seed, options)
            iterations, totals = improvements.T
            for step in np.column_stack([iterations, *placed_and_gain(problem, totals)]).tolist():
                search.report(*step)
            search.offer(np.where(best < problem.equipment, best, LEFT_OUT))


def with_spare_equipment(problem: Problem) -> Problem:
    """The problem with spare equipment for any tasks that may be left out.

    A task gains nothing there, and on real equipment it gains a reward above all other gains.
    """
    if not problem.optional:
        return problem
    spares = int(problem.running.max())
    width = problem.equipment + spares
    require_at_most(spares, MAX_EQUIPMENT, "tasks at once for this method")
    require_at_most(problem.tasks * width, MAX_PAIRS, "pairs of task and equipment or spare")
    gains = np.zeros((problem.tasks, width), np.int64)
    rewarded = problem.gains + problem.ceiling + 1
    gains[:, :-spares] = np.where(problem.gains == FORBIDDEN, FORBIDDEN, rewarded)
    return Problem(gains, problem.next_compatible)


def placed_and_gain(problem: Problem, totals: Ints) -> tuple[Ints, Ints]:
    """What total gains in `with_spare_equipment(problem)` stand for in the problem itself."""
    if not problem.optional:
        return np.full_like(totals, problem.tasks), totals
    return totals // (problem.ceiling + 1), totals % (problem.ceiling + 1)
