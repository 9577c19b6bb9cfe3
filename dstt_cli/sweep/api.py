"""A sweep from end to end: many studies, and one report on what holds across them."""

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from dstt_cli.files.source import FileName
from dstt_cli.model.validation import flag
from dstt_cli.solvers.options import job_count
from dstt_cli.study import folder
from dstt_cli.study.analysis.outcomes import load_outcomes
from dstt_cli.study.config import SWEEP_KEYS, StudyConfig
from dstt_cli.study.resources import GivenConfig, Resources, as_place, read_config
from dstt_cli.study.running.resume import Backlog
from dstt_cli.study.running.store import FILE_NAME, Store
from dstt_cli.sweep.report.summary import SweepSummary
from dstt_cli.sweep.results import Results, StudyResults
from dstt_cli.sweep.search import Search
from dstt_cli.sweep.variants import DESIGN_KEYS, STUDIES, Design, Member, Roster, Vary

if TYPE_CHECKING:
    from dstt_cli.study.running.runner import Effort

DEFAULT_OUT = "results/sweep"


@dataclass(frozen=True, repr=False)
class Sweep:
    """A finished sweep.

    Attributes:
        folder: Where its files are.
        summary: Its findings. `summary.claims` and `summary.groups` are DataFrames.
        new_runs: The runs that this call made.
        reused_runs: The runs that the folder already had.
        seconds: How long the call took.
    """

    folder: Path
    summary: SweepSummary
    new_runs: int
    reused_runs: int
    seconds: float

    def __repr__(self) -> str:
        return f"<Sweep of {self.summary.size} in {str(self.folder)!r}>"

    def _repr_html_(self) -> str:
        return self.summary._repr_html_()


def run_sweep(
    config: GivenConfig = None,
    out: FileName | None = None,
    *,
    vary: Vary | None = None,
    design: str | None = None,
    seeds: int | None = None,
    stages: Sequence[Vary] | None = None,
    confirm: Mapping[str, int | str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    pictures: bool = True,
    progress: bool = False,
) -> Sweep:
    """Run a study for each variant and seed, and report on what holds across them.

    Runs that the folder already has are not made again. A config that is a dict or a file may also
    set `out`, `jobs`, `vary`, `design`, `seeds`, `stages` and `confirm`; arguments override it.

    Args:
        config: The baseline: a StudyConfig, a dict of its keys or the path of a TOML file. None is
            the paper's study.
        out: The sweep's folder; `results/sweep` by default.
        vary: Other values for the baseline's keys, such as `{"particles": [10, 100]}`. None is the
            default sweep, and `{}` varies only the seed.
        design: "one-at-a-time", the default, changes one key in each variant. "full" makes every
            combination.
        seeds: The number of seeds for each variant, counting up from the config's; 3 by default.
        stages: Further mappings like `vary`, which make the sweep a search. Each is crossed in full
            with the variants that have come closest to the paper so far.
        confirm: How the closest variants and the baseline are run again. It has a `seed`, which
            must take no part in the search. It may have the number of `seeds` (1 by default), the
            `sequences` (1,000 by default) and a `budget` rule at which the runs end.
        jobs: The number of cores to use; all by default.
        scheduler: The address of a Dask scheduler that is to make the runs.
        overwrite: Whether to remove the folder's sweep first.
        pictures: Whether to draw the figures and write `report.html`.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The sweep, with its findings in `summary`.

    Raises:
        InputError: An argument or an instance file is not valid, the sweep is too large, or the
            folder holds something else or is in use.
        DsttError: A file could not be written, or the cluster failed.
    """
    config, settings = read_config(
        config,
        SWEEP_KEYS,
        out=out,
        jobs=jobs,
        vary=vary,
        design=design,
        seeds=seeds,
        stages=stages,
        confirm=confirm,
    )
    first = Design.of(config, **{key: settings[key] for key in DESIGN_KEYS if key in settings})
    return run_search(
        first,
        Search.of(first, settings.get("stages", ()), settings.get("confirm")),
        as_place(settings.get("out", DEFAULT_OUT), "out"),
        jobs=job_count(settings.get("jobs")),
        scheduler=scheduler,
        overwrite=flag(overwrite, "overwrite"),
        pictures=flag(pictures, "pictures"),
        progress=flag(progress, "progress"),
    )


def run_search(
    first: Design,
    search: Search,
    out: Path,
    *,
    jobs: int,
    scheduler: str | None,
    overwrite: bool,
    pictures: bool,
    progress: bool,
) -> Sweep:
    """What `run_sweep` does once its arguments are checked."""
    began = time.monotonic()
    described = first.as_dict() | search.as_dict()
    runner = _Runner(out, jobs, scheduler, progress, overwrite)
    Roster.of(first)  # What is too large is refused before the folder is made.
    with folder.locked(out):
        folder.require_kind(out, folder.SWEEP)
        if not overwrite:
            folder.warn_of_replacing(out, folder.SWEEP, described, bool(_stores(out)))
        results, confirmation = search.run(first, runner.results_of)
        summary = SweepSummary.of(results, confirmation)

        effort = runner.effort
        facts = effort.facts(jobs if scheduler is None else None)
        writer = folder.ReportWriter(out, folder.SWEEP, described, facts, began)
        writer.write_texts(summary.text_files(), pictures_follow=pictures)
        if pictures:
            writer.write(summary.pictured_files())
    return Sweep(out, summary, effort.new_runs, effort.reused_runs, time.monotonic() - began)


@dataclass
class _Runner:
    """Runs and analyses the studies of one design after another, each of them only once."""

    out: Path
    jobs: int
    scheduler: str | None
    progress: bool
    overwrite: bool
    efforts: "list[Effort]" = field(default_factory=list)
    _done: dict[StudyConfig, StudyResults] = field(default_factory=dict)

    @property
    def effort(self) -> "Effort":
        """The runs and moves of all designs together."""
        from dstt_cli.study.running.runner import Effort

        return Effort(*map(sum, zip(*map(astuple, self.efforts), strict=True)))

    def results_of(self, design: Design) -> Results:
        roster = Roster.of(design)
        pairs = zip(roster.members, roster.sources, strict=True)
        new = [(member, source) for member, source in pairs if member.config not in self._done]
        self._run({source.store: source for _, source in new}.values())
        for member, source in new:
            with closing(Store(self.out / source.store)) as store:
                outcomes = load_outcomes(store, member.config, member.instance_sets)
            self._done[member.config] = StudyResults.of(member.variant, outcomes)
        return Results.of(design, [self._done[member.config] for member in roster.members])

    def _run(self, members: Iterable[Member]) -> None:
        afresh = self.overwrite and not self.efforts
        with closing(Resources(self.jobs, self.scheduler)) as resources:
            backlogs = [
                Backlog.of(self.out / each.store, each.config, each.instance_sets, afresh=afresh)
                for each in members
            ]
            work = resources.prepare(backlogs, SweepSummary.__module__)
            if afresh:
                _clear(self.out)
            self.efforts.append(work.run(resources.pool, self.progress))


def _stores(out: Path) -> list[Path]:
    return list(out.glob(f"{STUDIES}/*/seed=*/{FILE_NAME}"))


def _clear(out: Path) -> None:
    folder.clear(out, folder.SWEEP)
    for store in _stores(out):
        folder.clear(store.parent)
        with suppress(OSError):  # A folder that holds anything else stays.
            store.parent.rmdir()
            store.parent.parent.rmdir()
