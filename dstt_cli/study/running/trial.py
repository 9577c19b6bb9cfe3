"""Trials: one sequence of a study with its optimum, and the checked runs of all groups on it.

`run_sequence` is the unit of work that threads and clusters are given.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import overload

import numpy as np

from dstt_cli.model.checker import check_assignment
from dstt_cli.model.errors import DsttError, InfeasibleError, InputError, NoScheduleError, in_file
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import LEFT_OUT, Floats, Ints
from dstt_cli.model.randomness import derive_seed
from dstt_cli.model.reduction import Reduction, reduce_instance
from dstt_cli.model.rules import require_honoured, rules_of
from dstt_cli.model.sequences import study_sequence
from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.runtime.compiled.loading import load_kernels
from dstt_cli.runtime.stop_flag import StopFlag
from dstt_cli.solvers.auto.lagrangian import depth_first
from dstt_cli.solvers.baselines import enumeration
from dstt_cli.solvers.baselines.enumeration import Enumeration
from dstt_cli.solvers.baselines.greedy import greedy_position, place_greedily
from dstt_cli.solvers.control import Infeasible, Search, watch
from dstt_cli.solvers.dpso import swarm as dpso
from dstt_cli.solvers.dpso.population import NONE_KNOWN, first_population
from dstt_cli.solvers.mip.exact import Exact
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.reading import Reading
from dstt_cli.study.config import SequenceSettings, SwarmSettings
from dstt_cli.study.instance_sets import InstanceSet
from dstt_cli.study.running.store import IMPROVEMENT, Record

_SECONDS_FOR_A_SCHEDULE = 60
_SECONDS_OF_ENUMERATION = 2


@dataclass(frozen=True)
class Setup:
    """An instance set, with what all of a file's runs share worked out once."""

    settings: SequenceSettings
    instance_set: InstanceSet
    known: Ints = field(default_factory=NONE_KNOWN.copy)
    """Any schedule of a file's instance, to start from when random ones meet dead ends."""
    optimal: Ints | None = None
    """A best schedule of a file's instance, if one is proven."""


@dataclass(frozen=True)
class Trial:
    """One instance, ready for runs. `seed` decides all draws on it; the rest is as in Setup."""

    instance: Instance
    reduction: Reduction
    search: Search
    seed: int
    known: Ints
    optimal: Ints | None

    def first_swarm(self, particles: int) -> Ints:
        """The positions from which every group starts."""
        return first_population(self.search, particles, self.seed, self.known)

    @overload
    def values(self, gains: int) -> float: ...
    @overload
    def values(self, gains: Ints) -> Floats: ...
    def values(self, gains: int | Ints) -> float | Floats:
        """Total gains as values."""
        base, step, scale = self.reduction.value_terms
        return (base + gains * step) / scale

    def checked_value(self, position: Ints) -> float:
        """A position's value, once the checker has found it valid and of that value."""
        verdict = check_assignment(self.instance, self.reduction.assignment(position))
        value = float(self.values(self.search.problem.gain(position)))
        slack = float(self.reduction.error) + 1e-12 * abs(value)
        if not verdict.valid or abs(verdict.value - value) > slack:
            raise AssertionError(f"a schedule of value {value} failed its check: {verdict}")
        return value

    def greedy(self) -> float | None:
        """Greedy's value, if it finds a schedule."""
        position = greedy_position(self.search.problem)
        return None if (position == LEFT_OUT).any() else self.checked_value(position)


def set_up(settings: SequenceSettings, instance_set: InstanceSet) -> Setup:
    """For a file, find a schedule and prove the optimum, or say why there is none."""
    setup = Setup(settings, instance_set)
    instance = instance_set.instance
    if instance is None:
        return setup
    with in_file(instance_set.label):
        advice = "study an instance without that, or plan this one with `dstt solve`"
        require_honoured(rules_of(instance), dpso.Dpso.honours, "a study's DPSO", advice)
    reduction = reduce_instance(instance)
    known = _any_schedule(instance, reduction, instance_set.label)
    proving = Search(reduction.problem)
    _wait_for(proving, lambda: _prove(setup, proving))
    if not _tells_schedules_apart(reduction, proving.position):
        raise InputError(
            f"{instance_set.label}: its values are too far apart for a study to compare schedules. "
            "Write null, or an empty cell, for equipment that is to be avoided"
        )
    return replace(setup, known=known, optimal=proving.position)


def _any_schedule(instance: Instance, reduction: Reduction, label: str) -> Ints:
    from dstt_cli.solvers.auto.scheduler import KERNELS, any_schedule
    from dstt_cli.solvers.infeasibility.explain import explain

    load_kernels(KERNELS, jobs=1)
    search = Search(reduction.problem, deadline=time.monotonic() + _SECONDS_FOR_A_SCHEDULE)

    def find_any() -> None:
        search.position = any_schedule(search)

    try:
        _wait_for(search, find_any)
    except Infeasible as proof:
        cause = explain(instance, proof.tasks)
        raise InfeasibleError(f"{label}: no schedule exists: {cause}") from None
    if search.position is None:
        raise NoScheduleError(f"{label}: found no schedule in {_SECONDS_FOR_A_SCHEDULE} s")
    return search.position


def _tells_schedules_apart(reduction: Reduction, optimal: Ints | None) -> bool:
    """Whether rounding the values to whole gains has kept enough digits to rank schedules."""
    if optimal is None:
        return not reduction.error or reduction.scale.keeps_digits
    optimum = reduction.value(reduction.problem.gain(optimal))
    return reduction.is_precise(float(optimum))


def study_kernels(setup: Setup, readings: Iterable[Reading]) -> list[Kernel]:
    """What the runs of these readings on an instance set call, slowest to compile first."""
    problem = reduce_instance(_instance(setup, 0, "study")).problem
    kernels: list[Kernel] = []
    for reading in readings:
        kernels += dpso.Dpso().kernels(problem, Options(reading=reading))
    if setup.instance_set.instance is None and setup.instance_set.is_proven(setup.settings):
        if _is_enumerated(setup):
            kernels += Enumeration().kernels(problem, Options())
        elif depth_first.is_small(problem):
            kernels.append(depth_first.prove)
    return [*kernels, place_greedily]


def _wait_for(search: Search, work: Callable[[], None]) -> None:
    if watch(search, work) == "interrupt":
        raise KeyboardInterrupt


def _instance(setup: Setup, sequence: int, purpose: str) -> Instance:
    if setup.instance_set.instance is not None:
        return setup.instance_set.instance
    shape = setup.settings.shape(setup.instance_set.equipment)
    return study_sequence(shape, setup.settings.seed, sequence, purpose)


def open_trial(setup: Setup, sequence: int, purpose: str, stop: StopFlag) -> Trial:
    """Make a sequence and prove its optimum. Each `purpose` has sequences of its own."""
    instance_set = setup.instance_set
    instance = _instance(setup, sequence, purpose)
    reduction = reduce_instance(instance)
    search = Search(reduction.problem, stop)
    seed = derive_seed(purpose, "swarm", setup.settings.seed, instance_set.size or "file", sequence)
    optimal = setup.optimal
    if instance_set.instance is None:
        proving = search.for_problem(search.problem)
        _prove(setup, proving)
        optimal = proving.position
    return Trial(instance, reduction, search, seed, setup.known, optimal)


def run_sequence(
    setup: Setup, sequence: int, swarms: Sequence[tuple[SwarmSettings, int]], stop: StopFlag
) -> list[Record]:
    """Run every group on one sequence: a record for each (settings, iteration limit).

    The sequence and its optimum are made once for them all. Nothing comes back if it was stopped.
    """
    trial = open_trial(setup, sequence, "study", stop)
    if stop[0]:
        return []
    # A run ends as soon as it reaches the optimum, where that is known.
    target = dpso.NO_TARGET
    optimum = None
    if trial.optimal is not None:
        target = trial.search.problem.gain(trial.optimal)
        optimum = trial.checked_value(trial.optimal)
    greedy = trial.greedy()
    records = []
    for swarm, limit in swarms:
        first = trial.first_swarm(swarm.particles)
        runs = dpso.run_groups(
            trial.search, first, swarm.grid.groups, trial.seed, limit, target, swarm.reading
        )
        if stop[0]:
            return []
        groups, iterations, gains = runs.improvements.T
        improvements = np.empty(len(gains), IMPROVEMENT)
        improvements["iteration"] = iterations
        improvements["value"] = trial.values(gains)
        record = Record(
            instance_set=setup.instance_set.label,
            sequence=sequence,
            optimum=optimum,
            greedy=greedy,
            iterations=runs.iterations,
            counts=np.bincount(groups),
            improvements=improvements,
        )
        _check_best_schedules(trial, runs.best, record)
        records.append(record)
    return records


def _check_best_schedules(trial: Trial, positions: Ints, record: Record) -> None:
    """Pass each run's best schedule through the checker. Most runs share theirs with others."""
    checked: dict[bytes, float] = {}
    for position, value in zip(positions, record.final_values().tolist(), strict=True):
        key = position.tobytes()
        if key not in checked:
            checked[key] = trial.checked_value(position)
        is_too_high = record.optimum is not None and value > record.optimum
        if checked[key] != value or is_too_high:
            raise AssertionError(f"a run's value {value} is wrong; the optimum is {record.optimum}")


def _is_enumerated(setup: Setup) -> bool:
    return setup.instance_set.equipment <= setup.settings.enumerate_up_to


def _prove(setup: Setup, search: Search) -> None:
    """Prove the optimum if the settings ask for it, by the quickest method that can."""
    instance_set = setup.instance_set
    if not instance_set.is_proven(setup.settings):
        return
    if _is_enumerated(setup):
        if enumeration.estimate_seconds(search.problem) < _SECONDS_OF_ENUMERATION:
            Enumeration().run(search, Options())
    elif instance_set.instance is None:  # A file's one proof is not worth compiling for.
        depth_first.try_to_prove(search)
    if not search.proven and not search.stopped:
        Exact().run(search, Options())
    if not search.proven and not search.stopped:
        raise DsttError(f"HiGHS ended without a proof for {instance_set.title}")
