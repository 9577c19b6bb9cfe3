"""Running what a store still lacks of a study."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np

from dstt_cli.study.config import StudyConfig
from dstt_cli.study.running.pool import Pool, results_of
from dstt_cli.study.running.progress import progress_bar
from dstt_cli.study.running.record import Record
from dstt_cli.study.running.store import Store
from dstt_cli.study.running.trial import Setup, run_sequence

_COMMIT_SECONDS = 0.25


@dataclass(frozen=True)
class Effort:
    """What one command had to do."""

    new_runs: int
    reused_runs: int
    moves: int
    seconds: float


def run_missing(
    store: Store,
    pool: Pool,
    config: StudyConfig,
    setups: Sequence[Setup],
    missing: dict[str, list[int]],
    progress: bool,
) -> Effort:
    """Run the missing sequences, storing each soon after it finishes."""
    groups = len(config.grid)
    # Sizes take turns: small units are mostly Python, and would queue for the GIL if run together.
    order = sorted(setups, key=lambda setup: -setup.subject.tasks)
    rounds = zip_longest(*(missing[setup.subject.label] for setup in order))
    units = (
        (setup, k, [(config.swarm_settings, setup.subject.limit(config))])
        for ks in rounds
        for setup, k in zip(order, ks, strict=True)
        if k is not None
    )
    total, new = len(setups) * config.sequences * groups, sum(map(len, missing.values())) * groups
    began = saved = time.monotonic()
    earlier, moves = store.running_seconds(), 0
    finished: list[Record] = []

    def save() -> None:
        batch = finished.copy()
        finished.clear()
        if batch:
            store.add(batch, config.grid, earlier + time.monotonic() - began)

    try:
        with progress_bar(total, "run", progress, total - new) as bar:
            for batch in results_of(pool, run_sequence, units):
                for record in chain(*batch):
                    finished.append(record)
                    moves += int(np.sum(record.iterations - 1)) * config.particles
                    bar.update(groups)
                if time.monotonic() > saved + _COMMIT_SECONDS:
                    save()
                    saved = time.monotonic()
    finally:
        save()
    return Effort(new, total - new, moves, time.monotonic() - began)
