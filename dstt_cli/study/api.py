"""A study from end to end: running it, and reporting on it again.

A study has four steps, and a folder for each of the last three:

1. `config.py` says what to run, and `instance_sets.py` on what.
2. `running/` makes the runs that the store lacks.
3. `analysis/` computes Tables 2–5 and the statistics from the stored runs.
4. `report/` shows them in the terminal, in files and on a page.
"""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from dstt_cli.files.source import FileName
from dstt_cli.model.errors import FieldError, InputError
from dstt_cli.model.validation import flag, whole
from dstt_cli.runtime.processes import Processes, import_modules
from dstt_cli.solvers.options import Budget, job_count
from dstt_cli.study import folder
from dstt_cli.study.analysis.outcomes import Outcomes, StoredOutcomes, load_outcomes
from dstt_cli.study.instance_sets import instance_sets_of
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

OnTables = Callable[["Summary"], object]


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
        types: dict[str, type] = {"hit_iteration": float}
        if not outcomes.config.instances:  # In a study of files, `size` holds their names.
            types["size"] = int
        return runs.astype(types)

    def __repr__(self) -> str:
        return f"<Study of {self.new_runs + self.reused_runs:,} runs in {str(self.folder)!r}>"

    def _repr_html_(self) -> str:
        from dstt_cli.files.rendering import render

        return render("study/report/notebook.html", summary=self.summary, folder=self.folder)


def run_study(
    config: GivenConfig = None,
    out: FileName | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    pictures: bool = True,
    progress: bool = False,
    on_tables: OnTables | None = None,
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
        on_tables: A function that is given the summary as soon as the tables are written, while
            the pictures are still being drawn.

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
    out = as_place(settings.get("out", DEFAULT_OUT), "out")
    jobs = job_count(settings.get("jobs"))
    overwrite = flag(overwrite, "overwrite")
    pictures = flag(pictures, "pictures")
    progress = flag(progress, "progress")
    _require_callable(on_tables)
    instance_sets = instance_sets_of(config)

    with folder.locked(out), closing(Resources(jobs, scheduler)) as resources:
        # Whatever can be refused is refused before the folder is changed.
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

        with closing(Store(backlog.path)) as store:
            outcomes = load_outcomes(store, config, instance_sets)
            facts = effort.facts(resources.jobs) | _running_time(store)
        writer = folder.ReportWriter(out, folder.STUDY, config.as_dict(), facts, began)
        summary = _report(outcomes, writer, resources.processes if pictures else None, on_tables)
    return Study(out, summary, effort.new_runs, effort.reused_runs, time.monotonic() - began)


def report_study(
    study: FileName | Study,
    budget: Budget | None = None,
    out: FileName | None = None,
    *,
    pictures: bool = True,
    table: int | None = None,
    on_tables: OnTables | None = None,
) -> Study:
    """Write the tables and the report again from the store, for any budget that its runs cover.

    Args:
        study: The study's folder, or what `run_study` returned.
        budget: The iterations of Table 4: "tasks", "scan", "rescan" or a number. By default it is
            the budget that the study was run with.
        out: A folder for the files, by default the study's own.
        pictures: Whether to draw the figures and write `report.html`.
        table: From 2 to 5: print that table in full, and write no file.
        on_tables: As for `run_study`.

    Returns:
        The study at that budget.

    Raises:
        InputError: The folder has no finished study, its runs are too short for the budget, it
            lacks that table, or `out` is in use or holds another study.
        DsttError: A file could not be written.
    """
    began = time.monotonic()
    pictures = flag(pictures, "pictures")
    _require_callable(on_tables)
    source = study.folder if isinstance(study, Study) else as_place(study, "study")
    path = store_in(source)
    out = source if out is None or str(out) == "" else as_place(out, "out")
    is_elsewhere = out.resolve() != source.resolve()

    if table is not None:
        from dstt_cli.study.report.summary import Summary

        if is_elsewhere:
            raise FieldError("a table is only printed, so it takes no `out`", "table")
        outcomes = read_outcomes(source, budget)
        print(table_text(outcomes, table))
        return Study(source, Summary.of(outcomes), 0, outcomes.runs, time.monotonic() - began)

    if is_elsewhere and (out / FILE_NAME).exists():
        raise InputError(f"{out} holds another study; choose an --out that holds none")
    processes = Processes(job_count(None))
    with folder.locked(out), closing(Store(path)) as store, closing(processes):
        folder.require_kind(out, folder.STUDY)
        if pictures:
            processes.start(1)
            processes.begin(import_modules, _DRAWING)
        outcomes = _stored_outcomes(store, budget)
        facts = {"new_runs": 0, "reused_runs": outcomes.runs} | _running_time(store)
        writer = folder.ReportWriter(out, folder.STUDY, outcomes.config.as_dict(), facts, began)
        summary = _report(outcomes, writer, processes if pictures else None, on_tables)
    return Study(out, summary, 0, outcomes.runs, time.monotonic() - began)


def read_outcomes(study: FileName, budget: Budget | None) -> StoredOutcomes:
    """The runs in a study's folder, at this budget or else at its own. Nothing is written."""
    with closing(Store(store_in(as_place(study, "study")))) as store:
        return _stored_outcomes(store, budget)


def table_text(outcomes: Outcomes, number: int) -> str:
    """One of Tables 2–5 in full, for the terminal."""
    from dstt_cli.study.report.tables import paper_tables

    number = whole(number, "table")
    if number not in folder.FILE_STEMS:
        raise FieldError(f"expected 2, 3, 4 or 5, not {number}", "table")
    for table in paper_tables(outcomes):
        if table.number == number:
            return table.plain()
    raise InputError(
        f"this study has no Table {number}, since none of its sizes is small enough to enumerate"
    )


def _stored_outcomes(store: Store, budget: Budget | None) -> StoredOutcomes:
    config = store.config()
    if budget is not None:
        config = replace(config, budget=budget)
    return load_outcomes(store, config, store.instance_sets())


def _running_time(store: Store) -> dict[str, float]:
    return {"running_seconds": round(store.running_seconds(), 3)}


def _require_callable(on_tables: object) -> None:
    if on_tables is not None and not callable(on_tables):
        raise FieldError("expected a function that takes the summary", "on_tables")


def _report(
    outcomes: StoredOutcomes,
    writer: folder.ReportWriter,
    drawers: Processes | None,
    on_tables: OnTables | None,
) -> "Summary":
    """Write the tables and then the pictures, which `drawers` draw meanwhile unless it is None."""
    from dstt_cli.study.report.summary import Summary

    finish_drawing = _start_drawing(outcomes, drawers) if drawers else None
    summary = Summary.of(outcomes)
    writer.write_texts(summary.text_files(), pictures_follow=finish_drawing is not None)
    try:
        if on_tables:
            on_tables(summary)
    finally:  # A closed pipe, as in `dstt run-grid | head`, must not cost the pictures.
        if finish_drawing:
            writer.write(summary.pictured_files(finish_drawing()))
    return summary


def _start_drawing(outcomes: Outcomes, drawers: Processes) -> Callable[[], "list[Picture] | None"]:
    """Set the spare processes to draw. The function that is returned waits for the pictures."""
    try:
        from dstt_cli.study.report.figures import study_sketches

        return drawers.share(study_sketches(outcomes))
    except Exception:
        # The tables must not be lost to a picture: drawing is tried again once they are written.
        return lambda: None
