"""A study from end to end: running it, and reporting on it again."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from dstt_cli.files.source import FileName
from dstt_cli.model.errors import InputError
from dstt_cli.model.validation import flag
from dstt_cli.runtime.processes import Processes, import_modules
from dstt_cli.solvers.options import Budget, job_count
from dstt_cli.study import folder
from dstt_cli.study.analysis.outcomes import Outcomes, load_outcomes
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.instance_sets import InstanceSet, instance_sets_of
from dstt_cli.study.resources import GivenConfig, Resources, as_place, read_config, store_in
from dstt_cli.study.running.resume import Backlog
from dstt_cli.study.running.store import FILE_NAME, Store

if TYPE_CHECKING:
    import pandas as pd

    from dstt_cli.files.canvas import Picture
    from dstt_cli.study.report.summary import Summary

DEFAULT_OUT = "results/paper"
_SUMMARY = "dstt_cli.study.report.summary"
_FIGURES = "dstt_cli.study.report.figures"
_DRAWING = "dstt_cli.study.report.drawing"


@dataclass(frozen=True, repr=False)
class Study:
    """A finished study.

    Attributes:
        folder: Where its store, tables and report are.
        summary: Its tables, verdicts, statistics and findings.
        new_runs: How many runs this call made.
        reused_runs: How many the store already had.
        seconds: How long this call took.
    """

    folder: Path
    summary: "Summary"
    new_runs: int
    reused_runs: int
    seconds: float

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """`runs.csv` as a DataFrame: a row for each size, sequence and group."""
        import pandas as pd

        from dstt_cli.study.analysis.tables import runs_frames

        outcomes = self.summary.outcomes
        runs = pd.concat(runs_frames(outcomes), ignore_index=True)
        # In a study of files, `size` holds their names.
        sizes = {} if outcomes.config.instances else {"size": int}
        return runs.astype({"hit_iteration": float, **sizes})

    def __repr__(self) -> str:
        return f"<Study of {self.new_runs + self.reused_runs:,} runs in {str(self.folder)!r}>"

    def _repr_html_(self) -> str:
        where = f"<p>The files are in <code>{escape(str(self.folder))}</code>.</p>"
        return self.summary._repr_html_() + where


def run_study(
    config: GivenConfig = None,
    out: FileName | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    pictures: bool = True,
    progress: bool = False,
) -> Study:
    """Make the runs that the folder lacks, and write its tables and report.

    An interrupted study keeps its finished runs, and the same call goes on from there.

    Args:
        config: A StudyConfig, a dict of its keys or the path of a TOML file. None is the paper's
            study. A dict or a file may also set `out` and `jobs`, which the arguments override.
        out: The study's folder, by default `results/paper`.
        jobs: How many runs to make at once, by default one for each core that may be used.
        scheduler: The address of a Dask scheduler whose workers are to make the runs.
        overwrite: Whether to remove the folder's study first.
        pictures: Whether to draw the figures and write `report.html`.
        progress: Whether to show a bar on standard error.

    Returns:
        The study, with its tables in `summary`.

    Raises:
        InputError: An argument or a file is wrong, the study is too large, or the folder is in use
            or holds runs of other settings.
        InfeasibleError: One of the config's `instances` has no schedule.
        NoScheduleError: No schedule was found for one of them.
        DsttError: A file could not be written, or the cluster failed.
    """
    began = time.monotonic()
    config, settings = read_config(config, out=out, jobs=jobs)
    out, jobs = as_place(settings.get("out", DEFAULT_OUT), "out"), job_count(settings.get("jobs"))
    overwrite, pictures = flag(overwrite, "overwrite"), flag(pictures, "pictures")
    progress, instance_sets = flag(progress, "progress"), instance_sets_of(config)
    with folder.locked(out), closing(Resources(jobs, scheduler)) as resources:
        folder.require_kind(out, folder.STUDY)
        backlog = Backlog.of(out / FILE_NAME, config, instance_sets, afresh=overwrite)
        if not overwrite:
            folder.warn_of_replacing(out, folder.STUDY, config.as_dict(), backlog.path.exists())
        if pictures:
            work = resources.prepare([backlog], _SUMMARY, _FIGURES, drawing_module=_DRAWING)
        else:
            work = resources.prepare([backlog], _SUMMARY)
        if overwrite:
            folder.clear(out)
        effort = work.run(resources.pool, progress)
        facts, drawers = effort.facts(resources.jobs), resources.processes if pictures else None
        with closing(Store(backlog.path)) as store:
            summary = _report(store, config, instance_sets, out, drawers, began, facts)
    return Study(out, summary, effort.new_runs, effort.reused_runs, time.monotonic() - began)


def report_study(
    study: FileName | Study,
    budget: Budget | None = None,
    out: FileName | None = None,
    *,
    pictures: bool = True,
) -> Study:
    """Write the tables and the report again from the store, for any budget that its runs cover.

    Args:
        study: The study's folder, or what `run_study` returned.
        budget: The iterations of Table 4: "tasks", "scan", "rescan" or a number. By default it is
            the budget that the study was run with.
        out: A folder for the files, by default the study's own.
        pictures: Whether to draw the figures and write `report.html`.

    Returns:
        The study at that budget.

    Raises:
        InputError: The folder has no finished study, its runs are too short for the budget, or
            `out` is in use or holds another study.
        DsttError: A file could not be written.
    """
    began, pictures = time.monotonic(), flag(pictures, "pictures")
    source = study.folder if isinstance(study, Study) else as_place(study, "study")
    path = store_in(source)
    out = source if out is None or str(out) == "" else as_place(out, "out")
    if out.resolve() != source.resolve() and (out / FILE_NAME).exists():
        raise InputError(f"{out} holds another study; choose an --out that holds none")
    processes = Processes(job_count(None))
    with folder.locked(out), closing(Store(path)) as store, closing(processes):
        folder.require_kind(out, folder.STUDY)
        if pictures:
            processes.start(1)
            processes.begin(import_modules, _DRAWING)
        config = store.config() if budget is None else replace(store.config(), budget=budget)
        instance_sets = store.instance_sets()
        runs = len(instance_sets) * config.sequences * len(config.grid)
        facts, drawers = {"new_runs": 0, "reused_runs": runs}, processes if pictures else None
        summary = _report(store, config, instance_sets, out, drawers, began, facts)
    return Study(out, summary, 0, runs, time.monotonic() - began)


def _report(
    store: Store,
    config: StudyConfig,
    instance_sets: Sequence[InstanceSet],
    out: Path,
    drawers: Processes | None,
    began: float,
    facts: Mapping[str, object],
) -> "Summary":
    """The `drawers` draw while this process does the statistics. With None, nothing is drawn."""
    from dstt_cli.study.report.summary import Summary

    outcomes = load_outcomes(store, config, instance_sets)
    pictures = drawers and _start_drawing(outcomes, drawers)
    summary = Summary.of(outcomes)
    facts = {**facts, "running_seconds": round(store.running_seconds(), 3)}
    draw = (lambda: summary.pictured_files(pictures())) if pictures else None
    folder.publish(out, folder.STUDY, config.as_dict(), summary.text_files(), draw, began, facts)
    return summary


def _start_drawing(outcomes: Outcomes, drawers: Processes) -> Callable[[], "list[Picture] | None"]:
    try:
        from dstt_cli.study.report.figures import study_sketches

        return drawers.share(study_sketches(outcomes))
    except Exception:
        # The tables must not be lost to a picture: drawing is tried again once they are written.
        return lambda: None
