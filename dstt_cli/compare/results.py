"""The results of a comparison: each run's trajectory, by instance set, sequence and method."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import Floats, Ints
from dstt_cli.solvers.options import Factors
from dstt_cli.study.analysis.outcomes import gap_to
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.instance_sets import InstanceSet

GREEDY = "greedy"
GENETIC = "genetic"
RANDOM = "random"
BASELINES = GREEDY, GENETIC, RANDOM
STEP = np.dtype([("evaluation", "<i8"), ("value", "<f8")])
DECLINED = "It declined its keywords: "
"""How the failure of a run begins if its function called `run.decline`. The reason follows."""

Trajectory = NDArray[np.void]
"""A STEP for each evaluation that was better than all before it; none if the run failed."""


def trajectory(
    improvements: Ints | Floats, values: Callable[..., Floats] = np.asarray
) -> Trajectory:
    """Rows of (evaluation, gain) as a trajectory; `values` turns gains into values."""
    steps = np.empty(len(improvements), STEP)
    steps["evaluation"] = improvements[:, 0]
    steps["value"] = values(improvements[:, 1])
    return steps


def swarm_improvements(
    opening: Ints | Floats, by_iteration: Ints | Floats, particles: int
) -> Ints | Floats:
    """A swarm's improvements by evaluation, from those of its first swarm and those by iteration.

    A run records only the iteration of an improvement, so it counts from that iteration's end.
    """
    return np.vstack([opening, by_iteration[1:] * (particles, 1)])


def dpso_name(group: Factors, *whose: str, digits: int = 4) -> str:
    """`dpso 0.2/0.2/0.6`, or `dpso paper 0.2/0.2/0.6`."""
    return " ".join(["dpso", *whose, "/".join(f"{factor:.{digits}g}" for factor in group)])


def is_dpso(name: str) -> bool:
    """Whether a method is one of DPSO's groups."""
    return name.startswith("dpso ") and name[-1].isdigit() and name.count("/") == 2


@dataclass(frozen=True)
class RunResult:
    """One method's run on one sequence. Only a user's method has the fields with a default."""

    steps: Trajectory
    evaluations: int
    """How many it used."""
    seconds: float
    seed: int | None = None
    failure: str | None = None
    """Why it has no result."""
    checksum: int = 0
    """Of its best schedule and of every value that it evaluated. Identical runs share it."""
    dependencies: dict[str, str] = field(default_factory=dict)
    """By path, the digest of each of the user's files that its code came from."""

    @property
    def declined(self) -> str | None:
        """Why its function declined its keywords, if it did."""
        if self.failure and self.failure.startswith(DECLINED):
            return self.failure.removeprefix(DECLINED)
        return None

    @property
    def value(self) -> float:
        """Its result, or NaN."""
        return float(self.steps["value"][-1]) if len(self.steps) else np.nan

    def values_at(self, evaluations: Ints) -> Floats:
        """The best value after each of these counts of evaluations; NaN before the first."""
        known = np.searchsorted(self.steps["evaluation"], evaluations, side="right")
        return np.append(np.nan, self.steps["value"])[known]


@dataclass(frozen=True)
class SequenceResults:
    """The run of each method on one sequence."""

    optimum: float
    """NaN where it is not proven."""
    floor: float
    """No schedule is worth less."""
    runs: Sequence[RunResult]


@dataclass(frozen=True)
class Failure:
    """A run of a user's method that has no result.

    Attributes:
        method: The name of the method's rows.
        subject: What it ran on: `size 12`, or a file's name.
        sequence: The number of the sequence, or of the run on a file, from 0.
        seed: The run's seed. With `instance` it makes a `Run` on which to repeat the failure.
        cause: A sentence, and the method's traceback if it raised an exception.
        instance: The instance that it was given.
    """

    method: str
    subject: str
    sequence: int
    seed: int | None
    cause: str
    instance: Instance | None = field(repr=False)

    def __str__(self) -> str:
        where = f"{self.subject}, sequence {self.sequence}, with the seed {self.seed}"
        return f"{self.method} failed at {where}. {self.cause}"


@dataclass(frozen=True)
class InstanceSetResults:
    """The runs on one size or file. Arrays are by sequence and method."""

    instance_set: InstanceSet
    evaluations: int
    """The budget of a run."""
    sequences: Sequence[SequenceResults]

    @property
    def proven(self) -> bool:
        """Whether the reference is the optimum."""
        return not np.isnan(self.sequences[0].optimum)

    @cached_property
    def values(self) -> Floats:
        """NaN where a run has no result."""
        return np.array([[run.value for run in each.runs] for each in self.sequences])

    @cached_property
    def reference(self) -> Floats:
        """By sequence: the optimum, or else the best value that any method found."""
        reference = np.array([sequence.optimum for sequence in self.sequences])
        if not self.proven:
            # All runs on a file are runs on one instance.
            reference[:] = np.nanmax(self.values, axis=1 if self.instance_set.size else None)
        return reference

    def copies(self, names: Sequence[str]) -> Ints:
        """For each run, how many of its method's runs are identical to it, itself included.

        Only runs on a file can be, since each random sequence is another instance. Greedy's are.
        So are those of a user's method that ignores its seed. The other methods are seeded.
        """
        copies = np.ones(self.values.shape, np.int64)
        for k, name in enumerate(names):
            if self.instance_set.instance and not (is_dpso(name) or name in (GENETIC, RANDOM)):
                runs = [sequence.runs[k] for sequence in self.sequences]
                # Failed runs leave no trace to compare, so each counts as a run of its own.
                traces = [
                    (run.steps.tobytes(), run.evaluations, run.checksum, run.failure and (number,))
                    for number, run in enumerate(runs)
                ]
                counts = Counter(traces)
                copies[:, k] = [counts[trace] for trace in traces]
        return copies

    def mean_gaps_at(self, evaluations: Ints) -> Floats:
        """By method and count of evaluations; NaN until all of a method's runs have a schedule.

        Sequences whose reference is 0 are left out. If all are such, it is the mean shortfall.
        """
        total = np.zeros((self.values.shape[1], len(evaluations)))
        counted = np.flatnonzero((self.reference != 0) | (not self.reference.any()))
        for k in counted.tolist():
            values = np.array([run.values_at(evaluations) for run in self.sequences[k].runs])
            total += gap_to(self.reference[k], values)
        return total / len(counted)


@dataclass(frozen=True)
class Results:
    """A whole comparison. Its methods are DPSO's groups, the baselines, and then the user's."""

    config: StudyConfig
    names: Sequence[str]
    instance_sets: Sequence[InstanceSetResults]
    hidden: Collection[str] = ()
    """The methods that get no row. Their values still count towards the best value found."""

    @property
    def shown(self) -> list[str]:
        """The names of the methods that the tables, the tests and the figure are about."""
        return [name for name in self.names if name not in self.hidden]

    @property
    def user_methods(self) -> list[str]:
        """The names of the user's methods."""
        return list(self.names[self.names.index(RANDOM) + 1 :])

    @property
    def user_groups(self) -> list[str]:
        """The names of the groups that the user asked for, which alone say nothing of whose."""
        return [name for name in self.names if is_dpso(name) and name.count(" ") == 1]
