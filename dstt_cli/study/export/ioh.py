"""IOHprofiler's format: for each algorithm and function, a JSON index and a file of rows."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dstt_cli.solvers.options import Factors
from dstt_cli.study.analysis.outcomes import gap_to
from dstt_cli.study.comparison.trajectories import Trajectory

# Readers choose their parser by this: it is a release of IOHexperimenter that writes this layout.
_VERSION = "0.3.5"
_COLUMNS = ("evaluations", "raw_y", "gap")
_LONGEST_FOLDER_NAME = 40
_INDEX_END = "]}]}"


@dataclass(frozen=True)
class Function:
    """What the runs were made on."""

    id: int
    name: str
    dimension: int


@dataclass(frozen=True)
class Algorithm:
    """What made them. `number` keeps its folder apart, whatever its name is."""

    number: int
    name: str
    info: str
    factors: Factors | None = None


@dataclass(frozen=True)
class LoggedRun:
    """A run whose first step is at evaluation 1: readers take that for the start of a run."""

    instance: int
    evaluations: int
    reference: float
    steps: Trajectory


class Log:
    """The two files of one algorithm on one function. They are open only while runs are added."""

    def __init__(self, root: Path, algorithm: Algorithm, function: Function) -> None:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", algorithm.name)[:_LONGEST_FOLDER_NAME].strip("_")
        folder = root / f"{algorithm.number:02}_{plain}"
        stem = f"IOHprofiler_f{function.id}_DIM{function.dimension}"
        rows = f"data_f{function.id}/{stem}.dat"
        self._index, self._rows, self.runs = folder / f"{stem}.json", folder / rows, 0
        head = {
            "version": _VERSION,
            "suite": "dstt",
            "function_id": function.id,
            "function_name": function.name,
            "maximization": True,
            "algorithm": {"name": algorithm.name, "info": algorithm.info},
            **_attributes(algorithm.factors),
            "attributes": _COLUMNS,
            "scenarios": [{"dimension": function.dimension, "path": rows, "runs": []}],
        }
        self._rows.parent.mkdir(parents=True, exist_ok=True)
        _append(self._index, json.dumps(head).removesuffix(_INDEX_END))

    def add(self, runs: Iterable[LoggedRun]) -> None:
        """Write more runs."""
        rows, entries = [], []
        for run in runs:
            steps, values = run.steps.tolist(), run.steps["value"]
            gaps = gap_to(np.array(run.reference), values).tolist()
            rows.append(" ".join(_COLUMNS))
            rows += [f"{at} {y!r} {gap:.10g}" for (at, y), gap in zip(steps, gaps, strict=True)]
            at, y = steps[-1]
            if at < run.evaluations:
                rows.append(f"{run.evaluations} {y!r} {gaps[-1]:.10g}")
            best = {"evals": at, "y": y, "x": []}
            entry = json.dumps({"instance": run.instance, "evals": run.evaluations, "best": best})
            entries.append(f"{',' if self.runs else ''}\n{entry}")
            self.runs += 1
        _append(self._rows, "".join(f"{row}\n" for row in rows))
        _append(self._index, "".join(entries))

    def finish(self) -> int:
        """Close the index, and return the number of runs."""
        _append(self._index, f"\n{_INDEX_END}\n")
        return self.runs


def _attributes(factors: Factors | None) -> dict[str, list[dict[str, str]]]:
    """iohinspector runs these as Python, so they are never anything but numbers."""
    if factors is None:
        return {}
    named = zip(("irf", "pbf", "gbf"), factors, strict=True)
    return {"experiment_attributes": [{key: repr(float(value))} for key, value in named]}


def _append(path: Path, text: str) -> None:
    with path.open("ab") as file:
        file.write(text.encode("ascii"))
