"""Making the runs that stores still lack, for one study or for all the studies of a sweep.

Sequences are bundled into units of work, which a pool runs. Studies whose sequences are equal share
them: a unit makes each sequence and proves its optimum once, and then runs every study's swarms.
"""

import time
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.runtime.pool import Pool, results_of
from dstt_cli.runtime.progress import progress_bar
from dstt_cli.runtime.stop_flag import StopFlag
from dstt_cli.study.config import SequenceSettings, SwarmSettings
from dstt_cli.study.instance_sets import InstanceSet
from dstt_cli.study.running.resume import Backlog
from dstt_cli.study.running.store import Record, Store
from dstt_cli.study.running.trial import Setup, run_sequence, set_up, study_kernels

# A kill loses at most this much work. Committing more often would cost too much time.
_COMMIT_SECONDS = 0.25
# Sequences are put together in a unit until it may have this many moves, a few hundredths of a
# second. Larger units cost less to hand out, and leave a core idle for longer at the end.
_MOVES_IN_A_UNIT = 16_000_000


class _SharedSet(NamedTuple):
    """An instance set, and the studies that lack runs on it. A study is its backlog's index."""

    setup: Setup
    studies: list[int]


class _Job(NamedTuple):
    """One sequence, and the swarms to run on it."""

    setup: Setup
    sequence: int
    swarms: dict[int, tuple[SwarmSettings, int]]
    """For each study, its swarm's settings and iteration limit."""
    most_moves: int


@dataclass(frozen=True)
class Effort:
    """How much work one command did, and how much it found already stored."""

    new_runs: int
    reused_runs: int
    moves: int

    def facts(self, jobs: int | None) -> dict[str, int | None]:
        """The entries for a manifest. `jobs` is None on a cluster."""
        return {
            "jobs": jobs,
            "new_runs": self.new_runs,
            "reused_runs": self.reused_runs,
            "new_moves": self.moves,
        }


class Work:
    """The missing runs of one or more studies."""

    def __init__(self, backlogs: Sequence[Backlog]) -> None:
        """Set up each instance set that needs runs. An instance file may be refused here."""
        self._backlogs = backlogs
        self._families = _families(backlogs)

    def kernels(self) -> list[Kernel]:
        """The kernels that the runs call, so that no others are compiled."""
        kernels = []
        for family in self._families:
            for setup, studies in family:
                readings = {self._backlogs[study].config.reading for study in studies}
                kernels += study_kernels(setup, readings)
        return kernels

    def run(self, pool: Pool, progress: bool) -> Effort:
        """Run the missing sequences, and store each one soon after it finishes."""
        saver = _Saver(self._backlogs)
        new_runs = sum(backlog.missing_runs for backlog in self._backlogs)
        all_runs = sum(backlog.runs for backlog in self._backlogs)
        reused_runs = all_runs - new_runs
        moves = 0
        arguments = ((unit,) for unit in self._units())
        try:
            with progress_bar(all_runs, "run", progress, reused_runs) as bar:
                for finished_units in results_of(pool, _run_unit, arguments):
                    for study, record in chain.from_iterable(finished_units):
                        saver.add(study, record)
                        particles = self._backlogs[study].config.particles
                        moves += int(np.sum(record.iterations - 1)) * particles
                        bar.update(len(record.iterations))
                    saver.save_if_due()
        finally:
            saver.save()
        return Effort(new_runs, reused_runs, moves)

    def _units(self) -> Iterator[list[_Job]]:
        """The jobs, bundled into units of about the same length."""
        unit = []
        moves = 0
        for job in self._jobs():
            unit.append(job)
            moves += job.most_moves
            if moves >= _MOVES_IN_A_UNIT:
                yield unit
                unit = []
                moves = 0
        if unit:
            yield unit

    def _jobs(self) -> Iterator[_Job]:
        """Sizes take turns. Small ones are mostly Python, and together would queue for the GIL."""
        for family in self._families:
            largest_first = sorted(family, key=lambda shared: -shared.setup.instance_set.tasks)
            for turn in zip_longest(*map(self._jobs_on, largest_first)):
                yield from (job for job in turn if job is not None)

    def _jobs_on(self, shared: _SharedSet) -> Iterator[_Job]:
        instance_set = shared.setup.instance_set
        swarms = {}
        moves = {}
        missing = {}
        for study in shared.studies:
            backlog = self._backlogs[study]
            swarms[study] = backlog.config.swarm_settings, instance_set.limit(backlog.config)
            moves[study] = backlog.moves_on_a_sequence(instance_set)
            missing[study] = backlog.missing[instance_set.label]
        for sequence in sorted(frozenset().union(*missing.values())):
            wanted = {study: swarms[study] for study in swarms if sequence in missing[study]}
            yield _Job(shared.setup, sequence, wanted, sum(moves[study] for study in wanted))


def _families(backlogs: Sequence[Backlog]) -> list[list[_SharedSet]]:
    """The instance sets that need runs, in a list for each distinct `SequenceSettings`."""
    setups: dict[Hashable, Setup] = {}
    families: dict[SequenceSettings, dict[Hashable, _SharedSet]] = defaultdict(dict)
    for study, backlog in enumerate(backlogs):
        settings = backlog.config.sequence_settings
        for instance_set in backlog.instance_sets:
            if not backlog.missing[instance_set.label]:
                continue
            key = _setup_key(instance_set, settings)
            if key not in setups:
                setups[key] = set_up(settings, instance_set)
            family = families[settings]
            if key not in family:
                family[key] = _SharedSet(replace(setups[key], settings=settings), [])
            family[key].studies.append(study)
    return [list(family.values()) for family in families.values()]


def _setup_key(instance_set: InstanceSet, settings: SequenceSettings) -> Hashable:
    """What a setup depends on. The seed is no part of it, so a file's optimum is proven once."""
    is_proven = instance_set.is_proven(settings)
    return instance_set.label, instance_set.tasks, instance_set.text, is_proven


def _run_unit(jobs: Sequence[_Job], stop: StopFlag) -> list[tuple[int, Record]]:
    """What a worker does. Each record comes with its study; a stopped job gives none."""
    finished: list[tuple[int, Record]] = []
    for job in jobs:
        records = run_sequence(job.setup, job.sequence, list(job.swarms.values()), stop)
        finished += zip(job.swarms, records, strict=False)
    return finished


class _Saver:
    """Collects finished sequences, and commits them to their studies' stores in batches."""

    def __init__(self, backlogs: Sequence[Backlog]) -> None:
        self._grids = [backlog.config.grid for backlog in backlogs]
        self._stores: list[Store] = [backlog.ready_store() for backlog in backlogs]
        self._unsaved: dict[int, list[Record]] = defaultdict(list)
        self._saved_at = time.monotonic()

    def add(self, study: int, record: Record) -> None:
        self._unsaved[study].append(record)

    def save_if_due(self) -> None:
        if self._unsaved and time.monotonic() > self._saved_at + _COMMIT_SECONDS:
            self.save()

    def save(self) -> None:
        """The studies of a batch share the time since the last one equally."""
        batches = dict(self._unsaved)
        self._unsaved.clear()
        now = time.monotonic()
        seconds = now - self._saved_at
        self._saved_at = now
        for study, records in batches.items():
            with closing(self._stores[study]) as store:
                store.add(records, self._grids[study], seconds / len(batches))
