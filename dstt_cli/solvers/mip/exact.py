"""Proof by integer programming."""

import math
from collections.abc import Sequence

import numpy as np

from dstt_cli.model.errors import InputError
from dstt_cli.model.problem import Problem
from dstt_cli.model.rules import FOLDED_RULES, Rule
from dstt_cli.solvers.baselines.greedy import greedy_position, place_greedily
from dstt_cli.solvers.compiled.jit import Kernel
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.mip import process as highs
from dstt_cli.solvers.mip.model import count_nonzeros
from dstt_cli.solvers.options import Options

MAX_NONZEROS = 20_000_000


class Exact(Method):
    """Runs HiGHS until it has a proof or is stopped; greedy's schedule stands in meanwhile."""

    honours = FOLDED_RULES | {Rule.UNASSIGNED}

    def kernels(self, problem: Problem, options: Options) -> Sequence[Kernel]:
        return [place_greedily]

    def run(self, search: Search, options: Options) -> None:
        problem = search.problem
        if (size := count_nonzeros(problem)) > MAX_NONZEROS:
            raise InputError(
                f"the integer programme would have {size:,} nonzeros; the limit is "
                f"{MAX_NONZEROS:,}. Use --method auto"
            )
        search.offer(greedy_position(problem))
        score_bound = math.inf
        for report in highs.reports(search, None):
            if report.bound == -math.inf:
                if search.position is None:
                    raise Infeasible(np.arange(problem.tasks))
                break  # HiGHS works to tolerances, and the schedule in hand refutes it.
            score_bound = min(score_bound, report.bound)
            if report.position is not None:
                search.offer(report.position)
            if search.position is not None:
                placed, gain = problem.merit(search.position)
                bound = score_bound + (problem.ceiling + 1) * (problem.tasks - placed)
                search.bound = int(min(bound, problem.ceiling))
                search.proven = gain >= bound or (placed, gain) == (problem.tasks, problem.ceiling)
        if search.position is not None and search.bound is None:
            search.bound = problem.ceiling
