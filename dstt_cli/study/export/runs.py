"""The runs of a study and of its comparison, by evaluation, into IOHprofiler's logs."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from dstt_cli.model.problem import Floats
from dstt_cli.solvers.control import new_stop_flag
from dstt_cli.solvers.swarm.genetic import improvements_among
from dstt_cli.study.analysis.outcomes import StoredOutcomes
from dstt_cli.study.comparison.results import Contest, Results, dpso_name
from dstt_cli.study.comparison.trajectories import STEP, Trajectory, of_a_swarm, trajectory
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.export.ioh import Algorithm, Function, Log, LoggedRun
from dstt_cli.study.running.progress import progress_bar
from dstt_cli.study.running.record import Record
from dstt_cli.study.running.store import Store
from dstt_cli.study.running.trial import Setup, open_trial, set_up
from dstt_cli.study.subjects import Subject

log = logging.getLogger(__name__)

# The runs held at once. More would open each file less often.
_RUNS_IN_A_BLOCK = 5000


def write_study(root: Path, store: Store, outcomes: StoredOutcomes, progress: bool) -> int:
    """Each group's runs up to the config's budget. Returns their number."""
    config, written = outcomes.config, 0
    info = ", ".join(f"{key} = {value}" for key, value in config.reading.departures.items())
    algorithms = [
        Algorithm(k, dpso_name(group), info or "the default reading", group)
        for k, group in enumerate(config.grid.groups, 1)
    ]
    total = len(outcomes.columns) * config.sequences
    with progress_bar(total, "sequence", progress) as bar:
        for number, column in enumerate(outcomes.columns, 1):
            function = _function(column.subject, number, fresh=False)
            logs = [Log(root, algorithm, function) for algorithm in algorithms]
            sequences = _study_runs(store, config, column.subject, column.reference)
            while block := list(islice(sequences, 1 + _RUNS_IN_A_BLOCK // len(logs))):
                for own, runs in zip(logs, zip(*block, strict=True), strict=True):
                    own.add(runs)
                bar.update(len(block))
            written += sum(own.finish() for own in logs)
    return written


def write_comparison(root: Path, results: Results) -> int:
    """Each method's runs. Returns their number."""
    written = 0
    for number, each in enumerate(results.subjects, 1):
        function = _function(each.subject, number, fresh=True)
        for k, name in enumerate(results.names):
            own = Log(root, Algorithm(k + 1, name, "dstt compare"), function)
            own.add(
                _comparison_run(contest, k, reference, each.evaluations)
                for contest, reference in zip(each.contests, each.reference, strict=True)
            )
            written += own.finish()
    return written


def _function(subject: Subject, number: int, fresh: bool) -> Function:
    """Sizes are the dimensions of one function, and each file is a function."""
    if subject.size is None:
        return Function(number, subject.label, subject.tasks)
    return Function(1 + fresh, "fresh sequences" if fresh else "study sequences", subject.size)


def _comparison_run(contest: Contest, method: int, reference: float, budget: int) -> LoggedRun:
    """Until it has a schedule, a run is worth less than any. One that failed spent its budget."""
    entry = contest.entries[method]
    steps, evaluations = entry.steps, entry.evaluations if len(entry.steps) else budget
    if not len(steps) or steps["evaluation"][0] > 1:
        steps = np.append(np.array([(1, contest.floor - 1)], STEP), steps)
    return LoggedRun(contest.sequence, evaluations, reference, steps)


def _study_runs(
    store: Store, config: StudyConfig, subject: Subject, references: Floats
) -> Iterator[list[LoggedRun]]:
    """By sequence and group."""
    unproven = replace(config.sequence_settings, enumerate_up_to=0, prove_up_to=0)
    setup, limit, warned = set_up(unproven, subject), subject.iterations(config.budget), False
    for record in store.records(subject.label, config.sequences):
        opening = _first_swarm(setup, record.sequence, config.particles)
        if opening[-1, 1] != (stored := record.improvements["value"][0]):
            opening = np.array([[1, stored]])
            if not warned:
                warned = True
                log.warning(
                    "At %s this dstt draws other first swarms than the study had, so their best "
                    "values count from evaluation 1.",
                    subject.title,
                )
        trajectories = _trajectories(record, opening, limit, config.particles)
        evaluations = (np.minimum(record.iterations, limit) * config.particles).tolist()
        yield [
            LoggedRun(record.sequence, used, references[record.sequence], steps)
            for used, steps in zip(evaluations, trajectories, strict=True)
        ]


def _first_swarm(setup: Setup, sequence: int, particles: int) -> Floats:
    """Rows of (evaluation, value). The store has only the best, so the swarm is drawn again."""
    trial = open_trial(setup, sequence, "study", new_stop_flag())
    at, gains = improvements_among(trial.search.problem, trial.first_swarm(particles)).T
    return np.column_stack([at, trial.values(gains)])


def _trajectories(
    record: Record, opening: Floats, limit: int, particles: int
) -> Iterator[Trajectory]:
    rows = np.column_stack([record.improvements["iteration"], record.improvements["value"]])
    for own in np.split(rows, np.cumsum(record.counts)[:-1]):
        yield trajectory(of_a_swarm(opening, own[own[:, 0] <= limit], particles))
