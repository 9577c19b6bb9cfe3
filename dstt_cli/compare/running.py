"""Making the runs that a comparison or a tuning lacks, and checking each result."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from dstt_cli.compare.results import (
    GENETIC,
    GREEDY,
    STEP,
    Failure,
    RunResult,
    swarm_improvements,
    trajectory,
)
from dstt_cli.compare.roster import Competitor
from dstt_cli.compare.store import ComparisonStore, Finished
from dstt_cli.compare.user_methods import run
from dstt_cli.compare.user_methods.dependencies import changed_files, made_relative
from dstt_cli.compare.user_methods.execution import Job, Workers
from dstt_cli.compare.user_methods.loading import UserMethod
from dstt_cli.model.checker import check_assignment
from dstt_cli.model.errors import InputError, counted
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import LEFT_OUT, Floats, Ints
from dstt_cli.model.randomness import derive_seed
from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.runtime.pool import Pool, results_of
from dstt_cli.runtime.stop_flag import StopFlag
from dstt_cli.solvers import genetic
from dstt_cli.solvers.baselines.greedy import greedy_position
from dstt_cli.solvers.control import Stopped
from dstt_cli.solvers.dpso import swarm as dpso
from dstt_cli.solvers.options import Factors
from dstt_cli.solvers.reading import Reading
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.instance_sets import InstanceSet
from dstt_cli.study.running.trial import Setup, Trial, open_trial, set_up, study_kernels

log = logging.getLogger(__name__)

# Every library takes a seed below this; NumPy's old generator and scikit-learn take no 64-bit one.
_SEEDS = 2**31
# A kill loses the runs that finished within this time.
_COMMIT_SECONDS = 0.25

_Found = tuple[Ints | None, Ints | Floats]
"""The best position, if there is one, and rows of (evaluation, gain) for the improvements."""


class _Place(NamedTuple):
    """A run's place in `comparison_runs.csv`."""

    instance_set: int
    sequence: int
    competitor: int


class Runner:
    """What all the runs of one command share.

    A comparison runs on fresh sequences. A tuning runs on the study's own, and there a run that
    declines its keywords has not failed.
    """

    def __init__(self, pool: Pool, config: StudyConfig, *, is_tuning: bool = False) -> None:
        self.pool = pool
        self.is_tuning = is_tuning
        self.workers = Workers()
        self._settings = config.sequence_settings
        self._setups: dict[str, Setup] = {}
        self._failing: set[tuple[str, str]] = set()

    def require_keywords(self, methods: Iterable[UserMethod]) -> None:
        """Refuse a method that has keywords and cannot be called with them."""
        for method in methods:
            if method.keywords:
                for batch in results_of(self.pool, _refusal, [(method, self.workers)]):
                    if any(batch):
                        raise InputError(f"method {method.name}: {batch[0]}")

    def setup(self, instance_set: InstanceSet) -> Setup:
        """What an instance set's runs share. It is worked out once."""
        if instance_set.label not in self._setups:
            self._setups[instance_set.label] = set_up(self._settings, instance_set)
        return self._setups[instance_set.label]

    def has_failed(self, result: RunResult) -> bool:
        """Whether a run is reported as a failure, and tried again by a later command."""
        return bool(result.failure) and not (self.is_tuning and result.declined)

    def is_first_failure_of(self, method: UserMethod) -> bool:
        """True once for each function, whatever its keywords."""
        function = method.name, method.code.digest
        is_first = function not in self._failing
        self._failing.add(function)
        return is_first

    def close(self) -> None:
        """End the workers."""
        self.workers.close()


def forget_outdated_runs(store: ComparisonStore, competitors: Iterable[Competitor]) -> None:
    """Forget the runs of each given method whose imported files have changed since."""
    for each in competitors:
        if each.identity is None:
            continue
        files = {
            file
            for runs in store.all_runs(each.key)
            for result in runs.values()
            for file in result.dependencies.items()
        }
        is_given = each.method is not None
        changed = changed_files(files, each.identity.folder(store.folder), or_gone=is_given)
        if changed and is_given:
            log.info("%s is run again, since %s has changed.", each.name, changed[0])
            store.forget(each.key)
        elif changed:
            note = "%s keeps its earlier runs, though %s has changed. Give it again to renew them."
            log.warning(note, each.name, changed[0])


@dataclass(frozen=True)
class _Unit:
    """Runs that are made and stored together: a sequence's built-in ones, or one of a user's."""

    setup: Setup
    sequence: int
    purpose: str
    """Whose sequence it is: the `study`'s or the `comparison`'s."""
    competitors: Sequence[Competitor]
    finds_references: bool = False


class MissingRuns:
    """The runs that a store lacks.

    Attributes:
        competitors: Those that can be finished, which an earlier method without its code may not.
        count: The number of their missing runs.
        reused: The number of their stored runs.
    """

    def __init__(
        self, store: ComparisonStore, competitors: Sequence[Competitor], runner: Runner
    ) -> None:
        self._store = store
        self._runner = runner
        self._labels = [instance_set.label for instance_set in store.instance_sets]
        self._missing: dict[str, dict[str, set[int]]] = {}
        self.competitors: list[Competitor] = []
        for each in competitors:
            missing = {label: self._missing_sequences(each, label) for label in self._labels}
            if each.is_built_in or each.method or not any(missing.values()):
                self.competitors.append(each)
                self._missing[each.key] = missing
            else:
                count = counted(sum(map(len, missing.values())), "run")
                log.warning(
                    "%s is left out: it lacks %s. Give it again to finish it.", each.name, count
                )
        self.count = sum(len(ks) for missing in self._missing.values() for ks in missing.values())
        self.reused = len(self._missing) * len(self._labels) * store.config.sequences - self.count
        self._setups = [
            runner.setup(instance_set)
            for instance_set in store.instance_sets
            if any(missing[instance_set.label] for missing in self._missing.values())
        ]

    def kernels(self) -> list[Kernel]:
        """The kernels that the runs call."""
        kernels: list[Kernel] = []
        unfinished = [each for each in self.competitors if any(self._missing[each.key].values())]
        if any(each.is_built_in for each in unfinished):
            for setup in self._setups:
                kernels += study_kernels(setup, [self._store.config.reading])
            kernels.append(genetic.breed)
        if any(each.method for each in unfinished):
            kernels += run.KERNELS
        return kernels

    def make(self, bar: "tqdm[Any]") -> list[Failure]:
        """Make the runs, and store each as it finishes. Returns those that failed."""
        failures: dict[_Place, Failure] = {}
        unsaved: list[Finished] = []
        saved = time.monotonic()
        units = ((unit, self._store.config, self._runner.workers) for unit in self._units())
        try:
            for batch in results_of(self._runner.pool, _run_unit, units):
                for finished, instance in filter(None, batch):
                    unsaved.append(self._with_relative_paths(finished))
                    bar.update(len(finished.runs))
                    for place, failure in self._failures(finished, instance):
                        failures[place] = failure
                        method = self.competitors[place.competitor].method
                        if method and self._runner.is_first_failure_of(method):
                            bar.clear()
                            log.warning("%s", failure)
                if unsaved and time.monotonic() > saved + _COMMIT_SECONDS:
                    self._store.add(unsaved)
                    unsaved = []
                    saved = time.monotonic()
        finally:
            self._store.add(unsaved)
        return [failures[place] for place in sorted(failures)]

    def _missing_sequences(self, competitor: Competitor, label: str) -> set[int]:
        """A method that is given again also gets a new try at its failed runs."""
        runs = self._store.runs(label, competitor.key)
        missing = set(range(self._store.config.sequences)) - set(runs)
        if competitor.method:
            missing |= {k for k, result in runs.items() if self._runner.has_failed(result)}
        return missing

    def _units(self) -> Iterator[_Unit]:
        """Instance sets take turns, so that a method that fails on large ones does so early."""
        purpose = "study" if self._runner.is_tuning else "comparison"
        distinct = {each.key: each for each in self.competitors}.values()
        known = [set(self._store.references(setup.instance_set.label)) for setup in self._setups]
        for k in range(self._store.config.sequences):
            for setup, has_references in zip(self._setups, known, strict=True):
                label = setup.instance_set.label
                wanted = [each for each in distinct if k in self._missing[each.key][label]]
                built_in = [each for each in wanted if each.is_built_in]
                if built_in:
                    yield _Unit(setup, k, purpose, built_in, k not in has_references)
                yield from (_Unit(setup, k, purpose, [each]) for each in wanted if each.method)

    def _with_relative_paths(self, finished: Finished) -> Finished:
        runs = dict(finished.runs)
        for each in self.competitors:
            if each.method and each.key in runs:
                result = finished.runs[each.key]
                folder = each.method.identity.folder(self._store.folder)
                files = made_relative(result.dependencies, folder)
                runs[each.key] = replace(result, dependencies=files)
        return replace(finished, runs=runs)

    def _failures(
        self, finished: Finished, instance: Instance | None
    ) -> Iterator[tuple[_Place, Failure]]:
        for number, each in enumerate(self.competitors):
            result = finished.runs.get(each.key)
            if result and self._runner.has_failed(result):
                place = _Place(self._labels.index(finished.label), finished.sequence, number)
                instance_set = self._store.instance_sets[place.instance_set]
                failure = Failure(
                    method=each.name,
                    subject=instance_set.title,
                    sequence=finished.sequence,
                    seed=result.seed,
                    cause=str(result.failure),
                    instance=instance_set.instance or instance,
                )
                yield place, failure


def _refusal(method: UserMethod, workers: Workers, stop: StopFlag) -> str | None:
    with suppress(Stopped):
        return workers.refusal(method, stop)
    return None


def _run_unit(
    unit: _Unit, config: StudyConfig, workers: Workers, stop: StopFlag
) -> tuple[Finished, Instance | None] | None:
    """The unit's runs, and their random sequence if one of them failed. None if it was stopped."""
    setup = unit.setup
    instance_set = setup.instance_set
    if not unit.finds_references:
        setup = replace(setup, settings=replace(setup.settings, enumerate_up_to=0, prove_up_to=0))
    trial = open_trial(setup, unit.sequence, unit.purpose, stop)
    iterations = instance_set.iterations(config.budget)
    evaluations = config.particles * iterations
    first = cache(partial(trial.first_swarm, config.particles))
    runs = {}
    references = None
    with suppress(Stopped):
        for each in unit.competitors:
            if each.method:
                result = _run_user_method(trial, each.method, evaluations, config.reading, workers)
            elif each.group:
                swarm = partial(_swarm, trial, first(), each.group, iterations, config.reading)
                result = _built_in(trial, evaluations, swarm)
            elif each.name == GENETIC:
                evolve = partial(genetic.evolve, trial.search, first(), trial.seed, iterations)
                result = _built_in(trial, evaluations, evolve)
            elif each.name == GREEDY:
                result = _built_in(trial, 1, partial(_greedy, trial))
            else:
                result = _built_in(trial, evaluations, partial(_random, trial, evaluations))
            runs[each.key] = result
        if unit.finds_references:
            optimum = np.nan if trial.optimal is None else trial.checked_value(trial.optimal)
            references = optimum, float(trial.values(0))
        failed = instance_set.size and any(result.failure for result in runs.values())
        finished = Finished(instance_set.label, unit.sequence, runs, references)
        return finished, trial.instance if failed else None
    return None


def _built_in(trial: Trial, evaluations: int, search: Callable[[], _Found]) -> RunResult:
    if trial.search.stopped:
        raise Stopped
    began = time.thread_time()
    best, improvements = search()
    seconds = time.thread_time() - began
    if trial.search.stopped:
        raise Stopped
    steps = trajectory(improvements, trial.values)
    if best is not None and trial.checked_value(best) != steps["value"][-1]:
        raise AssertionError(f"a run's last improvement is not its result: {steps}")
    return RunResult(steps, evaluations, seconds)


def _swarm(trial: Trial, first: Ints, group: Factors, iterations: int, reading: Reading) -> _Found:
    runs = dpso.run_groups(trial.search, first, [group], trial.seed, iterations, reading=reading)
    opening = genetic.improvements_among(trial.search.problem, first)
    return runs.best[0], swarm_improvements(opening, runs.improvements[:, 1:], len(first))


def _greedy(trial: Trial) -> _Found:
    problem = trial.search.problem
    position = greedy_position(problem)
    if LEFT_OUT in position:
        return None, np.empty((0, 2), np.int64)
    return position, np.array([[1, problem.gain(position)]])


def _random(trial: Trial, evaluations: int) -> _Found:
    search = trial.search.for_problem(trial.search.problem)
    improvements = genetic.random_search(search, trial.seed, evaluations, trial.known)
    return search.position, improvements


def _run_user_method(
    trial: Trial, method: UserMethod, evaluations: int, reading: Reading, workers: Workers
) -> RunResult:
    """The worker is told no optimum, and what it reports is checked against our own instance."""
    seed = derive_seed(trial.seed, "method", method.name) % _SEEDS
    job = Job(method, trial.instance, seed, evaluations, reading.conflict, trial.known)
    outcome = workers.perform(job, trial.search.stop)
    tally = outcome.tally
    failure = outcome.failure
    if failure is None and (outcome.used > evaluations or not _is_sound(trial, tally)):
        failure = "Its result failed the check. Does it change the private attributes of its Run?"
    steps = np.empty(0, STEP) if failure else trajectory(np.array(tally.improvements), trial.values)
    return RunResult(
        steps=steps,
        evaluations=outcome.used,
        seconds=outcome.seconds,
        seed=seed,
        failure=failure,
        checksum=derive_seed(tally.checksum, *tally.best),
        dependencies=outcome.dependencies,
    )


def _is_sound(trial: Trial, tally: run.Tally) -> bool:
    if not check_assignment(trial.instance, tally.best).valid:
        return False
    position = np.array(tally.best, np.int64)[trial.reduction.order]
    return trial.search.problem.gain(position) == tally.improvements[-1][1]
