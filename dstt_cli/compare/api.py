"""Comparing a stored study's best groups with baselines and the user's own methods."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from dstt_cli.compare import archive
from dstt_cli.compare.report import Summary
from dstt_cli.compare.results import Failure, Results
from dstt_cli.compare.roster import GivenGroups, Roster, not_matching, read_groups
from dstt_cli.compare.store import ComparisonStore, Finished
from dstt_cli.compare.user_methods import dependencies
from dstt_cli.compare.user_methods.loading import GivenMethods, Identity, UserMethod, read_methods
from dstt_cli.files.source import FileName, read_source
from dstt_cli.files.writing import require_writable, require_writable_folder, write_files
from dstt_cli.model.errors import FieldError, counted, listed, quoted
from dstt_cli.model.tasks import as_list
from dstt_cli.model.validation import flag
from dstt_cli.runtime.compiled.loading import load_kernels
from dstt_cli.runtime.progress import progress_bar
from dstt_cli.solvers.options import Budget, Factors, job_count
from dstt_cli.study import folder
from dstt_cli.study.analysis.outcomes import StoredOutcomes, load_outcomes
from dstt_cli.study.analysis.ranking import best_group
from dstt_cli.study.analysis.tables import select_groups
from dstt_cli.study.api import Study
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.instance_sets import InstanceSet, require_affordable
from dstt_cli.study.manifest import reported_budget
from dstt_cli.study.report.findings import short_and_long
from dstt_cli.study.resources import as_place, open_pool, store_in
from dstt_cli.study.running.store import Store

log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Comparison:
    """A finished comparison. Printing it gives the findings and the table, as a notebook does.

    Attributes:
        path: Where `comparison.csv` is. The other files are beside it.
        by_size: `comparison.csv`: each method's figures and processor time at each size.
        overall: The methods over all sizes together, with intervals and tests, the best first.
        statistics: The same columns for each size.
        pairs: `comparison_pairs.csv`: a paired test of each two methods.
        config: The study's settings, with the comparison's budget.
        failures: Every run without a result, of the methods that this call was given.
        text: The findings and the table as plain text.
        new_runs: How many runs this call made.
        reused_runs: How many it took from earlier calls.
        findings: By the name of each of your methods, a sentence on how it has done.
    """

    path: Path
    by_size: pd.DataFrame
    overall: pd.DataFrame
    statistics: pd.DataFrame
    pairs: pd.DataFrame
    config: StudyConfig
    failures: list[Failure]
    text: str
    new_runs: int
    reused_runs: int
    findings: dict[str, str]
    _html: str = field(compare=False)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        methods = counted(len(self.overall), "method")
        leader = self.overall["method"][0]
        runs = counted(self.overall["runs"][0], "run")
        return f"<Comparison of {methods}, {runs} each, led by {quoted(leader)}>"

    def _repr_html_(self) -> str:
        return self._html


def compare_study(
    study: FileName | Study,
    out: FileName | None = None,
    *,
    methods: GivenMethods = None,
    groups: GivenGroups = None,
    group: GivenGroups = None,
    budget: Budget | None = None,
    only: str | Iterable[str] = (),
    drop: str | Iterable[str] = (),
    fresh: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    pictures: bool = True,
    progress: bool = False,
) -> Comparison:
    """Try a study's best groups, the paper's, the baselines and your methods on fresh sequences.

    Runs are stored in `out` as they finish. A later call with the same study and budget makes only
    the runs that are missing, and its tables also have the methods and groups of the earlier calls.

    Args:
        study: The study's folder, or what `run_study` returned.
        out: The folder to write to; by default the study's.
        methods: Your algorithms. Each is a function that takes a `Run`, or text such as
            "mine.py:climb" or "mine.py:climb(steps=3)". Give one, a list, or a mapping from names.
            One that was given before is run again if its code has changed.
        groups: More groups of DPSO, in the study's grid or not. Each is (IRF, PBF, GBF), or text
            such as "0.3,0.3,0.4". Give one or a list.
        group: The same as `groups`, under the name of the flag.
        budget: "tasks", "scan", "rescan" or a number of iterations, which the study's runs must
            cover. By default it is the budget of the study's tables.
        only: The rows that the tables, the tests and the figure are to be about, as one name or
            several, in which `*` stands for any text. The store keeps the other methods.
        drop: The names of earlier methods or groups to remove, with their runs.
        fresh: Whether to forget all earlier comparisons in `out` first.
        jobs: How many runs to make at once; by default one for each core.
        scheduler: The address of a Dask scheduler whose workers are to make the runs.
        pictures: Whether to draw the figure.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The tables and findings. A run that fails raises nothing here: it is in `failures`.

    Raises:
        InputError: An argument is bad, the study is missing or unfinished, a store is damaged, or
            `out` cannot be written. No run has then been made.
        DsttError: A file could not be written, or the cluster failed. Finished runs are kept.
    """
    path = store_in(study.folder if isinstance(study, Study) else as_place(study, "study"))
    out = path.parent if out is None or str(out) == "" else as_place(out, "out")
    jobs = job_count(jobs)
    given = read_methods(methods, out)
    added = [*read_groups(groups), *read_groups(group)]
    patterns = _names(only, "only")
    dropped = _names(drop, "drop")
    pictures = flag(pictures, "pictures")
    progress = flag(progress, "progress")
    fresh = flag(fresh, "fresh")
    outcomes = read_study(path, budget)
    config = outcomes.config
    instance_sets = outcomes.instance_sets
    selected, recommended = _best_groups(outcomes)
    newcomers = Roster().adding(added, given).competitors(selected, recommended, given)
    runs = config.sequences * len(newcomers)
    require_affordable(
        config, instance_sets, [runs * each.iterations(config.budget) for each in instance_sets]
    )
    with closing(open_pool(jobs, scheduler)) as pool, folder.locked(out):
        require_writable_comparison(out, pictures)
        # Numba loads only here, once little that is quick to refuse is left.
        from dstt_cli.compare import running

        with closing(running.Runner(pool, config)) as runner:
            runner.require_keywords(given)
            store = ComparisonStore(out / folder.COMPARISON_STORE, config, instance_sets)
            if fresh:
                # A mistyped pattern must not cost the earlier comparisons.
                not_matching([each.name for each in newcomers], patterns)
            if fresh or not store.path.exists():
                store.create(None if fresh else _unstored(out, config, instance_sets))
            store.verify()
            kept = store.roster().dropping(() if fresh else dropped)
            kept = _without_absolute_paths(store, kept, given)
            roster = kept.adding(added, given)
            competitors = roster.competitors(selected, recommended, given)
            hidden = not_matching([each.name for each in competitors], patterns)
            _replace_roster(store, roster, kept)
            running.forget_outdated_runs(store, competitors)
            missing = running.MissingRuns(store, competitors, runner)
            if all(each.name in hidden for each in missing.competitors):
                raise FieldError("the methods that match lack runs; give them again", "only")
            if scheduler is None:
                load_kernels(missing.kernels(), jobs)
            total = missing.count + missing.reused
            with progress_bar(total, "run", progress, missing.reused) as bar:
                failures = missing.make(bar)
        summary = Summary(replace(store.results(missing.competitors), hidden=hidden))
        _publish(summary, out, pictures)
    return Comparison(
        path=out / folder.COMPARISON,
        by_size=summary.by_size,
        overall=summary.overall,
        statistics=summary.statistics,
        pairs=summary.pairs,
        config=config,
        failures=failures,
        text=summary.plain(),
        new_runs=missing.count,
        reused_runs=missing.reused,
        findings=summary.findings_by_method,
        _html=summary.html(),
    )


def _names(given: str | Iterable[str], key: str) -> list[str]:
    if isinstance(given, str):
        return [given]
    return [str(name) for name in as_list(given or (), key)]


def read_study(path: Path, budget: Budget | None) -> StoredOutcomes:
    """A finished study at a budget, by default that of its tables."""
    if budget is None:
        budget = reported_budget(path.parent)
    with closing(Store(path)) as store:
        config = store.config()
        config = config if budget is None else replace(config, budget=budget)
        return load_outcomes(store, config, store.instance_sets())


def _best_groups(outcomes: StoredOutcomes) -> tuple[list[Factors], dict[str, Factors]]:
    """Table 5's groups, and those that the study recommends for short and long runs."""
    groups = outcomes.config.grid.groups
    selected = [groups[group] for group in select_groups(outcomes)]
    recommended = {}
    if not outcomes.immobile:
        for length, rule in zip(("short", "long"), short_and_long(outcomes), strict=True):
            recommended[length] = groups[best_group(outcomes.large, rule)]
    return selected, recommended


def require_writable_comparison(out: Path, pictures: bool) -> None:
    """Refuse now whatever would fail after the runs, such as a table that is open in Excel."""
    if pictures:
        require_writable_folder(out / "figures")
    for name in (folder.COMPARISON_STORE, *folder.COMPARISON_FILES):
        if (out / name).exists():
            require_writable(out / name)


def _unstored(
    out: Path, config: StudyConfig, instance_sets: Sequence[InstanceSet]
) -> Results | None:
    """The comparison of this study that a folder has without a store, if it has one."""
    table = out / folder.COMPARISON
    trajectories = out / folder.TRAJECTORIES
    if not (table.exists() and trajectories.exists()):
        return None
    try:
        results = archive.read_archive(trajectories, config, instance_sets, read_source(table).data)
    except (archive.Stale, archive.Damaged) as error:
        log.warning("The earlier comparison in %s cannot be kept: %s.", out, error)
        return None
    return archive.with_details(results, table, out / "comparison_runs.csv")


def _replace_roster(store: ComparisonStore, roster: Roster, kept: Roster) -> None:
    """`kept` is the store's roster without what was dropped, and `roster` has the new ones too."""
    changed = [each.name for each in kept.methods if each.fingerprint not in roster.fingerprints]
    if changed:
        log.info("New code replaces the earlier runs of %s.", listed(changed))
    for fingerprint in store.roster().fingerprints - kept.fingerprints:
        store.forget(fingerprint)
    store.set_roster(roster)


def _without_absolute_paths(
    store: ComparisonStore, roster: Roster, methods: Sequence[UserMethod]
) -> Roster:
    """Let each method take over the runs that release 1.2.0 stored under its code and its paths."""
    identities = list(roster.methods)
    for method in methods:
        same_code = [each for each in identities if method.was_stored_with_paths_as(each)]
        if len(same_code) > 1 or method.has_a_twin:
            same_code = [each for each in same_code if method.is_a_version_of(each)]
        if same_code and same_code[0].fingerprint != method.identity.fingerprint:
            _copy_runs(store, same_code[0], method.identity)
            identities[identities.index(same_code[0])] = method.identity
    return replace(roster, methods=tuple(identities))


def _copy_runs(store: ComparisonStore, old: Identity, new: Identity) -> None:
    old_folder = old.folder(store.folder)
    new_folder = new.folder(store.folder)
    copies = []
    for instance_set in store.instance_sets:
        for sequence, run in store.runs(instance_set.label, old.fingerprint).items():
            files = dependencies.moved(run.dependencies, old_folder, new_folder)
            runs = {new.fingerprint: replace(run, dependencies=files)}
            copies.append(Finished(instance_set.label, sequence, runs))
    store.add(copies)


def _publish(summary: Summary, out: Path, pictures: bool) -> None:
    """The tables are in place before anything is drawn, and no earlier figure outlives them."""
    files = summary.text_files()
    files[folder.TRAJECTORIES] = archive.archive_bytes(summary.results, files[folder.COMPARISON])
    write_files({out / name: data for name, data in files.items()})
    folder.remove(out, set(folder.COMPARISON_FILES) - set(files))
    if pictures:
        from dstt_cli.compare.anytime import anytime_picture

        picture = anytime_picture(summary.results, list(summary.overall["method"]))
        write_files({out / name: data for name, data in picture.files.items()})
