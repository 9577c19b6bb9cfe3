"""A study from end to end: running it, and reporting on it again."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dstt_cli.formats.files.source import FileName
from dstt_cli.model.errors import InputError
from dstt_cli.report.study import folder
from dstt_cli.report.study.summary import Summary
from dstt_cli.solvers.options import Budget, job_count
from dstt_cli.study.analysis.outcomes import load_outcomes
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.running.resume import Backlog
from dstt_cli.study.running.store import FILE_NAME, Store
from dstt_cli.study.subjects import Subject, subjects_of
from dstt_cli.workflows.access import open_pool, prepare, store_in

DEFAULT_OUT = "results/paper"


@dataclass(frozen=True)
class Study:
    """A finished study and where its files are."""

    folder: Path
    summary: Summary
    new_runs: int
    reused_runs: int
    seconds: float


def run_study(
    config: StudyConfig | None = None,
    out: FileName = DEFAULT_OUT,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    pictures: bool = True,
    progress: bool = False,
) -> Study:
    """Make the runs that the folder lacks, and write its tables and report."""
    began, config, out, jobs = time.monotonic(), config or StudyConfig(), Path(out), job_count(jobs)
    subjects = subjects_of(config)
    with folder.locked(out), closing(open_pool(jobs, scheduler)) as pool:
        folder.require_kind(out, folder.STUDY)
        backlog = Backlog.of(out / FILE_NAME, config, subjects, afresh=overwrite)
        if not overwrite:
            folder.warn_of_replacing(out, folder.STUDY, config.as_dict(), backlog.path.exists())
        work = prepare([backlog], None if scheduler else jobs)
        if overwrite:
            folder.clear(out)
        effort = work.run(pool, progress)
        facts = effort.facts(None if scheduler else jobs)
        with closing(Store(backlog.path)) as store:
            summary = _report(store, config, subjects, out, pictures, began, facts)
    return Study(out, summary, effort.new_runs, effort.reused_runs, time.monotonic() - began)


def report_study(
    study: FileName,
    budget: Budget | None = None,
    out: FileName | None = None,
    *,
    pictures: bool = True,
) -> Study:
    """Write the tables and the report again from the store, for any budget that its runs cover."""
    began, path, out = time.monotonic(), store_in(study), Path(out or study)
    if out.resolve() != path.parent.resolve() and (out / FILE_NAME).exists():
        raise InputError(f"{out} holds another study; choose an --out that holds none")
    with folder.locked(out), closing(Store(path)) as store:
        folder.require_kind(out, folder.STUDY)
        config = store.config() if budget is None else replace(store.config(), budget=budget)
        subjects = store.subjects()
        runs = len(subjects) * config.sequences * len(config.grid)
        summary = _report(
            store, config, subjects, out, pictures, began, {"new_runs": 0, "reused_runs": runs}
        )
    return Study(out, summary, 0, runs, time.monotonic() - began)


def _report(
    store: Store,
    config: StudyConfig,
    subjects: Sequence[Subject],
    out: Path,
    pictures: bool,
    began: float,
    facts: dict[str, Any],
) -> Summary:
    summary = Summary.of(load_outcomes(store, config, subjects))
    facts = facts | {"running_seconds": round(store.running_seconds(), 3)}
    draw = summary.pictured_files if pictures else None
    folder.publish(out, folder.STUDY, config.as_dict(), summary.text_files(), draw, began, facts)
    return summary
