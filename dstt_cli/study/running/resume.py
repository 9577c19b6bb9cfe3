"""What a store already has of a study, and whether the two agree."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from dstt_cli.model.errors import InputError
from dstt_cli.study.config import KEYS, StudyConfig
from dstt_cli.study.running.store import ALGORITHM, Store
from dstt_cli.study.subjects import Subject, most_moves

# These choose among runs, and change none of them.
_FREE_KEYS = ("sizes", "sequences", "budget", "instances")
# Making a sequence and proving its optimum count as this many, however short its runs are.
_LEAST_MOVES_ON_A_SEQUENCE = 1_000_000


@dataclass(frozen=True)
class Backlog:
    """A study, the place of its store, and the sequences that the store lacks."""

    path: Path
    config: StudyConfig
    subjects: Sequence[Subject]
    missing: Mapping[str, frozenset[int]]
    """By the subject's label."""

    @classmethod
    def of(
        cls, path: Path, config: StudyConfig, subjects: Sequence[Subject], afresh: bool
    ) -> "Backlog":
        """Changes nothing. Refuses a config that the store contradicts, unless `afresh`."""
        if afresh or not path.exists():
            everything = frozenset(range(config.sequences))
            return cls(path, config, subjects, {subject.label: everything for subject in subjects})
        with closing(Store(path)) as store:
            return cls(path, config, subjects, _missing_sequences(store, config, subjects))

    @property
    def runs(self) -> int:
        """How many runs the study has in all."""
        return len(self.subjects) * self.config.sequences * len(self.config.grid)

    @property
    def missing_runs(self) -> int:
        """How many of them are still to be made."""
        return sum(map(len, self.missing.values())) * len(self.config.grid)

    @property
    def missing_moves(self) -> int:
        """The work that is left, counted as `moves_on_a_sequence` does."""
        return sum(len(self.missing[s.label]) * self.moves_on_a_sequence(s) for s in self.subjects)

    def moves_on_a_sequence(self, subject: Subject) -> int:
        """The work of one sequence if no run ends early, in moves at size 12."""
        iterations = len(self.config.grid) * subject.limit(self.config)
        return max(most_moves(self.config, [subject], [iterations]), _LEAST_MOVES_ON_A_SEQUENCE)

    def ready_store(self) -> Store:
        """The store, made if need be, and told what the study now is. It is left closed."""
        if self.path.exists():
            with closing(Store(self.path)) as store:
                store.plan(self.config, self.subjects)
        else:
            store = Store.create(self.path, self.config, self.subjects)
            store.close()
        return store


def _missing_sequences(
    store: Store, config: StudyConfig, subjects: Sequence[Subject]
) -> dict[str, frozenset[int]]:
    stored = store.config()
    differences = [
        f"{key} ({getattr(stored, key)} there, {getattr(config, key)} now)"
        for key in KEYS
        if key not in _FREE_KEYS and getattr(stored, key) != getattr(config, key)
    ]
    if store.algorithm() != ALGORITHM:
        differences.append(f"algorithm ({store.algorithm()} there, {ALGORITHM} now)")
    if bool(stored.instances) != bool(config.instances):
        differences.append(
            f"instances (it has {'files' if stored.instances else 'random sequences'})"
        )
    for subject in subjects:
        if subject.text and store.instance_text(subject.label) not in (None, subject.text):
            differences.append(f"instances ({subject.label} has changed)")
    missing = {}
    for subject in subjects:
        if not differences:
            done, limit = set(), subject.limit(config)
            for record in store.records(subject.label, config.sequences):
                done.add(record.sequence)
                if (covered := record.covered()) < limit:
                    cause = f"runs at {subject.title} ended after {covered:,} iterations"
                    differences = [f"budget ({stored.budget} there, {config.budget} now: {cause})"]
            missing[subject.label] = frozenset(range(config.sequences)) - done
    if differences:
        raise InputError(
            f"{store.path.parent} holds a study with other settings: {'; '.join(differences)}. "
            "Use another --out, or --overwrite to replace it"
        )
    return missing
