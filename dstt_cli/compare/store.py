"""The SQLite store in which the runs of a comparison or of a tuning accumulate.

A run is stored under digests of all that it depends on: its *scope* (the study's settings, the
budget and the instance set) and its method's key. So runs of other budgets, or of earlier versions
of a method, are never mistaken for the wanted ones, and need not be deleted.
`docs/own-algorithm.md` describes the file.
"""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import astuple, dataclass, replace
from hashlib import blake2b
from pathlib import Path

import numpy as np

from dstt_cli.compare.results import (
    STEP,
    InstanceSetResults,
    Results,
    RunResult,
    SequenceResults,
)
from dstt_cli.compare.roster import Competitor, Roster, read_groups
from dstt_cli.compare.user_methods.loading import Identity
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.instance_sets import InstanceSet
from dstt_cli.study.running.database import Refusal, guarded, new_database
from dstt_cli.study.running.store import ALGORITHM

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"DSTC")
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE records (
    scope TEXT, key TEXT, sequence INTEGER,
    facts TEXT NOT NULL, steps BLOB NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (scope, key, sequence)
);
"""
# The keys of the records that are no method's runs.
_ROSTER = "roster"
_REFERENCES = "references"

_Record = tuple[str, str, int, str, bytes]
"""A row without its checksum. The facts are JSON."""


@dataclass(frozen=True)
class Finished:
    """Some runs on one sequence, ready to be stored."""

    label: str
    """The instance set's."""
    sequence: int
    runs: dict[str, RunResult]
    """By the method's key."""
    references: tuple[float, float] | None = None
    """The sequence's optimum and floor, if they were worked out."""


class ComparisonStore:
    """The part of a store that belongs to one study at one budget: those of `config`.

    The file is open only during a call, and each call is one transaction.
    """

    def __init__(
        self, path: Path, config: StudyConfig, instance_sets: Sequence[InstanceSet]
    ) -> None:
        self.path = path
        self.folder = path.parent.resolve()
        self.config = config
        self.instance_sets = instance_sets
        declarations = config.declarations()
        stored = config.as_stored()
        settings = {key: stored[key] for key in stored if not declarations[key].study_only}
        self._roster_scope = _scope(settings)
        self._scopes = {s.label: _scope(settings, s.label, s.text) for s in instance_sets}

    def up_to(self, sequences: int) -> "ComparisonStore":
        """The part of the store that belongs to the study's first sequences."""
        config = replace(self.config, sequences=sequences)
        return ComparisonStore(self.path, config, self.instance_sets)

    def create(self, earlier: Results | None) -> None:
        """Make the store, in place of any that is there.

        `earlier` is a comparison that no store holds. What the user added to it is kept.
        """
        with new_database(self.path, _SCHEMA) as db:
            if earlier:
                at_its_budget = ComparisonStore(self.path, earlier.config, self.instance_sets)
                _write(db, at_its_budget._records_of(earlier))

    def verify(self) -> None:
        """Refuse a store that is damaged or too new."""
        with self._transaction() as db:
            (application,) = db.execute("PRAGMA application_id").fetchone()
            (version,) = db.execute("PRAGMA user_version").fetchone()
            if application != _APPLICATION_ID:
                raise ValueError("it is not the store of a comparison")
            if version > FORMAT:
                raise Refusal(
                    f"{self.path}: it has format version {version}, from a newer dstt; this one "
                    f"reads up to version {FORMAT}. It is left untouched"
                )
            (verdict,) = db.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise ValueError(verdict.splitlines()[-1])
            if any(_checksum(row[:5]) != row[5] for row in db.execute("SELECT * FROM records")):
                raise ValueError("a record fails its checksum")

    def roster(self) -> Roster:
        """The groups and methods that the user has added."""
        for _, facts, _ in self._read(self._roster_scope, _ROSTER):
            groups, methods = json.loads(facts)
            return Roster(tuple(map(tuple, groups)), tuple(Identity(*each) for each in methods))
        return Roster()

    def set_roster(self, roster: Roster) -> None:
        """Record the groups and methods that the user has now added."""
        with self._transaction() as db:
            _write(db, [self._roster_record(roster)])

    def references(self, label: str) -> dict[int, list[float]]:
        """The optimum and the floor of an instance set's sequences, by their numbers."""
        records = self._read(self._scopes[label], _REFERENCES)
        return {sequence: json.loads(facts) for sequence, facts, _ in records}

    def runs(self, label: str, key: str) -> dict[int, RunResult]:
        """A method's stored runs on an instance set, by sequence."""
        return {
            sequence: RunResult(np.frombuffer(steps, STEP), **json.loads(facts))
            for sequence, facts, steps in self._read(self._scopes[label], key)
        }

    def all_runs(self, key: str) -> list[dict[int, RunResult]]:
        """A method's stored runs, by instance set and sequence."""
        return [self.runs(each.label, key) for each in self.instance_sets]

    def add(self, finished: Iterable[Finished]) -> None:
        """Store runs, in place of any of the same method on the same sequence."""
        with self._transaction() as db:
            _write(db, (record for each in finished for record in self._run_records(each)))

    def forget(self, key: str) -> None:
        """Delete a method's runs."""
        rows = [(scope, key) for scope in self._scopes.values()]
        with self._transaction() as db:
            db.executemany("DELETE FROM records WHERE scope = ? AND key = ?", rows)

    def results(self, competitors: Sequence[Competitor]) -> Results:
        """The comparison of these methods, all of whose runs must be stored."""
        by_instance_set = []
        for instance_set in self.instance_sets:
            references = self.references(instance_set.label)
            by_method = [self.runs(instance_set.label, each.key) for each in competitors]
            sequences = [
                SequenceResults(references[k][0], references[k][1], [runs[k] for runs in by_method])
                for k in range(self.config.sequences)
            ]
            evaluations = self.config.particles * instance_set.iterations(self.config.budget)
            by_instance_set.append(InstanceSetResults(instance_set, evaluations, sequences))
        return Results(self.config, [each.name for each in competitors], by_instance_set)

    def _roster_record(self, roster: Roster) -> _Record:
        return self._roster_scope, _ROSTER, 0, json.dumps(astuple(roster)), b""

    def _run_records(self, finished: Finished) -> Iterator[_Record]:
        scope = self._scopes[finished.label]
        sequence = finished.sequence
        if finished.references:
            yield scope, _REFERENCES, sequence, json.dumps(finished.references), b""
        for key, run in finished.runs.items():
            facts = {name: value for name, value in vars(run).items() if name != "steps"}
            yield scope, key, sequence, json.dumps(facts), run.steps.tobytes()

    def _records_of(self, earlier: Results) -> Iterator[_Record]:
        groups = read_groups([name.removeprefix("dpso ") for name in earlier.user_groups])
        roster = Roster.from_names(earlier.user_methods).adding(groups, [])
        yield self._roster_record(roster)
        keys = [method.fingerprint for method in roster.methods]
        first = len(earlier.names) - len(keys)
        for each in earlier.instance_sets:
            for k, sequence in enumerate(each.sequences):
                runs = dict(zip(keys, sequence.runs[first:], strict=True))
                yield from self._run_records(Finished(each.instance_set.label, k, runs))

    def _read(self, scope: str, key: str) -> list[tuple[int, str, bytes]]:
        """The (sequence, facts, steps) of those sequences that the study has."""
        query = """
            SELECT sequence, facts, steps FROM records WHERE scope = ? AND key = ? AND sequence < ?
        """
        with self._transaction() as db:
            return db.execute(query, (scope, key, self.config.sequences)).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with guarded(self.path, "--fresh"), closing(sqlite3.connect(self.path)) as db, db:
            yield db


def _write(db: sqlite3.Connection, records: Iterable[_Record]) -> None:
    rows = ((*record, _checksum(record)) for record in records)
    db.executemany("REPLACE INTO records VALUES (?, ?, ?, ?, ?, ?)", rows)


def _scope(*parts: object) -> str:
    text = json.dumps([ALGORITHM, *parts], sort_keys=True)
    return blake2b(text.encode(), digest_size=16).hexdigest()


def _checksum(record: _Record) -> int:
    """SQLite notices broken structure, but not a changed value."""
    return zlib.crc32(record[4], zlib.crc32(json.dumps(record[:4]).encode()))
