"""Which settings run on which sequences, and how they rank.

Settings run in stages, each of which ends at a number of sequences. The first has one sequence,
which shows up the settings that decline or fail. A grid then has one more stage, and a race has
many. After each, a race drops the settings that a paired t test puts behind the leader, as irace
does. What is dropped depends on the runs alone, so a race that is resumed takes the same course.

That test is lenient, since its purpose is to save runs. To be reported as significantly worse, a
setting must fail a test that is corrected for every pair of settings and every stage.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from dstt_cli.compare.results import STEP, InstanceSetResults, RunResult, SequenceResults
from dstt_cli.compare.standings import Sample
from dstt_cli.study.analysis.outcomes import Column
from dstt_cli.study.analysis.statistics import LEVEL

DROP_LEVEL = 0.01
"""A race drops a setting whose one-sided p against the leader is below this."""
FINISHED = "finished"
DROPPED = "dropped"
FAILED = "failed"

_MOST_SEQUENCES_IN_A_STAGE = 10
_STAGES_OF_A_SMALL_STUDY = 10
_LEAST_RUNS_IN_A_STAGE = 10
_NOT_RUN = RunResult(np.empty(0, STEP), evaluations=0, seconds=np.nan)

Runs = Sequence[Mapping[int, RunResult]]
"""A setting's runs, by instance set and sequence."""


class Race:
    """The course of a tuning. Without `drops` it is the whole grid.

    Attributes:
        running: The names of the settings that take part in the next stage.
        declined: By name, why a setting has declined.
        failed: The settings that have a failed run.
    """

    def __init__(self, names: Sequence[str], columns: Sequence[Column], drops: bool) -> None:
        """`columns` are the study's, which have the optimum or the best value that DPSO found."""
        self.running = list(names)
        self.declined: dict[str, str] = {}
        self.failed: list[str] = []
        self._names = list(names)
        self._columns = columns
        self._runs: dict[str, Runs] = {}
        self._sequences = len(columns[0].reference)
        step = _stage_length(self._sequences, len(columns)) if drops else self._sequences
        self._tested_at = list(range(step, self._sequences, step))
        self._ends = sorted({1, *self._tested_at, self._sequences})
        self._stage = 0

    @property
    def stage_end(self) -> int | None:
        """The number of sequences at which the next stage ends; None once the tuning is over."""
        is_over = self._stage == len(self._ends) or not self.running
        return None if is_over else self._ends[self._stage]

    @property
    def ranked(self) -> list[str]:
        """The settings that have neither declined nor failed, in the order of the grid."""
        return [name for name in self._names if name not in {*self.declined, *self.failed}]

    @property
    def has_dropped(self) -> bool:
        """Whether some of the ranked settings have run on fewer sequences than others."""
        return len(self.running) < len(self.ranked)

    @property
    def runs_of_stopped(self) -> int:
        """How many runs those settings have had that run no more."""
        stopped = self._runs.keys() - set(self.running)
        return sum(self._reached(name) for name in stopped) * len(self._columns)

    def end_stage(self, runs: Mapping[str, Runs]) -> None:
        """Take the runs so far of the running settings, and decide which of them go on."""
        end = self._ends[self._stage]
        had_dropped = self.has_dropped
        self._runs.update(runs)
        self._stage += 1
        sound = [name for name in self.running if self._is_sound(name)]
        if had_dropped and sound != self.running:
            # Others may have been dropped for being behind a setting that is now out.
            self.running = self.ranked
            self._stage = 0
            return
        self.running = sound
        if end in self._tested_at and sound:
            p = self._sample(self._results(end), end).behind_leader()
            self.running = [name for name, each in zip(sound, p, strict=True) if each >= DROP_LEVEL]

    def standings(self) -> pd.DataFrame:
        """The comparison's standings with `size`, `status`, `rank` and `above_best`.

        The rows for all sizes together come first, and have no `size`. A setting ranks below all
        that ran on more sequences, and is only ever compared with others on the same sequences.
        `above_best` is its mean cost less that of the best setting, on its own sequences.
        """
        ends = sorted({self._reached(name) for name in self.ranked}, reverse=True)
        results = {end: self._results(end) for end in ends}
        samples = {end: self._sample(results[end], end) for end in ends}
        finalists = samples[ends[0]]
        best = finalists.names[finalists.costs.mean(axis=0).argmin()]
        frames = []
        for end, sample in samples.items():
            means = sample.costs.mean(axis=0)
            frame = sample.standings()
            frame["above_best"] = means - means[sample.names.index(best)]
            if self.has_dropped:
                frame["p_against_best"] = sample.behind_leader(self._number_of_tests())
                frame["like_best"] = frame["p_against_best"] >= LEVEL
            frames.append(self._stopped_at(end, frame).sort_values("above_best", kind="stable"))
        overall = pd.concat(frames, ignore_index=True)
        ranks = dict(zip(overall["method"], overall.index + 1, strict=True))

        frames = [overall, self._failed_rows(len(self._columns))]
        for k, column in enumerate(self._columns):
            parts = [
                self._stopped_at(end, self._sample([results[end][k]], end).standings())
                for end in ends
            ]
            frame = pd.concat(parts).sort_values("method", key=lambda names: names.map(ranks))
            if self.has_dropped:
                # A dropped setting has too few runs at one size for a test to say anything.
                frame = frame.assign(p_against_best=np.nan, like_best=None)
            label = column.instance_set.label
            frames += [frame.assign(size=label), self._failed_rows(1).assign(size=label)]
        table = pd.concat([frame for frame in frames if len(frame)], ignore_index=True)
        return table.assign(rank=table["method"].map(ranks).astype("Int64"))

    def _is_sound(self, name: str) -> bool:
        """Whether all its runs have a result. If not, it is noted as declined or failed."""
        runs = [each[k] for each in self._runs[name] for k in sorted(each)]
        reasons = [run.declined for run in runs if run.declined]
        if any(run.failure and not run.declined for run in runs):
            self.failed.append(name)
        elif reasons:
            self.declined[name] = reasons[0]
        return not any(run.failure for run in runs)

    def _reached(self, name: str) -> int:
        return len(self._runs[name][0])

    def _results(self, end: int) -> list[InstanceSetResults]:
        """The ranked settings' runs on the first sequences."""
        results = []
        ranked = self.ranked
        for number, column in enumerate(self._columns):
            by_setting = [self._runs[name][number] for name in ranked]
            reference = _best_known(column, by_setting)
            sequences = [
                SequenceResults(
                    optimum=reference[k],
                    floor=np.nan,
                    runs=[runs.get(k, _NOT_RUN) for runs in by_setting],
                )
                for k in range(end)
            ]
            results.append(InstanceSetResults(column.instance_set, 0, sequences))
        return results

    def _sample(self, results: Sequence[InstanceSetResults], end: int) -> Sample:
        """Of the settings that have run on this many sequences."""
        ranked = self.ranked
        return Sample(ranked, results, {name for name in ranked if self._reached(name) < end})

    def _number_of_tests(self) -> int:
        """Any setting could have been tested against any other, after any stage."""
        settings = len(self.ranked)
        return settings * (settings - 1) * (len(self._tested_at) + 1)

    def _stopped_at(self, end: int, standings: pd.DataFrame) -> pd.DataFrame:
        """The rows of the settings that ran on just this many sequences."""
        rows = standings[standings["method"].map(self._reached) == end]
        return rows.assign(status=FINISHED if end == self._sequences else DROPPED)

    def _failed_rows(self, instance_sets: int) -> pd.DataFrame:
        runs = [self._reached(name) * instance_sets for name in self.failed]
        frame = pd.DataFrame({"method": self.failed, "runs": runs})
        return frame.assign(failed=1, like_best=False, status=FAILED)


def _stage_length(sequences: int, instance_sets: int) -> int:
    """Ten sequences. A small study has shorter stages, or it would end before any is dropped."""
    share = math.ceil(sequences / _STAGES_OF_A_SMALL_STUDY)
    enough_for_a_test = math.ceil(_LEAST_RUNS_IN_A_STAGE / instance_sets)
    return min(max(share, enough_for_a_test), _MOST_SEQUENCES_IN_A_STAGE)


def _best_known(column: Column, by_setting: Sequence[Mapping[int, RunResult]]) -> list[float]:
    """By sequence: the optimum, or else the best value that DPSO or any setting has found."""
    best: list[float] = column.reference.tolist()
    if column.proven:
        return best
    for runs in by_setting:
        for k, run in runs.items():
            best[k] = max(best[k], run.value)
    # All runs on a file are runs on one instance.
    return best if column.instance_set.size else [max(best)] * len(best)
