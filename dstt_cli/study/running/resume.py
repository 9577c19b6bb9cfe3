"""What a store already has of a study, and whether the two agree."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from dstt_cli.model.errors import InputError
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.instance_sets import InstanceSet, most_moves
from dstt_cli.study.running.store import ALGORITHM, Record, Store

# Making a sequence and proving its optimum count as this many moves, however short its runs are.
_LEAST_MOVES_ON_A_SEQUENCE = 1_000_000


@dataclass(frozen=True)
class Backlog:
    """A study, the place of its store, and the sequences that the store lacks."""

    path: Path
    config: StudyConfig
    instance_sets: Sequence[InstanceSet]
    missing: Mapping[str, frozenset[int]]
    """The numbers of the missing sequences, by the instance set's label."""

    @classmethod
    def of(
        cls, path: Path, config: StudyConfig, instance_sets: Sequence[InstanceSet], afresh: bool
    ) -> "Backlog":
        """Find what the store lacks, without changing it. With `afresh`, that is everything.

        A config that contradicts the stored runs is refused.
        """
        if afresh or not path.exists():
            missing = {each.label: frozenset(range(config.sequences)) for each in instance_sets}
        else:
            with closing(Store(path)) as store:
                missing = _missing_sequences(store, config, instance_sets)
        return cls(path, config, instance_sets, missing)

    @property
    def runs(self) -> int:
        """How many runs the study has in all."""
        return len(self.instance_sets) * self.config.sequences * len(self.config.grid)

    @property
    def missing_runs(self) -> int:
        """How many of them are still to be made."""
        return sum(map(len, self.missing.values())) * len(self.config.grid)

    @property
    def missing_moves(self) -> int:
        """The work that is left, counted as `moves_on_a_sequence` does."""
        return sum(
            len(self.missing[instance_set.label]) * self.moves_on_a_sequence(instance_set)
            for instance_set in self.instance_sets
        )

    def moves_on_a_sequence(self, instance_set: InstanceSet) -> int:
        """The work of one sequence if no run ends early, in moves at size 12."""
        iterations = len(self.config.grid) * instance_set.limit(self.config)
        moves = most_moves(self.config, [instance_set], [iterations])
        return max(moves, _LEAST_MOVES_ON_A_SEQUENCE)

    def ready_store(self) -> Store:
        """Create the store, or record the present config in the existing one. It is left closed."""
        if self.path.exists():
            with closing(Store(self.path)) as store:
                store.plan(self.config, self.instance_sets)
        else:
            store = Store.create(self.path, self.config, self.instance_sets)
            store.close()
        return store


def _missing_sequences(
    store: Store, config: StudyConfig, instance_sets: Sequence[InstanceSet]
) -> dict[str, frozenset[int]]:
    differences = _differences(store, config, instance_sets)
    if differences:
        raise _conflict(store, differences)
    missing = {}
    for instance_set in instance_sets:
        limit = instance_set.limit(config)
        done = set()
        for record in store.records(instance_set.label, config.sequences):
            if record.covered() < limit:
                raise _conflict(store, [_ended_too_soon(record, instance_set, config)])
            done.add(record.sequence)
        missing[instance_set.label] = frozenset(range(config.sequences)) - done
    return missing


def _ended_too_soon(record: Record, instance_set: InstanceSet, config: StudyConfig) -> str:
    """The key that asks for longer runs than the stored ones, and by how much."""
    covered = record.covered()
    key = "budget" if instance_set.iterations(config.budget) > covered else "longest_budget"
    return (
        f"{key} (runs at {instance_set.title} ended after {covered:,} iterations there, "
        f"and need {instance_set.limit(config):,} now)"
    )


def _differences(
    store: Store, config: StudyConfig, instance_sets: Sequence[InstanceSet]
) -> list[str]:
    """Each reason why the stored runs are not those that this config would make."""
    stored = store.config()
    differences = []
    for key, declaration in config.declarations().items():
        there = getattr(stored, key)
        now = getattr(config, key)
        if there != now and not declaration.selects_runs:
            departing = (value for value in (there, now) if value in declaration.departs)
            notes = "".join(f"; {value} departs from the paper's text" for value in departing)
            differences.append(f"{key} ({there} there, {now} now{notes})")
    if store.algorithm() != ALGORITHM:
        differences.append(f"algorithm ({store.algorithm()} there, {ALGORITHM} now)")
    if bool(stored.instances) != bool(config.instances):
        held = "files" if stored.instances else "random sequences"
        differences.append(f"instances (it has {held})")
    for each in instance_sets:
        if each.text and store.instance_text(each.label) not in (None, each.text):
            differences.append(f"instances ({each.label} has changed)")
    return differences


def _conflict(store: Store, differences: Sequence[str]) -> InputError:
    return InputError(
        f"{store.path.parent} holds a study with other settings: {'; '.join(differences)}. "
        "Use another --out, or --overwrite to replace it"
    )
