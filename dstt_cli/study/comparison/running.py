"""Running all the contests of a comparison."""

import logging
from collections.abc import Sequence
from contextlib import closing

from dstt_cli.study.comparison.contest import Terms, run_contest
from dstt_cli.study.comparison.own.workers import Workers
from dstt_cli.study.comparison.results import Contest, Results, SubjectResults, failures_in
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.running.pool import Pool, results_of
from dstt_cli.study.running.progress import progress_bar
from dstt_cli.study.running.trial import Setup

log = logging.getLogger(__name__)


def run_contests(
    pool: Pool, config: StudyConfig, setups: Sequence[Setup], terms: Terms, progress: bool
) -> Results:
    """Every method on as many fresh sequences of each subject as the study has."""
    subjects = {setup.subject.label: setup.subject for setup in setups}
    sequences, names, failing = range(config.sequences), terms.names, set()
    contests: dict[tuple[str, int], Contest] = {}
    with (
        closing(Workers()) as workers,
        progress_bar(len(setups) * len(sequences), "sequence", progress) as bar,
    ):
        # Subjects take turns, so that a function that fails on large ones does so early.
        units = ((setup, k, terms, workers) for k in sequences for setup in setups)
        for batch in results_of(pool, run_contest, units):
            for contest in filter(None, batch):
                contests[contest.subject, contest.sequence] = contest
                for failure in failures_in(contest, subjects[contest.subject], names):
                    if failure.method not in failing:
                        failing.add(failure.method)
                        bar.clear()
                        log.warning("%s", failure)
            bar.update(len(batch))
    by_subject = [
        SubjectResults(
            subject,
            config.particles * subject.iterations(config.budget),
            [contests[label, k] for k in sequences],
        )
        for label, subject in subjects.items()
    ]
    return Results(config, names, by_subject)
