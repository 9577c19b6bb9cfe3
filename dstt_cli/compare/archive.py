"""A finished comparison's trajectories as one file beside its tables, from which it is exported.

The file has digests of the study and of `comparison.csv`, so that it is never taken for part of
another comparison. In format 1 the table's digest covers its timings, and in format 2 it does not.
"""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import blake2b
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dstt_cli.compare.results import (
    InstanceSetResults,
    Results,
    RunResult,
    SequenceResults,
)
from dstt_cli.files.csv_writing import as_text
from dstt_cli.model.errors import InputError
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.instance_sets import InstanceSet

FORMAT = 2


class Stale(Exception):
    """The file is sound, but not of the study and comparison that are now beside it."""


class Damaged(Exception):
    """The file cannot be read."""


def archive_bytes(results: Results, table: bytes) -> bytes:
    """NumPy's zip of arrays. `table` is the `comparison.csv` that it belongs to."""
    sequences = [sequence for each in results.instance_sets for sequence in each.sequences]
    runs = [run for sequence in sequences for run in sequence.runs]
    instance_sets = [each.instance_set for each in results.instance_sets]
    head = {
        "format": FORMAT,
        "budget": results.config.budget,
        "methods": list(results.names),
        "study": _study_digest(results.config, instance_sets),
        "table": _table_digest(table, FORMAT),
    }
    out = io.BytesIO()
    np.savez_compressed(
        out,
        head=json.dumps(head),
        references=[(sequence.optimum, sequence.floor) for sequence in sequences],
        runs=[(run.evaluations, len(run.steps)) for run in runs],
        steps=np.concatenate([run.steps for run in runs]),
    )
    return out.getvalue()


def read_archive(
    path: Path, config: StudyConfig, instance_sets: Sequence[InstanceSet], table: bytes
) -> Results:
    """The results, without their seconds, seeds and causes of failure."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            head = json.loads(str(arrays["head"]))
            if head["format"] > FORMAT:
                raise InputError(
                    f"{path}: it has format version {head['format']}, from a newer dstt; this one "
                    f"reads up to version {FORMAT}"
                )
            if head["study"] != _study_digest(config, instance_sets):
                raise Stale("the study has changed since it was made")
            if head["table"] != _table_digest(table, head["format"]):
                raise Stale("its table is from another comparison than its trajectories")
            config = replace(config, budget=head["budget"])
            return _results(head["methods"], arrays, config, instance_sets)
    except (InputError, Stale):
        raise
    except Exception as error:
        # What is raised depends on which of the zip, the arrays and the JSON is broken.
        cause = getattr(error, "strerror", None) or "it is damaged"
        raise Damaged(f"{path}: cannot read it: {cause}") from None


def with_details(results: Results, table: Path, runs_table: Path) -> Results:
    """An archive's results, with what its tables tell of their seconds, seeds and failures."""
    means = _rows(table, "size", "method")
    rows = _rows(runs_table, "size", "method", "sequence")

    def detailed(run: RunResult, label: str, name: str, sequence: int) -> RunResult:
        key = as_text(label), as_text(name)
        row = rows.get((*key, str(sequence)), {})
        with suppress(KeyError, TypeError, ValueError):
            run = replace(run, seconds=float(means[key]["seconds"]))
        with suppress(KeyError, TypeError, ValueError):
            run = replace(run, seed=int(row["seed"]))
        return run if len(run.steps) else replace(run, failure=row.get("failure") or "No result.")

    by_instance_set = []
    for each in results.instance_sets:
        label = each.instance_set.label
        sequences = []
        for k, sequence in enumerate(each.sequences):
            named = zip(sequence.runs, results.names, strict=True)
            runs = [detailed(run, label, name, k) for run, name in named]
            sequences.append(replace(sequence, runs=runs))
        by_instance_set.append(replace(each, sequences=sequences))
    return replace(results, instance_sets=by_instance_set)


def _rows(path: Path, *columns: str) -> dict[tuple[str, ...], dict[str, str]]:
    """A table's rows by these columns; none if it is gone or no longer as it was written."""
    with suppress(OSError, ValueError, KeyError, csv.Error):
        rows = csv.DictReader(io.StringIO(path.read_text("utf-8-sig")))
        return {tuple(row[column] for column in columns): row for row in rows}
    return {}


def _results(
    names: Sequence[str],
    arrays: Mapping[str, NDArray[np.void]],
    config: StudyConfig,
    instance_sets: Sequence[InstanceSet],
) -> Results:
    (used, lengths) = arrays["runs"].T
    steps = arrays["steps"]
    spans = pairwise([0, *np.cumsum(lengths).tolist()])
    runs = (
        RunResult(steps[start:end], evaluations, np.nan)
        for evaluations, (start, end) in zip(used.tolist(), spans, strict=True)
    )
    references = iter(arrays["references"].tolist())
    by_instance_set = []
    for instance_set in instance_sets:
        sequences = [
            SequenceResults(optimum, floor, list(islice(runs, len(names))))
            for optimum, floor in islice(references, config.sequences)
        ]
        evaluations = config.particles * instance_set.iterations(config.budget)
        by_instance_set.append(InstanceSetResults(instance_set, evaluations, sequences))
    return Results(config, names, by_instance_set)


def _study_digest(config: StudyConfig, instance_sets: Sequence[InstanceSet]) -> str:
    """Of all that the runs depend on, but for the budget, which `dstt report` can change."""
    settings = config.as_stored() | {"budget": None, "instances": None}
    columns = [(instance_set.label, instance_set.text) for instance_set in instance_sets]
    return _digest(json.dumps([settings, columns], sort_keys=True).encode())


def _table_digest(table: bytes, version: int) -> str:
    # Version control may change the line ends.
    lines = table.replace(b"\r\n", b"\n").split(b"\n")
    if version > 1:
        lines = [line.rpartition(b",")[0] for line in lines]
    return _digest(b"\n".join(lines))


def _digest(data: bytes) -> str:
    return blake2b(data, digest_size=16).hexdigest()
