"""The SQLite store of a study's runs. `docs/study.md` describes its tables.

A store is marked with the lowest format version that can describe it. An earlier release can then
open every store that it understands, and refuses the others as newer.
"""

import json
import math
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstt_cli.files.instance_json import format_of, instance_from_json
from dstt_cli.model.errors import FieldError, InputError, listed
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import Floats, Ints
from dstt_cli.study.config import KEYS, KEYWORD_ONLY_KEYS, StudyConfig
from dstt_cli.study.grid import Grid
from dstt_cli.study.instance_sets import InstanceSet, file_instance_set, size_instance_sets
from dstt_cli.study.running.database import Refusal, guarded, new_database

FILE_NAME = "study.sqlite"
FORMAT = 3
ALGORITHM = "dpso 1"
"""Give it a new number with any change that alters a run, so that old and new runs never mix."""
IMPROVEMENT = np.dtype([("iteration", "<i4"), ("value", "<f8")])

# All formats have the same tables. Format 1 is the default reading, format 2 adds the readings
# below, and format 3 may have any key and value, and instances of any format.
_READINGS_OF_FORMAT_2 = {
    ("acceptance", "not_worse"),
    ("difference", "absolute"),
    ("perturbation", "restart"),
    ("conflict", "displace"),
    ("conflict", "skip"),
    ("best_update", "iteration"),
}
_UNRECORDED_ALGORITHM = {"name": "dpso 1", "reading": {}}
_APPLICATION_ID = int.from_bytes(b"DSTT")
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE sequences (
    subject TEXT, sequence INTEGER, optimum REAL, greedy REAL, checksum INTEGER NOT NULL,
    PRIMARY KEY (subject, sequence)
);
CREATE TABLE runs (
    subject TEXT, sequence INTEGER, irf INTEGER, pbf INTEGER, gbf INTEGER,
    iterations_run INTEGER NOT NULL, improvements BLOB NOT NULL,
    PRIMARY KEY (subject, sequence, irf, pbf)
);
"""
# Rows are inserted in bulk, since each statement gives up the GIL and must queue for it again.
# Older versions of SQLite take at most 999 values in a statement.
_ROWS_IN_A_STATEMENT = 128


@dataclass(frozen=True)
class Record:
    """One run for each group, on one sequence."""

    instance_set: str
    sequence: int
    optimum: float | None
    """None where it is not proven."""
    greedy: float | None
    """None where greedy finds no schedule."""
    iterations: Ints
    """How long each run went on."""
    counts: Ints
    """How many improvements each run has. The best of its first swarm counts as one."""
    improvements: NDArray[np.void]
    """All runs' improvements, one run after the other."""

    def final_values(self) -> Floats:
        """The best value of each run, which is that of its last improvement."""
        values: Floats = self.improvements["value"][np.cumsum(self.counts) - 1]
        return values

    def covered(self) -> float:
        """The longest budget whose outcome is known for all the runs; infinite if all succeeded."""
        unsuccessful = self.iterations[self.final_values() != self.optimum]
        return int(unsuccessful.min()) if len(unsuccessful) else math.inf


class Store:
    """Holds whole sequences only: all of a sequence's runs go in with one transaction."""

    def __init__(self, path: Path) -> None:
        """Open an existing store, and refuse one that is damaged or too new."""
        self.path = path
        try:
            with self._guard():
                self._verify()
        except BaseException:
            self.close()
            raise

    @classmethod
    def create(
        cls, path: Path, config: StudyConfig, instance_sets: Sequence[InstanceSet]
    ) -> "Store":
        """Make a new store. It is built under another name, so it appears whole or not at all."""
        with new_database(path, _SCHEMA) as db:
            _put_plan(db, config, instance_sets)
        return cls(path)

    @cached_property
    def _db(self) -> sqlite3.Connection:
        # A journal left by a killed process can be rolled back only by a writer.
        mode = "rw" if os.access(self.path, os.W_OK) else "ro"
        return sqlite3.connect(f"{sqlite_uri(self.path.resolve())}?mode={mode}", uri=True)

    def close(self) -> None:
        """Let go of the file until the store is next used. A sweep has too many to keep open."""
        db = self.__dict__.pop("_db", None)
        if db is not None:
            db.close()

    def config(self) -> StudyConfig:
        """The config of the latest `run-grid`."""
        with self._guard():
            stored = self._get("config") | self._algorithm()["reading"]
        # The checksums have passed, so what this release cannot take was written by a later one.
        unknown = [key for key in stored if key not in KEYS]
        if unknown:
            raise self._too_new(f"this one has no setting {listed(unknown)}")
        try:
            return StudyConfig(**stored)
        except FieldError as error:
            raise self._too_new(f"this one cannot take its {error}") from None

    def algorithm(self) -> str:
        """What ALGORITHM was when the runs were made."""
        with self._guard():
            return str(self._algorithm()["name"])

    def instance_sets(self) -> list[InstanceSet]:
        """The columns of the latest `run-grid`."""
        with self._guard():
            config = self.config()
            if not config.instances:
                return size_instance_sets(config)
            texts = {label: self._get(f"instance {label}") for label in self._get("files")}
            try:
                return [
                    file_instance_set(label, instance_from_json(text, label))
                    for label, text in texts.items()
                ]
            except InputError as error:
                raise self._too_new(f"this one cannot read its instance {error}") from None

    def instance_text(self, label: str) -> str | None:
        """The instance that was stored under a label, if one was."""
        with self._guard():
            text: str | None = self._get(f"instance {label}")
        return text

    def running_seconds(self) -> float:
        """The time spent on the stored runs, over all the commands that made them."""
        with self._guard():
            return float(self._get("running_seconds") or 0)

    def plan(self, config: StudyConfig, instance_sets: Sequence[InstanceSet]) -> None:
        """Record the config and the instance sets that the study now has."""
        with self._guard(), self._db:
            _put_plan(self._db, config, instance_sets)

    def add(self, records: Iterable[Record], grid: Grid, seconds: float) -> None:
        """Store finished sequences, and the time that they took."""
        with self._guard(), self._db:
            for record in records:
                self._insert(record, grid)
            _put(self._db, {"running_seconds": self.running_seconds() + seconds})

    def _insert(self, record: Record, grid: Grid) -> None:
        key = record.instance_set, record.sequence
        sequence_row = *key, record.optimum, record.greedy, _checksum(record)
        self._db.execute("INSERT INTO sequences VALUES (?, ?, ?, ?, ?)", sequence_row)

        data = record.improvements.tobytes()
        edges = [0, *(np.cumsum(record.counts) * IMPROVEMENT.itemsize).tolist()]
        blobs = [data[start:end] for start, end in pairwise(edges)]
        runs = zip(grid.steps, record.iterations.tolist(), blobs, strict=True)
        run_rows = [(*key, *factors, iterations, blob) for factors, iterations, blob in runs]
        for first in range(0, len(run_rows), _ROWS_IN_A_STATEMENT):
            batch = run_rows[first : first + _ROWS_IN_A_STATEMENT]
            placeholders = ", ".join(["(?, ?, ?, ?, ?, ?, ?)"] * len(batch))
            self._db.execute(f"INSERT INTO runs VALUES {placeholders}", list(chain(*batch)))

    def records(self, instance_set: str, sequences: int) -> Iterator[Record]:
        """The stored first sequences of a set, in order, each verified by its checksum."""
        select_sequences = """
            SELECT sequence, optimum, greedy, checksum FROM sequences
            WHERE subject = ? AND sequence < ? ORDER BY sequence
        """
        select_runs = """
            SELECT iterations_run, improvements FROM runs
            WHERE subject = ? AND sequence = ? ORDER BY irf, pbf
        """
        with self._guard():
            stored = self._db.execute(select_sequences, (instance_set, sequences)).fetchall()
            for sequence, optimum, greedy, checksum in stored:
                runs = self._db.execute(select_runs, (instance_set, sequence)).fetchall()
                iterations, blobs = zip(*runs, strict=True)
                record = Record(
                    instance_set=instance_set,
                    sequence=sequence,
                    optimum=optimum,
                    greedy=greedy,
                    iterations=np.array(iterations),
                    counts=np.array([len(blob) for blob in blobs]) // IMPROVEMENT.itemsize,
                    improvements=np.frombuffer(b"".join(blobs), IMPROVEMENT),
                )
                if _checksum(record) != checksum:
                    raise ValueError(f"sequence {sequence} of {instance_set} fails its checksum")
                yield record

    def _verify(self) -> None:
        (application,) = self._db.execute("PRAGMA application_id").fetchone()
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > FORMAT and application == _APPLICATION_ID:
            raise self._too_new(
                f"it has format version {version}, and this one reads up to {FORMAT}"
            )
        if application != _APPLICATION_ID or version < 1:
            raise ValueError("it is not a dstt store")
        (verdict,) = self._db.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise ValueError(verdict.splitlines()[-1])
        config = self.config()
        if version != _format_of(config) and not (version == 3 and config.instances):
            raise ValueError("its format does not fit its settings")
        (runs,) = self._db.execute("SELECT count(*) FROM runs").fetchone()
        (sequences,) = self._db.execute("SELECT count(*) FROM sequences").fetchone()
        if runs != sequences * len(config.grid):
            raise ValueError("runs are missing or left over")

    def _too_new(self, cause: str) -> Refusal:
        return Refusal(
            f"{self.path}: the store was made by a newer dstt: {cause}. It is left untouched"
        )

    def _algorithm(self) -> Any:
        return self._get("algorithm") or _UNRECORDED_ALGORITHM

    def _get(self, key: str) -> Any:
        row = self._db.execute("SELECT value, checksum FROM meta WHERE key = ?", (key,)).fetchone()
        if row is None:
            return None
        text, checksum = row
        if zlib.crc32(text.encode()) != checksum:
            raise ValueError(f"its {key} fails its checksum")
        return json.loads(text)

    def _guard(self) -> AbstractContextManager[None]:
        return guarded(self.path, "--overwrite")


def sqlite_uri(path: PurePath) -> str:
    """A file's URI. SQLite allows no host in one, so a Windows share's server joins the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _format_of(config: StudyConfig, instances: Iterable[Instance] = ()) -> int:
    """The lowest format version that can describe a study."""
    reading = config.reading.changes.items()
    fits_format_2 = (
        reading <= _READINGS_OF_FORMAT_2
        and KEYWORD_ONLY_KEYS.isdisjoint(config.changes)
        and all(format_of(instance) <= 2 for instance in instances)
    )
    if not fits_format_2:
        return 3
    return 2 if reading else 1


def _put_plan(
    db: sqlite3.Connection, config: StudyConfig, instance_sets: Sequence[InstanceSet]
) -> None:
    settings = config.as_stored()
    reading = {key: settings.pop(key) for key in config.reading.declarations() if key in settings}
    files = {each.label: each.text for each in instance_sets if each.text}
    algorithm = {"name": ALGORITHM, "reading": reading}
    _put(db, {"config": settings, "algorithm": algorithm, "files": list(files)})
    _put(db, {f"instance {label}": text for label, text in files.items()})
    version = _format_of(config, (each.instance for each in instance_sets if each.instance))
    db.execute(f"PRAGMA user_version = {version}")


def _put(db: sqlite3.Connection, entries: dict[str, object]) -> None:
    for key, value in entries.items():
        text = json.dumps(value)
        db.execute("REPLACE INTO meta VALUES (?, ?, ?)", (key, text, zlib.crc32(text.encode())))


def _checksum(record: Record) -> int:
    """A checksum of a record's numbers. SQLite notices a broken file, but not a changed value."""
    # Adding 0.0 turns -0.0 into 0.0, as SQLite does.
    references = [np.inf if v is None else v + 0.0 for v in (record.optimum, record.greedy)]
    numbers = np.concatenate([[record.sequence], references, record.iterations, record.counts])
    return zlib.crc32(record.improvements.tobytes(), zlib.crc32(numbers.astype("<f8").tobytes()))
