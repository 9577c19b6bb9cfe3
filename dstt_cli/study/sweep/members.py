"""The studies of a sweep, and the stores that hold their runs."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from pathlib import Path

from dstt_cli.model.errors import InputError, in_file
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.running.store import FILE_NAME
from dstt_cli.study.subjects import (
    MAX_MOVES,
    Subject,
    most_moves,
    require_small_enough,
    subjects_of,
)
from dstt_cli.study.sweep.variants import BASELINE, Design, Variant

STUDIES = "studies"
"""The subfolder of the stores."""

MAX_SWEEP_RUNS = 20_000_000
_PLAIN_FOLDER_NAME = re.compile(r"[a-z0-9_=,.-]{0,79}[a-z0-9]")


@dataclass(frozen=True)
class Member:
    """One study of a sweep: a variant at a seed."""

    variant: Variant
    config: StudyConfig
    subjects: Sequence[Subject]

    @property
    def store(self) -> Path:
        """Where its own store would be, within the sweep's folder."""
        name = ",".join(sorted(self.variant.changes)) or BASELINE
        if not _PLAIN_FOLDER_NAME.fullmatch(name):
            digest = blake2b(name.encode(errors="replace"), digest_size=4).hexdigest()
            name = f"{re.sub('[^a-z0-9=]+', '_', name.lower())[:60]}-{digest}"
        return Path(STUDIES, name, f"seed={self.config.seed}", FILE_NAME)

    def covers(self, other: "Member") -> bool:
        """Of two studies with equal settings: whether the other's runs are the start of ours."""
        limits = {(s.label, s.text): s.limit(self.config) for s in self.subjects}
        return self.config.sequences >= other.config.sequences and all(
            limits.get((s.label, s.text), 0) >= s.limit(other.config) for s in other.subjects
        )


@dataclass(frozen=True)
class Roster:
    """All the studies of a sweep, in the order of its report."""

    members: Sequence[Member]
    sources: Sequence[Member]
    """For each, the one whose store it reads: itself, or one that covers it."""

    @classmethod
    def of(cls, design: Design) -> "Roster":
        """Reads any instance files, and refuses a sweep that is too large."""
        members: list[Member] = []
        files: dict[Sequence[str], list[Subject]] = {}
        for variant in design.variants:
            config = variant.config
            with in_file(f"variant {variant.name}"):
                subjects = files.get(config.instances) or subjects_of(config)
                require_small_enough(config, subjects)
            if config.instances:
                files[config.instances] = subjects
            seeds = range(config.seed, config.seed + design.seeds)
            members += [Member(variant, replace(config, seed=seed), subjects) for seed in seeds]
        roster = cls(members, _sources(members))
        _require_affordable(roster.runners)
        return roster

    @property
    def runners(self) -> list[Member]:
        """Those that make runs."""
        return [m for m, source in zip(self.members, self.sources, strict=True) if m is source]


def _sources(members: Sequence[Member]) -> list[Member]:
    def settings(member: Member) -> object:
        return member.config.sequence_settings, member.config.swarm_settings

    runners: dict[object, list[Member]] = defaultdict(list)
    for member in members:
        alike = runners[settings(member)]
        if not any(runner.covers(member) for runner in alike):
            alike[:] = [*(runner for runner in alike if not member.covers(runner)), member]
    return [next(r for r in runners[settings(member)] if r.covers(member)) for member in members]


def _require_affordable(runners: Sequence[Member]) -> None:
    runs = moves = 0
    for member in runners:
        config, subjects = member.config, member.subjects
        each = config.sequences * len(config.grid)
        runs += each * len(subjects)
        moves += most_moves(config, subjects, [each * s.limit(config) for s in subjects])
    for count, limit, what in ((runs, MAX_SWEEP_RUNS, "runs"), (moves, MAX_MOVES, "moves")):
        if count > limit:
            raise InputError(
                f"the sweep is too large: up to {count:.1e} {what}; the limit is {limit:.0e}. "
                "Vary less, or use fewer seeds, sequences or sizes"
            )
