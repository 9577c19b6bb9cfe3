"""Making the runs that a comparison lacks, on fresh sequences, and checking each result."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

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
from dstt_cli.compare.user_methods.execution import Job, Workers
from dstt_cli.compare.user_methods.loading import UserMethod, file_digest
from dstt_cli.model.checker import check_assignment
from dstt_cli.model.errors import counted
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import LEFT_OUT, Floats, Ints
from dstt_cli.model.randomness import derive_seed
from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.runtime.pool import Pool, results_of
from dstt_cli.runtime.progress import progress_bar
from dstt_cli.runtime.stop_flag import StopFlag
from dstt_cli.solvers import genetic
from dstt_cli.solvers.baselines.greedy import greedy_position
from dstt_cli.solvers.control import Stopped
from dstt_cli.solvers.dpso import swarm as dpso
from dstt_cli.solvers.options import Factors
from dstt_cli.solvers.reading import Reading
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.running.trial import Setup, Trial, open_trial, set_up, study_kernels

log = logging.getLogger(__name__)

# Every library takes a seed below this; NumPy's old generator and scikit-learn take no 64-bit one.
_SEEDS = 2**31
# A kill loses the runs that finished within this time.
_COMMIT_SECONDS = 0.25

_Found = tuple[Ints | None, Ints | Floats]
"""The best position, if there is one, and rows of (evaluation, gain) for the improvements."""


@dataclass(frozen=True)
class _Unit:
    """Runs that are made and stored together: a sequence's built-in ones, or one of a user's."""

    setup: Setup
    sequence: int
    competitors: Sequence[Competitor]
    finds_references: bool


class MissingRuns:
    """The runs of a comparison that its store lacks."""

    def __init__(self, store: ComparisonStore, competitors: Sequence[Competitor]) -> None:
        """Forgets the runs of any given method whose imported files have changed since."""
        self._store, self._config, instance_sets = store, store.config, store.instance_sets
        self._labels = [instance_set.label for instance_set in instance_sets]
        self._missing: dict[str, dict[str, set[int]]] = {}
        self.competitors: list[Competitor] = []
        """Those that can be finished, which an earlier method without its code may not be."""
        for each in competitors:
            missing = self._missing_sequences(each)
            if each.is_built_in or each.method or not any(missing.values()):
                self.competitors.append(each)
                self._missing[each.key] = missing
            else:
                count = counted(sum(map(len, missing.values())), "run")
                log.warning(
                    "%s is left out: it lacks %s. Give it again to finish it.", each.name, count
                )
        self.count = sum(len(ks) for missing in self._missing.values() for ks in missing.values())
        self.reused = len(self._missing) * len(instance_sets) * self._config.sequences - self.count
        self._setups = [
            set_up(self._config.sequence_settings, instance_set)
            for instance_set in instance_sets
            if any(missing[instance_set.label] for missing in self._missing.values())
        ]

    def kernels(self) -> list[Kernel]:
        """The kernels that the runs call."""
        swarms = [k for setup in self._setups for k in study_kernels(setup, [self._config.reading])]
        for_users = run.KERNELS if any(each.method for each in self.competitors) else ()
        return [*swarms, genetic.breed, *for_users] if self.count else []

    def make(self, pool: Pool, progress: bool) -> list[Failure]:
        """Make the runs, and store each as it finishes. Returns those that failed."""
        failures: dict[tuple[int, int, int], Failure] = {}
        failing: set[str] = set()
        unsaved: list[Finished] = []
        saved = time.monotonic()
        with (
            closing(Workers()) as workers,
            progress_bar(self.count + self.reused, "run", progress, self.reused) as bar,
        ):
            try:
                units = ((unit, self._config, workers) for unit in self._units())
                for batch in results_of(pool, _run_unit, units):
                    for finished, instance in filter(None, batch):
                        unsaved.append(finished)
                        bar.update(len(finished.runs))
                        for place, failure in self._failures(finished, instance):
                            failures[place] = failure
                            if failure.method not in failing:
                                failing.add(failure.method)
                                bar.clear()
                                log.warning("%s", failure)
                    if unsaved and time.monotonic() > saved + _COMMIT_SECONDS:
                        self._store.add(unsaved)
                        unsaved, saved = [], time.monotonic()
            finally:
                self._store.add(unsaved)
        return [failures[place] for place in sorted(failures)]

    def _missing_sequences(self, competitor: Competitor) -> dict[str, set[int]]:
        """By instance set. A method that is given again also gets a new try at its failed runs."""
        stored = {label: self._store.runs(label, competitor.key) for label in self._labels}
        results = [result for runs in stored.values() for result in runs.values()]
        files = {pair for result in results for pair in result.dependencies.items()}
        # A file that cannot be read here may be one that only a cluster's workers have.
        changed = sorted(path for path, was in files if file_digest(path) not in (was, ""))
        if changed and competitor.method:
            log.info("%s is run again, since %s has changed.", competitor.name, changed[0])
            self._store.forget(competitor.key)
            stored = {label: {} for label in stored}
        elif changed:
            note = "%s keeps its earlier runs, though %s has changed. Give it again to renew them."
            log.warning(note, competitor.name, changed[0])
        missing = {}
        for label, runs in stored.items():
            kept = {k for k, each in runs.items() if not (each.failure and competitor.method)}
            missing[label] = set(range(self._config.sequences)) - kept
        return missing

    def _units(self) -> Iterator[_Unit]:
        """Instance sets take turns, so that a method that fails on large ones does so early."""
        distinct = {each.key: each for each in self.competitors}.values()
        known = [set(self._store.references(setup.instance_set.label)) for setup in self._setups]
        for k in range(self._config.sequences):
            for setup, has_references in zip(self._setups, known, strict=True):
                label = setup.instance_set.label
                wanted = [each for each in distinct if k in self._missing[each.key][label]]
                if built_in := [each for each in wanted if each.is_built_in]:
                    yield _Unit(setup, k, built_in, finds_references=k not in has_references)
                yield from (_Unit(setup, k, [each], False) for each in wanted if each.method)

    def _failures(
        self, finished: Finished, instance: Instance | None
    ) -> Iterator[tuple[tuple[int, int, int], Failure]]:
        """Each failure with its place in `comparison_runs.csv`."""
        for number, each in enumerate(self.competitors):
            if (result := finished.runs.get(each.key)) and result.failure:
                place = self._labels.index(finished.label), finished.sequence, number
                instance_set = self._store.instance_sets[place[0]]
                where = instance_set.title, finished.sequence, result.seed
                its_instance = instance_set.instance or instance
                yield place, Failure(each.name, *where, result.failure, its_instance)


def _run_unit(
    unit: _Unit, config: StudyConfig, workers: Workers, stop: StopFlag
) -> tuple[Finished, Instance | None] | None:
    """The unit's runs, and their random sequence if one of them failed. None if it was stopped."""
    setup, instance_set = unit.setup, unit.setup.instance_set
    if not unit.finds_references:
        setup = replace(setup, settings=replace(setup.settings, enumerate_up_to=0, prove_up_to=0))
    trial = open_trial(setup, unit.sequence, "comparison", stop)
    iterations, runs, references = instance_set.iterations(config.budget), {}, None
    evaluations = config.particles * iterations
    first = cache(partial(trial.first_swarm, config.particles))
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
    if LEFT_OUT in (position := greedy_position(problem)):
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
    tally, failure = outcome.tally, outcome.failure
    if failure is None and (outcome.used > evaluations or not _is_sound(trial, tally)):
        failure = "Its result failed the check. Does it change the private attributes of its Run?"
    steps = np.empty(0, STEP) if failure else trajectory(np.array(tally.improvements), trial.values)
    checksum = derive_seed(tally.checksum, *tally.best)
    costs = outcome.used, outcome.seconds
    return RunResult(steps, *costs, seed, failure, checksum, outcome.dependencies)


def _is_sound(trial: Trial, tally: run.Tally) -> bool:
    if not check_assignment(trial.instance, tally.best).valid:
        return False
    position = np.array(tally.best, np.int64)[trial.reduction.order]
    return trial.search.problem.gain(position) == tally.improvements[-1][1]
