"""Tuning a user's function on a stored study's own sequences."""

import math
import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

import pandas as pd

from dstt_cli.compare.api import Comparison, compare_study, read_study, require_writable_comparison
from dstt_cli.compare.results import Failure
from dstt_cli.compare.roster import Competitor
from dstt_cli.compare.store import ComparisonStore
from dstt_cli.compare.tuning.race import Race
from dstt_cli.compare.tuning.report import TuningSummary
from dstt_cli.compare.user_methods.keywords import GivenVary, read_vary
from dstt_cli.compare.user_methods.loading import GivenMethod, UserMethod, read_methods
from dstt_cli.files.source import FileName
from dstt_cli.files.writing import (
    remove_drafts,
    require_writable,
    require_writable_folder,
    write_files,
)
from dstt_cli.model.errors import DsttError, FieldError, InputError, in_file, listed, quoted
from dstt_cli.model.limits import require_at_most
from dstt_cli.model.validation import flag
from dstt_cli.runtime.compiled.loading import load_kernels
from dstt_cli.runtime.pool import Pool
from dstt_cli.runtime.progress import progress_bar
from dstt_cli.solvers.options import Budget, job_count
from dstt_cli.study import folder
from dstt_cli.study.api import Study
from dstt_cli.study.instance_sets import require_affordable
from dstt_cli.study.report.text import wrapped
from dstt_cli.study.resources import as_place, open_pool, store_in

_MOST_SETTINGS = 2000


@dataclass(frozen=True, repr=False)
class Tuning:
    """A finished tuning. Printing it gives the findings and the table, as a notebook does.

    Attributes:
        path: Where `tuning/FUNCTION.csv` is. The other files are beside it.
        table: That file: each setting over all sizes, the best first, and then at each size.
        best: The keyword arguments of the best setting.
        best_method: The best setting as `--method` takes it; for a callable, just its name.
        declined: By the name of each setting that the function declined, its reason.
        failures: Every run without a result, in the tuning and then in the comparison.
        comparison: The comparison that the best setting has entered, unless `compare` was False.
        text: The findings and the table as plain text.
        new_runs: How many runs this call made, apart from the comparison's.
        reused_runs: How many it took from earlier calls.
    """

    path: Path
    table: pd.DataFrame
    best: dict[str, object]
    best_method: str
    declined: dict[str, str]
    failures: list[Failure]
    comparison: Comparison | None
    text: str
    new_runs: int
    reused_runs: int
    _html: str = field(compare=False)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<Tuning led by {quoted(self.best_method)}>"

    def _repr_html_(self) -> str:
        return self._html


def tune_method(
    study: FileName | Study,
    method: GivenMethod,
    vary: GivenVary,
    *,
    race: bool = False,
    budget: Budget | None = None,
    compare: bool = True,
    fresh: bool = False,
    out: FileName | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    pictures: bool = True,
    progress: bool = False,
) -> Tuning:
    """Run every combination of a function's keyword values on the study's own sequences.

    All settings get the same `run.seed` on a sequence. Runs are stored as they finish, so a later
    call makes only those that are missing. The best setting then enters the folder's comparison.

    Args:
        study: The study's folder, or what `run_study` returned.
        method: A function that takes a `Run` and keywords, or text such as "mine.py:climb".
            Keywords in that text, as in "mine.py:climb(steps=3)", are the same for all settings.
        vary: The values of each key, as {"heat": [0.1, 0.5]}, or as one or several texts such as
            "heat=0.1,0.5". A value is a Python literal.
        race: Whether to stop running the settings that are already behind.
        budget: As for `compare_study`. By default it is the budget of the study's tables.
        compare: Whether the best setting is to enter the comparison, on fresh sequences.
        fresh: Whether to forget the function's earlier tunings in `out` first.
        out: The folder to write `tuning` and the comparison in; by default the study's.
        jobs: How many runs to make at once; by default one for each core.
        scheduler: The address of a Dask scheduler whose workers are to make the runs.
        pictures: Whether to draw the figures.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The table and the best setting. A run that fails is in `failures`, and stops its setting.

    Raises:
        InputError: An argument is bad, the function cannot be imported or lacks one of the keys,
            the study is missing or unfinished, a store is damaged, or `out` cannot be written.
            Or the function has declined every combination.
        DsttError: Every setting has failed, a file could not be written, or the cluster failed.
            Finished runs are kept.
    """
    path = store_in(study.folder if isinstance(study, Study) else as_place(study, "study"))
    out = path.parent if out is None or str(out) == "" else as_place(out, "out")
    place = out / folder.TUNING
    jobs = job_count(jobs)
    values = read_vary(vary)
    (function,) = read_methods([method], place)
    settings = _settings(function, values)
    race = flag(race, "race")
    compare = flag(compare, "compare")
    fresh = flag(fresh, "fresh")
    pictures = flag(pictures, "pictures")
    progress = flag(progress, "progress")
    outcomes = read_study(path, budget)
    config = outcomes.config
    instance_sets = outcomes.instance_sets
    runs = config.sequences * len(settings)
    require_affordable(
        config, instance_sets, [runs * each.iterations(config.budget) for each in instance_sets]
    )

    stem = re.sub(r"\W", "_", function.name)
    store = ComparisonStore(place / f"{stem}.sqlite", config, instance_sets)
    files = [stem + suffix for suffix in folder.TUNING_SUFFIXES]
    course = Race(list(settings), outcomes.columns, drops=race)
    with closing(open_pool(jobs, scheduler)) as pool, folder.locked(out):
        _require_writable(place, [store.path.name, *files])
        if compare:
            require_writable_comparison(out, pictures)
        local_jobs = jobs if scheduler is None else None
        new_runs, failures = _run(
            course, settings, store, pool, fresh=fresh, local_jobs=local_jobs, progress=progress
        )
        if not course.ranked:
            folder.remove(place, files)
            raise _nothing_left(function.name, course)
        summary = TuningSummary(course, settings, values, outcomes)
        _publish(summary, place, stem, pictures)

    best = summary.best
    text = summary.plain()
    comparison = None
    if compare:
        with in_file(f"the tuning is in {place}, but its best setting could not be compared"):
            comparison = compare_study(
                path.parent,
                out,
                methods=best,
                budget=config.budget,
                jobs=jobs,
                scheduler=scheduler,
                pictures=pictures,
                progress=progress,
            )
        failures += comparison.failures
        findings = comparison.findings
        finding = findings.get(f"{best.title} ({best.origin})") or findings[best.title]
        where = "In fresh runs on the same files" if config.instances else "On fresh sequences"
        text += "\n\n" + wrapped(f"{where}, {finding}")
    used_runs = course.runs_of_stopped + len(course.running) * config.sequences * len(instance_sets)
    return Tuning(
        path=place / f"{stem}.csv",
        table=summary.table,
        best=dict(best.keywords),
        best_method=best.text,
        declined=course.declined,
        failures=failures,
        comparison=comparison,
        text=text,
        new_runs=new_runs,
        reused_runs=max(used_runs - new_runs, 0),
        _html=summary.html(),
    )


def _settings(function: UserMethod, vary: Mapping[str, list[object]]) -> dict[str, UserMethod]:
    """The function with each combination of the values, by name."""
    for key in vary:
        if key in function.keywords:
            raise FieldError(f"{key} is also set in the method; give it in one place", "vary")
    require_at_most(math.prod(map(len, vary.values())), _MOST_SETTINGS, "combinations of values")
    settings = {}
    for values in product(*vary.values()):
        keywords = {**function.keywords, **dict(zip(vary, values, strict=True))}
        setting = replace(function, keywords=keywords)
        settings[setting.title] = setting
    return settings


def _require_writable(place: Path, names: list[str]) -> None:
    """Refuse now whatever would fail after the runs, such as a table that is open in Excel."""
    require_writable_folder(place)
    remove_drafts(place)
    for name in names:
        if (place / name).exists():
            require_writable(place / name)


def _run(
    race: Race,
    settings: Mapping[str, UserMethod],
    store: ComparisonStore,
    pool: Pool,
    *,
    fresh: bool,
    local_jobs: int | None,
    progress: bool,
) -> tuple[int, list[Failure]]:
    """Take the race through its stages. Returns the number of new runs, and the failures."""
    # Numba loads only here, once little that is quick to refuse is left.
    from dstt_cli.compare import running

    competitors = {
        name: Competitor(name, each.identity.fingerprint, method=each, identity=each.identity)
        for name, each in settings.items()
    }
    runs_of_a_setting = store.config.sequences * len(store.instance_sets)
    new_runs = 0
    failures = []
    with closing(running.Runner(pool, store.config, is_tuning=True)) as runner:
        runner.require_keywords([settings[race.running[0]]])
        if fresh or not store.path.exists():
            store.create(None)
        store.verify()
        running.forget_outdated_runs(store, competitors.values())
        with progress_bar(len(settings) * runs_of_a_setting, "run", progress) as bar:
            while race.stage_end is not None:
                stage = store.up_to(race.stage_end)
                entrants = [competitors[name] for name in race.running]
                missing = running.MissingRuns(stage, entrants, runner)
                if local_jobs:
                    load_kernels(missing.kernels(), local_jobs)
                bar.total = race.runs_of_stopped + len(entrants) * runs_of_a_setting
                bar.update(race.runs_of_stopped + missing.reused - bar.n)
                failures += missing.make(bar)
                new_runs += missing.count
                race.end_stage({each.name: stage.all_runs(each.key) for each in entrants})
    return new_runs, failures


def _nothing_left(function: str, race: Race) -> DsttError:
    if race.failed:
        return DsttError(f"no setting of {function} has a result in every run")
    reasons = listed(dict.fromkeys(race.declined.values()), 3)
    return InputError(f"{function} declined every combination: {reasons}")


def _publish(summary: TuningSummary, place: Path, stem: str, pictures: bool) -> None:
    """The tables are in place before anything is drawn, and no earlier figure outlives them."""
    write_files({place / name: data for name, data in summary.text_files(stem).items()})
    folder.remove(place, [f"{stem}.png", f"{stem}.pdf"])
    if pictures:
        from dstt_cli.compare.tuning.figure import tuning_picture

        picture = tuning_picture(summary)
        write_files({place / f"{stem}.png": picture.png, place / f"{stem}.pdf": picture.pdf})
