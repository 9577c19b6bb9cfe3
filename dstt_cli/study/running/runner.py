"""Making the runs that stores still lack, for one study or for all the studies of a sweep.

Sequences are bundled into units of work, which a pool runs. Studies whose sequences are equal share
them: a unit makes each sequence and proves its optimum once, and then runs every study's swarms.
"""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.runtime.pool import Pool, results_of
from dstt_cli.runtime.progress import progress_bar
from dstt_cli.runtime.stop_flag import StopFlag
from dstt_cli.study.config import SequenceSettings, SwarmSettings
from dstt_cli.study.running.resume import Backlog
from dstt_cli.study.running.store import Record
from dstt_cli.study.running.trial import Setup, run_sequence, set_up, study_kernels

# A kill loses at most this much work. Committing more often would cost too much time.
_COMMIT_SECONDS = 0.25
# Sequences are put together in a unit until it may have this many moves, a few hundredths of a
# second. Larger units cost less to hand out, and leave a core idle for longer at the end.
_MOVES_IN_A_UNIT = 16_000_000

_Swarms = dict[int, tuple[SwarmSettings, int]]
"""Each swarm's settings and iteration limit, by the index of its study's backlog."""
_Part = tuple[Setup, int, _Swarms]
"""A sequence, and the swarms to run on it."""


@dataclass(frozen=True)
class Effort:
    """How much work one command did, and how much it found already stored."""

    new_runs: int
    reused_runs: int
    moves: int

    def facts(self, jobs: int | None) -> dict[str, int | None]:
        """The entries for a manifest. `jobs` is None on a cluster."""
        runs = {"new_runs": self.new_runs, "reused_runs": self.reused_runs}
        return {"jobs": jobs, **runs, "new_moves": self.moves}


class Work:
    """The missing runs of one or more studies."""

    def __init__(self, backlogs: Sequence[Backlog]) -> None:
        """Set up each instance set that needs runs. An instance file may be refused here."""
        self._backlogs = backlogs
        self._setups: dict[object, Setup] = {}
        self._users: dict[SequenceSettings, dict[object, list[int]]] = defaultdict(dict)
        for number, backlog in enumerate(backlogs):
            settings = backlog.config.sequence_settings
            for instance_set in backlog.instance_sets:
                # A file's optimum is the same for every seed.
                key = (
                    instance_set.label,
                    instance_set.tasks,
                    instance_set.text,
                    instance_set.is_proven(settings),
                )
                if backlog.missing[instance_set.label]:
                    if key not in self._setups:
                        self._setups[key] = set_up(settings, instance_set)
                    self._users[settings].setdefault(key, []).append(number)

    def kernels(self) -> list[Kernel]:
        """The kernels that the runs call, so that no others are compiled."""
        return [
            kernel
            for setup, numbers in (entry for family in self._families() for entry in family)
            for kernel in study_kernels(setup, {self._backlogs[n].config.reading for n in numbers})
        ]

    def run(self, pool: Pool, progress: bool) -> Effort:
        """Run the missing sequences, and store each one soon after it finishes."""
        stores = [backlog.ready_store() for backlog in self._backlogs]
        total = sum(backlog.runs for backlog in self._backlogs)
        new = sum(backlog.missing_runs for backlog in self._backlogs)
        finished: dict[int, list[Record]] = defaultdict(list)
        saved, moves = time.monotonic(), 0

        def save() -> None:
            nonlocal saved
            batches = dict(finished)
            finished.clear()
            seconds, saved = time.monotonic() - saved, time.monotonic()
            for number, records in batches.items():
                with closing(stores[number]) as store:
                    store.add(records, self._backlogs[number].config.grid, seconds / len(batches))

        try:
            with progress_bar(total, "run", progress, total - new) as bar:
                for batch in results_of(pool, _run_unit, self._units()):
                    for number, record in (pair for unit in batch for pair in unit):
                        finished[number].append(record)
                        particles = self._backlogs[number].config.particles
                        moves += int(np.sum(record.iterations - 1)) * particles
                        bar.update(len(record.iterations))
                    if finished and time.monotonic() > saved + _COMMIT_SECONDS:
                        save()
        finally:
            save()
        return Effort(new, total - new, moves)

    def _families(self) -> Iterator[list[tuple[Setup, list[int]]]]:
        """For each distinct `SequenceSettings`, its instance sets and the backlogs of each."""
        for settings, users in self._users.items():
            yield [(replace(self._setups[key], settings=settings), users[key]) for key in users]

    def _units(self) -> Iterator[tuple[list[_Part]]]:
        parts, moves = [], 0
        for family in self._families():
            # Sizes take turns. Small ones are mostly Python, and together would queue for the GIL.
            family.sort(key=lambda entry: -entry[0].instance_set.tasks)
            for turn in zip_longest(*(self._parts_of(*entry) for entry in family)):
                for part, its_moves in filter(None, turn):
                    parts.append(part)
                    if (moves := moves + its_moves) >= _MOVES_IN_A_UNIT:
                        yield (parts,)
                        parts, moves = [], 0
        if parts:
            yield (parts,)

    def _parts_of(self, setup: Setup, numbers: list[int]) -> Iterator[tuple[_Part, int]]:
        instance_set, swarms, moves = setup.instance_set, {}, {}
        for number in numbers:
            config = self._backlogs[number].config
            swarms[number] = config.swarm_settings, instance_set.limit(config)
            moves[number] = self._backlogs[number].moves_on_a_sequence(instance_set)
        missing = {n: self._backlogs[n].missing[instance_set.label] for n in numbers}
        for k in sorted(frozenset().union(*missing.values())):
            wanted = {n: swarm for n, swarm in swarms.items() if k in missing[n]}
            yield (setup, k, wanted), sum(moves[n] for n in wanted)


def _run_unit(parts: Sequence[_Part], stop: StopFlag) -> list[tuple[int, Record]]:
    return [
        pair
        for setup, sequence, swarms in parts
        for pair in zip(
            swarms, run_sequence(setup, sequence, list(swarms.values()), stop), strict=False
        )
    ]
