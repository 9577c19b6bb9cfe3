"""A stored study as arrays over sequences and groups. All tables and figures follow from these."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dstt_cli.model.errors import InputError
from dstt_cli.model.problem import Flags, Floats, Ints
from dstt_cli.solvers.options import BUDGET_RULES, Budget
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.grid import Grid
from dstt_cli.study.instance_sets import InstanceSet, describe_budget
from dstt_cli.study.running.store import Record, Store

MISS = 0
"""The `hit` of a run that never reached the reference. Iterations count from 1."""
_CURVE_POINTS = 25


@dataclass(frozen=True)
class AnalysisSettings:
    """How runs become tables. How the sequences were made and the swarms ran plays no part."""

    grid: Grid
    sequences: int
    budget: Budget
    """The budget of Tables 4 and 5."""
    max_iterations: int
    """The iterations within which a run counts as a success in Tables 2 and 3."""


@dataclass(frozen=True)
class Column:
    """One instance set's runs, cut off at its limit, so that longer stored runs change nothing."""

    instance_set: InstanceSet
    proven: bool
    counts_success: bool
    """Whether Tables 2 and 3 have a column for it."""
    immobile: bool
    """Whether no particle could ever move, as under `conflict = skip` on a full station."""
    reference: Floats
    """By sequence: the optimum, or else the best value that any run found."""
    greedy: Floats
    """By sequence; NaN where greedy found no schedule."""
    hit: Ints
    """By sequence and group: the iteration that reached the reference, or MISS."""
    iterations_run: Ints
    best: dict[Budget, Floats]
    """By budget, then sequence and group: the best value within it."""
    curve_iterations: Ints
    curve_gaps: Floats
    """By those iterations and group: the mean gap."""
    relative: bool = True
    """Whether a gap is a share of the reference, or else a plain difference in value."""

    def gaps(self, budget: Budget) -> Floats:
        """By sequence and group: how far below the reference a run was at the budget."""
        return gap_to(self.reference[:, None], self.best[budget], self.relative)

    def succeeded(self, iterations: int) -> Flags:
        """By sequence and group: whether the reference was reached in this many iterations."""
        reached: Flags = self.hit != MISS
        return reached & (self.hit <= iterations)

    def iterations_needed(self, iterations: int) -> Ints:
        """By sequence and group: the iterations to the reference; a miss counts this many."""
        return np.where(self.succeeded(iterations), self.hit, iterations)

    @property
    def greedy_gap(self) -> float | None:
        """Greedy's mean gap, if it always found a schedule."""
        mean = float(gap_to(self.reference, self.greedy, self.relative).mean())
        return None if np.isnan(mean) else mean


@dataclass(frozen=True)
class Outcomes:
    """A whole study, as the analysis sees it."""

    settings: AnalysisSettings
    columns: list[Column]

    @property
    def instance_sets(self) -> list[InstanceSet]:
        """What each column ran on."""
        return [column.instance_set for column in self.columns]

    @property
    def runs(self) -> int:
        """The number of runs: one for each instance set, sequence and group."""
        return len(self.columns) * self.settings.sequences * len(self.settings.grid)

    @property
    def relative(self) -> bool:
        """Whether gaps are shares of the reference. If any reference is 0, none is."""
        return all(column.relative for column in self.columns)

    @property
    def small(self) -> list[Column]:
        """The columns of Tables 2 and 3."""
        return [column for column in self.columns if column.counts_success]

    @property
    def large(self) -> list[Column]:
        """The columns beyond enumeration, or all if there are none."""
        return [column for column in self.columns if not column.counts_success] or self.columns

    @property
    def immobile(self) -> bool:
        """Whether no particle of the study could ever move, so that nothing follows from it."""
        return all(column.immobile for column in self.columns)

    @property
    def budgets(self) -> list[Budget]:
        """The budget rules that all runs cover, and the study's own budget."""
        wanted = dict.fromkeys((*BUDGET_RULES, self.settings.budget))
        return [b for b in wanted if all(b in column.best for column in self.columns)]

    def of_sizes(self, sizes: Sequence[int]) -> list[Column] | None:
        """The columns of these sizes, if the study has them all."""
        found = [column for column in self.columns if column.instance_set.size in sizes]
        return found if len(found) == len(sizes) else None


@dataclass(frozen=True)
class StoredOutcomes(Outcomes):
    """Outcomes together with the config that made them, which a report names."""

    config: StudyConfig


def gap_to(reference: Floats, value: Floats, relative: bool = True) -> Floats:
    """The shortfall as a share of the reference; as it is, where the reference is 0."""
    return (reference - value) / np.where(relative & (reference != 0), np.abs(reference), 1)


def load_outcomes(
    store: Store, config: StudyConfig, instance_sets: Sequence[InstanceSet]
) -> StoredOutcomes:
    """Read a finished study, one instance set at a time."""
    settings = AnalysisSettings(config.grid, config.sequences, config.budget, config.max_iterations)
    columns = [_column(store, config, each, relative=True) for each in instance_sets]
    if any((column.reference == 0).any() for column in columns):
        # Nothing is a share of 0, and shares cannot be averaged with plain differences.
        columns = [_column(store, config, each, relative=False) for each in instance_sets]
    return StoredOutcomes(settings, columns, config)


def _column(store: Store, config: StudyConfig, instance_set: InstanceSet, relative: bool) -> Column:
    limit = instance_set.limit(config)
    budgets = _budgets_within(limit, config, instance_set)
    # Values are kept only at these iterations: the budgets, and the points of a convergence curve.
    on_the_curve = np.rint(np.geomspace(1, limit, _CURVE_POINTS)).astype(np.int64)
    checkpoints = np.unique([*on_the_curve, *map(instance_set.iterations, budgets)])
    runs = _read_runs(store, config, instance_set, checkpoints)
    final_values = runs.values[-1]

    proven = instance_set.is_proven(config.sequence_settings)
    if proven:
        reference = runs.optimum
    elif instance_set.size:
        reference = final_values.max(axis=1)
    else:
        # All runs on a file are runs on one instance, so they share their best value.
        reference = np.full(config.sequences, final_values.max())

    best = {}
    for budget in budgets:
        checkpoint = np.searchsorted(checkpoints, instance_set.iterations(budget))
        best[budget] = runs.values[checkpoint].copy()
    curve = [gap_to(reference[:, None], values, relative).mean(axis=0) for values in runs.values]
    # Only the runs show whether a station is full, because a load below 1 can round up to full.
    never_improves = bool((runs.values == runs.values[0]).all())
    return Column(
        instance_set=instance_set,
        proven=proven,
        counts_success=instance_set.counts_success(config),
        immobile=config.conflict == "skip" and never_improves,
        reference=reference,
        greedy=runs.greedy,
        hit=np.where(final_values == reference[:, None], runs.last_improvement, MISS),
        iterations_run=np.minimum(runs.iterations, limit),
        best=best,
        curve_iterations=checkpoints,
        curve_gaps=np.array(curve),
        relative=relative,
    )


def _budgets_within(limit: int, config: StudyConfig, instance_set: InstanceSet) -> list[Budget]:
    """The budget rules, the study's own budget and the limit of a success, if runs reach them."""
    budgets = [*BUDGET_RULES, config.budget]
    if instance_set.counts_success(config):
        budgets.append(config.max_iterations)
    return [each for each in dict.fromkeys(budgets) if instance_set.iterations(each) <= limit]


class _Runs(NamedTuple):
    """One instance set's stored runs, up to the last checkpoint."""

    values: Floats
    """By checkpoint, sequence and group: the best value so far."""
    last_improvement: Ints
    """By sequence and group: the iteration that found the final value."""
    iterations: Ints
    """By sequence and group: how long the stored run is."""
    optimum: Floats
    """By sequence; NaN where it is not proven."""
    greedy: Floats
    """By sequence; NaN where greedy found no schedule."""


def _read_runs(
    store: Store, config: StudyConfig, instance_set: InstanceSet, checkpoints: Ints
) -> _Runs:
    """Read the runs, and refuse them if some are missing or end before the last checkpoint."""
    shape = config.sequences, len(config.grid)
    runs = _Runs(
        values=np.empty((len(checkpoints), *shape)),
        last_improvement=np.empty(shape, np.int64),
        iterations=np.empty(shape, np.int64),
        optimum=np.empty(config.sequences),
        greedy=np.empty(config.sequences),
    )
    stored = 0
    for record in store.records(instance_set.label, config.sequences):
        covered = record.covered()
        if covered < checkpoints[-1]:
            raise InputError(
                "the stored runs do not cover a budget of "
                f"{describe_budget(config.budget, [instance_set])}: at {instance_set.title} some "
                f"ended after {covered:,} iterations. "
                "Run the study with that --budget in another folder"
            )
        sequence = record.sequence
        latest = record.improvements[_latest(record, checkpoints)]
        runs.values[:, sequence] = latest["value"]
        runs.last_improvement[sequence] = latest["iteration"][-1]
        runs.iterations[sequence] = record.iterations
        runs.optimum[sequence] = np.nan if record.optimum is None else record.optimum
        runs.greedy[sequence] = np.nan if record.greedy is None else record.greedy
        stored += 1
    if stored < config.sequences:
        raise InputError(
            f"{store.path.parent}: the study is not finished ({instance_set.title} has {stored} of "
            f"{config.sequences} sequences); run the same run-grid command again"
        )
    return runs


def _latest(record: Record, checkpoints: Ints) -> Ints:
    """By checkpoint and group: the index of the run's last improvement until then."""
    # With the run's number in the upper 32 bits, all runs' iterations form one sorted array.
    runs = np.arange(len(record.counts)) << 32
    keys = np.repeat(runs, record.counts) + record.improvements["iteration"]
    return np.searchsorted(keys, runs + checkpoints[:, None], side="right") - 1
