"""The follow-up to Table 5: selected groups against baselines, on sequences never seen before."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from dstt_cli.model.problem import Floats, Ints
from dstt_cli.solvers.control import StopFlag
from dstt_cli.solvers.options import Budget, Factors
from dstt_cli.solvers.reading import Reading
from dstt_cli.solvers.swarm import dpso, genetic
from dstt_cli.study.analysis import statistics
from dstt_cli.study.analysis.outcomes import gap_to
from dstt_cli.study.grid import PAPER_GROUPS
from dstt_cli.study.running.pool import Pool, results_of
from dstt_cli.study.running.progress import progress_bar
from dstt_cli.study.running.trial import Setup, Trial, open_trial
from dstt_cli.study.settings import SwarmSettings

BASELINES = ("greedy", "genetic", "random")


@dataclass(frozen=True)
class Contest:
    """All methods on one sequence."""

    subject: str
    sequence: int
    optimum: float
    """NaN where it is not proven."""
    values: Floats
    """By method; NaN where it found no schedule."""
    seconds: Floats


@dataclass(frozen=True)
class Terms:
    """What every method is given, on how many sequences."""

    swarm: SwarmSettings
    budget: Budget
    sequences: int


def method_names(ours: Sequence[Factors]) -> list[str]:
    """The methods in the order of a contest's values."""
    owned = [("ours", group) for group in ours] + [("paper", group) for group in PAPER_GROUPS]
    return [
        *("dpso {} {:.4g}/{:.4g}/{:.4g}".format(who, *group) for who, group in owned),
        *BASELINES,
    ]


def compare(
    pool: Pool, setups: Sequence[Setup], terms: Terms, ours: Sequence[Factors], progress: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`comparison.csv`, and each method's results over all subjects together."""
    names = method_names(ours)
    units = [(setup, k, terms, ours) for setup in setups for k in range(terms.sequences)]
    contests: dict[tuple[str, int], Contest] = {}
    with progress_bar(len(units), "sequence", progress) as bar:
        for batch in results_of(pool, run_contest, units):
            contests.update({(c.subject, c.sequence): c for c in batch if c})
            bar.update(len(batch))
    frames, all_gaps = [], []
    for setup in setups:
        subject = setup.subject
        own = [contests[subject.label, k] for k in range(terms.sequences)]
        values = np.array([contest.values for contest in own])
        reference = np.array([contest.optimum for contest in own])
        if not subject.is_proven(setup.settings):
            reference[:] = np.nanmax(values, axis=1 if subject.size else None)
        all_gaps.append(gaps := gap_to(reference[:, None], values))
        evaluations = terms.swarm.particles * subject.iterations(terms.budget)
        frames.append(
            pd.DataFrame(
                {
                    "size": subject.label,
                    "method": names,
                    "success_rate": (gaps == 0).mean(axis=0),
                    "mean_gap": gaps.mean(axis=0),
                    "evaluations": [1 if name == "greedy" else evaluations for name in names],
                    "seconds": np.mean([contest.seconds for contest in own], axis=0),
                }
            )
        )
    return pd.concat(frames, ignore_index=True), _overall(names, np.concatenate(all_gaps))


def run_contest(
    setup: Setup, sequence: int, terms: Terms, ours: Sequence[Factors], stop: StopFlag
) -> Contest | None:
    """Run every method on a fresh sequence. None if it was stopped."""
    trial = open_trial(setup, sequence, "comparison", stop)
    first = trial.first_swarm(terms.swarm.particles)
    iterations = setup.subject.iterations(terms.budget)
    methods: list[Callable[[], float | None]] = [
        *(
            partial(_swarm, trial, first, group, iterations, terms.swarm.reading)
            for group in (*ours, *PAPER_GROUPS)
        ),
        trial.greedy,
        lambda: trial.checked_value(genetic.evolve(trial.search, first, trial.seed, iterations)),
        partial(_random, trial, terms.swarm.particles * iterations),
    ]
    values, seconds = [], []
    for method in methods:
        if stop[0]:
            return None
        began = time.thread_time()
        values.append(method())
        seconds.append(time.thread_time() - began)
    optimum = np.nan if trial.optimal is None else trial.checked_value(trial.optimal)
    return Contest(
        setup.subject.label, sequence, optimum, np.array(values, float), np.array(seconds)
    )


def _swarm(trial: Trial, first: Ints, group: Factors, iterations: int, reading: Reading) -> float:
    runs = dpso.run_groups(trial.search, first, [group], trial.seed, iterations, reading=reading)
    return trial.checked_value(runs.best[0])


def _random(trial: Trial, evaluations: int) -> float | None:
    search = trial.search.about(trial.search.problem)
    genetic.random_search(search, trial.seed, evaluations, trial.known)
    return None if search.position is None else trial.checked_value(search.position)


def _overall(names: list[str], gaps: Floats) -> pd.DataFrame:
    complete = ~np.isnan(gaps).any(axis=0)
    p = np.zeros(len(names))
    p[complete] = statistics.p_against(
        gaps[:, complete], int(gaps[:, complete].mean(axis=0).argmin())
    )
    return pd.DataFrame(
        {
            "method": names,
            "success_rate": (gaps == 0).mean(axis=0),
            **statistics.gap_columns(gaps),
            "like_best": p >= statistics.LEVEL,
        }
    ).sort_values("mean_gap", kind="stable")
