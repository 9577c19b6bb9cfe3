"""The method `auto`."""

import math
from collections.abc import Sequence

from dstt_cli.model.problem import Problem
from dstt_cli.model.rules import FOLDED_RULES, Rule
from dstt_cli.solvers.auto.scheduler import KERNELS, Scheduler
from dstt_cli.solvers.compiled.jit import Kernel
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.options import Options, budget_iterations


class Auto(Method):
    """Searches until there is a proof or the search is stopped.

    Given `iterations`, it takes that many turns after the openings, on one thread and without
    HiGHS, so that the clock decides nothing.
    """

    honours = FOLDED_RULES | {Rule.UNASSIGNED}

    def kernels(self, problem: Problem, options: Options) -> Sequence[Kernel]:
        return KERNELS

    def is_anytime(self, options: Options) -> bool:
        return options.iterations is None

    def run(self, search: Search, options: Options) -> None:
        if options.iterations is None:
            Scheduler(search, options.seed, options.jobs, math.inf, timed=True).work()
        else:
            problem = search.problem
            turns = budget_iterations(options.iterations, problem.tasks, problem.equipment)
            Scheduler(search, options.seed, 1, turns, timed=False).work()
