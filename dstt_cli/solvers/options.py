"""The settings of one solve, and the rules for an iteration budget."""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from dstt_cli.model.errors import FieldError, InputError, quoted
from dstt_cli.model.validation import finite, whole
from dstt_cli.runtime.cores import usable_cores
from dstt_cli.solvers.reading import DEFAULT_READING, Reading

if TYPE_CHECKING:
    from dstt_cli.model.problem import Problem

Factors = tuple[float, float, float]
"""IRF, PBF and GBF."""

Budget = str | int
"""A number of iterations, or the name of a rule that derives one from the instance's size."""

FACTOR_NAMES = ("irf", "pbf", "gbf")
PAPER_FACTORS = (0.2, 0.2, 0.6)
BUDGET_RULES = ("tasks", "scan", "rescan")
MAX_ITERATIONS = 2**31 - 1
MAX_JOBS = 1024

_FEWEST_DEFAULT_ITERATIONS = 1000


def as_budget(given: object, key: str) -> Budget:
    """`given` as the name of a budget rule or a number of iterations."""
    if isinstance(given, str):
        text = given.strip().lower()
        if text in BUDGET_RULES:
            return text
        if not (text.isdecimal() and len(text) < 20):
            cause = (
                f"expected {', '.join(BUDGET_RULES)} or a whole number above 0, not {quoted(given)}"
            )
            raise FieldError(cause, key)
        given = int(text)
    count = whole(given, key, least=1)
    if count > MAX_ITERATIONS:
        raise FieldError(f"the limit is {MAX_ITERATIONS:,} iterations", key)
    return count


def budget_iterations(budget: Budget, tasks: int, equipment: int) -> int:
    """The iterations that a budget allows.

    The paper gives DPSO as many iterations as greedy takes steps. Each rule is one way to count
    those steps; `docs/method.md` explains them.
    """
    if isinstance(budget, int):
        return budget
    steps = {
        "tasks": tasks,
        "scan": tasks * equipment,
        "rescan": equipment * tasks * (tasks + 1) // 2,
    }
    return max(1, steps[budget])


def as_time_limit(given: float | None) -> float:
    """`given` as seconds above 0; None is no limit."""
    if given in (None, math.inf):
        return math.inf
    limit = finite(given, "time_limit")
    if limit <= 0:
        raise FieldError(f"must be above 0, not {limit}", "time_limit")
    return limit


def job_count(jobs: int | None) -> int:
    """The number of threads to use: as asked, or one for each core that this process may use."""
    if jobs is None:
        return usable_cores()
    count = whole(jobs, "jobs", least=1)
    if count > MAX_JOBS:
        raise FieldError(f"the limit is {MAX_JOBS}", "jobs")
    return count


@dataclass(frozen=True)
class Options:
    """What a method may need to know besides the problem."""

    seed: int = 0
    factors: Factors = PAPER_FACTORS
    particles: int = 30
    iterations: Budget | None = None
    jobs: int = 1
    reading: Reading = DEFAULT_READING

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole(self.seed, "seed"))
        object.__setattr__(self, "particles", whole(self.particles, "particles", least=1))
        if self.iterations is not None:
            object.__setattr__(self, "iterations", as_budget(self.iterations, "iterations"))
        for name, factor in zip(FACTOR_NAMES, self.factors, strict=True):
            if not 0 <= finite(factor, name) <= 1:
                raise FieldError(f"must be between 0 and 1, not {factor}", name)
        if not math.isclose(sum(self.factors), 1, abs_tol=1e-9):
            terms = " + ".join(f"{factor:g}" for factor in self.factors)
            raise InputError(
                f"irf, pbf and gbf must sum to 1, but {terms} = {sum(self.factors):.10g}"
            )

    def iterations_for(self, problem: "Problem") -> int:
        """The iterations asked for; by default the `scan` budget, and at least 1,000."""
        if self.iterations is not None:
            return budget_iterations(self.iterations, problem.tasks, problem.equipment)
        scan = budget_iterations("scan", problem.tasks, problem.equipment)
        return max(scan, _FEWEST_DEFAULT_ITERATIONS)


FIELD_OF_KEYWORD = {
    **{field.name: field.name for field in fields(Options)},
    **dict.fromkeys(FACTOR_NAMES, "factors"),
    **dict.fromkeys(Reading.declarations(), "reading"),
}
"""The field of Options that each keyword of `solve` goes into."""
