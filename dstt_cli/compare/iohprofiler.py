"""The runs of a study and of its comparison in IOHprofiler's format.

For each algorithm and function, that format has a JSON index and a file of rows by evaluation.
"""

import json
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from dstt_cli.compare.results import (
    STEP,
    InstanceSetResults,
    Results,
    Trajectory,
    dpso_name,
    swarm_improvements,
    trajectory,
)
from dstt_cli.model.problem import Floats
from dstt_cli.runtime.progress import progress_bar
from dstt_cli.runtime.stop_flag import new_stop_flag
from dstt_cli.solvers.genetic import improvements_among
from dstt_cli.solvers.options import Factors
from dstt_cli.study.analysis.outcomes import StoredOutcomes, gap_to
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.instance_sets import InstanceSet
from dstt_cli.study.running.store import Record, Store
from dstt_cli.study.running.trial import Setup, open_trial, set_up

log = logging.getLogger(__name__)

# Readers choose their parser by this: it is a release of IOHexperimenter that writes this layout.
_VERSION = "0.3.5"
_COLUMNS = ("evaluations", "raw_y", "gap")
_LONGEST_FOLDER_NAME = 40
_INDEX_END = "]}]}"


@dataclass(frozen=True)
class _Function:
    """IOHprofiler's word for the problem that runs were made on."""

    id: int
    name: str
    dimension: int


@dataclass(frozen=True)
class _Algorithm:
    """A method or a group. `number` keeps its folder apart, whatever its name is."""

    number: int
    name: str
    info: str
    factors: Factors | None = None


@dataclass(frozen=True)
class _LoggedRun:
    """A run whose first step is at evaluation 1: readers take that for the start of a run."""

    instance: int
    evaluations: int
    reference: float
    steps: Trajectory


class _Log:
    """The two files of one algorithm on one function. They are open only while runs are added."""

    def __init__(self, root: Path, algorithm: _Algorithm, function: _Function) -> None:
        plain = re.sub(r"[^A-Za-z0-9]+", "_", algorithm.name)[:_LONGEST_FOLDER_NAME].strip("_")
        folder = root / f"{algorithm.number:02}_{plain}"
        stem = f"IOHprofiler_f{function.id}_DIM{function.dimension}"
        rows = f"data_f{function.id}/{stem}.dat"
        self._index = folder / f"{stem}.json"
        self._rows = folder / rows
        self.runs = 0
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

    def add(self, runs: Iterable[_LoggedRun]) -> None:
        """Write more runs."""
        rows = []
        index = []
        for run in runs:
            steps = run.steps.tolist()
            values = run.steps["value"]
            # A gap is a share of the reference, so there is none where that is 0.
            gaps = gap_to(np.array(run.reference or np.nan), values).tolist()
            rows.append(" ".join(_COLUMNS))
            rows += [f"{at} {y!r} {gap:.10g}" for (at, y), gap in zip(steps, gaps, strict=True)]
            at, y = steps[-1]
            if at < run.evaluations:
                rows.append(f"{run.evaluations} {y!r} {gaps[-1]:.10g}")
            best = {"evals": at, "y": y, "x": []}
            entry = json.dumps({"instance": run.instance, "evals": run.evaluations, "best": best})
            index.append(f"{',' if self.runs else ''}\n{entry}")
            self.runs += 1
        _append(self._rows, "".join(f"{row}\n" for row in rows))
        _append(self._index, "".join(index))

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


# The runs held at once. More would open each file less often.
_RUNS_IN_A_BLOCK = 5000


def write_study(root: Path, store: Store, outcomes: StoredOutcomes, progress: bool) -> int:
    """Write each group's runs up to the config's budget, and return their number."""
    config = outcomes.config
    written = 0
    info = config.reading.describe_changes()
    algorithms = [
        _Algorithm(k, dpso_name(group), info or "the default reading", group)
        for k, group in enumerate(config.grid.groups, 1)
    ]
    total = len(outcomes.columns) * config.sequences
    with progress_bar(total, "sequence", progress) as bar:
        for number, column in enumerate(outcomes.columns, 1):
            function = _function(column.instance_set, number, fresh=False)
            logs = [_Log(root, algorithm, function) for algorithm in algorithms]
            sequences = _study_runs(store, config, column.instance_set, column.reference)
            while block := list(islice(sequences, 1 + _RUNS_IN_A_BLOCK // len(logs))):
                for files, runs in zip(logs, zip(*block, strict=True), strict=True):
                    files.add(runs)
                bar.update(len(block))
            written += sum(files.finish() for files in logs)
    return written


def write_comparison(root: Path, results: Results) -> int:
    """Write each method's runs, and return their number."""
    written = 0
    for number, each in enumerate(results.instance_sets, 1):
        function = _function(each.instance_set, number, fresh=True)
        for k, name in enumerate(results.names):
            files = _Log(root, _Algorithm(k + 1, name, "dstt compare"), function)
            files.add(_comparison_run(each, sequence, k) for sequence in range(len(each.sequences)))
            written += files.finish()
    return written


def _function(instance_set: InstanceSet, number: int, fresh: bool) -> _Function:
    """Sizes are the dimensions of one function, and each file is a function."""
    if instance_set.size is None:
        return _Function(number, instance_set.label, instance_set.tasks)
    return _Function(
        1 + fresh, "fresh sequences" if fresh else "study sequences", instance_set.size
    )


def _comparison_run(results: InstanceSetResults, sequence: int, method: int) -> _LoggedRun:
    """Until it has a schedule, a run is worth less than any. One that failed spent its budget."""
    run = results.sequences[sequence].runs[method]
    floor = results.sequences[sequence].floor
    steps = run.steps
    evaluations = run.evaluations if len(run.steps) else results.evaluations
    if not len(steps) or steps["evaluation"][0] > 1:
        steps = np.append(np.array([(1, floor - 1)], STEP), steps)
    return _LoggedRun(sequence, evaluations, results.reference[sequence], steps)


def _study_runs(
    store: Store, config: StudyConfig, instance_set: InstanceSet, references: Floats
) -> Iterator[list[_LoggedRun]]:
    """For each sequence in turn, the run of each group."""
    unproven = replace(config.sequence_settings, enumerate_up_to=0, prove_up_to=0)
    setup = set_up(unproven, instance_set)
    limit = instance_set.iterations(config.budget)
    warned = False
    for record in store.records(instance_set.label, config.sequences):
        opening = _first_swarm(setup, record.sequence, config.particles)
        stored = record.improvements["value"][0]
        if opening[-1, 1] != stored:
            opening = np.array([[1, stored]])
            if not warned:
                warned = True
                log.warning(
                    "At %s this dstt draws other first swarms than the study had, so their best "
                    "values count from evaluation 1.",
                    instance_set.title,
                )
        trajectories = _trajectories(record, opening, limit, config.particles)
        evaluations = (np.minimum(record.iterations, limit) * config.particles).tolist()
        yield [
            _LoggedRun(record.sequence, used, references[record.sequence], steps)
            for used, steps in zip(evaluations, trajectories, strict=True)
        ]


def _first_swarm(setup: Setup, sequence: int, particles: int) -> Floats:
    """Rows of (evaluation, value). The store has only the best, so the swarm is drawn again."""
    trial = open_trial(setup, sequence, "study", new_stop_flag())
    at, gains = improvements_among(trial.search.problem, trial.first_swarm(particles)).T
    return np.column_stack([at, trial.values(gains)])


def _trajectories(
    record: Record, opening: Floats, limit: int, particles: int
) -> Iterator[Trajectory]:
    rows = np.column_stack([record.improvements["iteration"], record.improvements["value"]])
    for group in np.split(rows, np.cumsum(record.counts)[:-1]):
        yield trajectory(swarm_improvements(opening, group[group[:, 0] <= limit], particles))
