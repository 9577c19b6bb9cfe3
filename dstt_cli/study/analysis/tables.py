"""The paper's Tables 2–5, computed from a study's runs.

    Table 2  success rate     the share of sequences on which a group reaches the optimum
    Table 3  iteration ratio  the iterations that it needs for that, over the mean of all groups
    Table 4  best value       the mean of its best values at the iteration budget
    Table 5  selected groups  the five groups that Tables 2–4 recommend

Tables 2–4 have a row for each group of IRF, PBF and GBF, and a column for each size. The runs of
one size are a `Column` of `outcomes.py`, whose arrays are indexed by sequence and group.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from dstt_cli.model.problem import Flags, Floats, Ints
from dstt_cli.solvers.options import Budget
from dstt_cli.study.analysis.outcomes import MISS, Column, Outcomes
from dstt_cli.study.analysis.statistics import Figures

FACTORS = ["irf", "pbf", "gbf"]
SELECTED = 5
"""The number of groups in Table 5."""
TIES_UP_TO = 8
"""The largest size at which the paper has several groups share the best value."""


# Table 2: success rates


def table2(outcomes: Outcomes) -> pd.DataFrame | None:
    """Table 2, or None if the study has no size that is small enough to enumerate."""
    if not outcomes.small:
        return None
    rates = success_rates(outcomes.small, outcomes.settings.max_iterations)
    return _table_with_mean(outcomes, rates)


def success_rates(columns: Sequence[Column], limit: int) -> Floats:
    """By size and group: the share of runs that reach the optimum within `limit` iterations."""
    return np.array([column.succeeded(limit).mean(axis=0) for column in columns])


# Table 3: iteration ratios


def table3(outcomes: Outcomes) -> pd.DataFrame | None:
    """Table 3, or None if the study has no size that is small enough to enumerate."""
    if not outcomes.small:
        return None
    ratios = iteration_ratios(outcomes.small, outcomes.settings.max_iterations)
    return _table_with_mean(outcomes, ratios)


def iteration_ratios(columns: Sequence[Column], limit: int) -> Floats:
    """By size and group: the mean iterations to the optimum, over the mean of all groups.

    A run that does not reach the optimum counts as `limit` iterations.
    """
    mean_iterations = np.array([column.iterations_needed(limit).mean(axis=0) for column in columns])
    return over_their_mean(mean_iterations)


def over_their_mean(iterations: Floats) -> Floats:
    """Divide each group's iterations by the mean of all groups, which lie along the last axis."""
    ratios: Floats = iterations / iterations.mean(axis=-1, keepdims=True)
    return ratios


# Table 4: best values


def table4(outcomes: Outcomes) -> pd.DataFrame:
    """Table 4, at the study's iteration budget."""
    budget = outcomes.settings.budget
    values = {column.instance_set.label: best_values(column, budget) for column in outcomes.columns}
    return pd.concat([group_frame(outcomes), pd.DataFrame(values)], axis=1)


def best_values(column: Column, budget: Budget) -> Floats:
    """By group: the best value found within the budget, averaged over the sequences of one size."""
    means: Floats = column.best[budget].mean(axis=0)
    return means


def mean_gaps(columns: Sequence[Column], budget: Budget) -> Floats:
    """By group: the gap to the optimum at the budget, averaged over sequences and then sizes."""
    by_size = [column.gaps(budget).mean(axis=0) for column in columns]
    means: Floats = np.mean(by_size, axis=0)
    return means


def at_top(values: Floats) -> Flags:
    """Which values equal the maximum along the last axis, allowing for rounding error."""
    maximum = values.max(axis=-1, keepdims=True)
    top: Flags = np.isclose(values, maximum, rtol=1e-13, atol=0)
    return top


# Table 5: the selected groups


def table5(outcomes: Outcomes) -> pd.DataFrame:
    """Table 5: the selected groups, each with the reason for selecting it."""
    reasons = select_groups(outcomes)
    selected = group_frame(outcomes).iloc[list(reasons)].reset_index(drop=True)
    return selected.assign(reason=list(reasons.values()))


def select_groups(outcomes: Outcomes) -> dict[int, str]:
    """The indices of Table 5's groups in the grid, each with the reason for selecting it."""
    choice = selection_rule(outcomes, _means_of_the_study)
    gap_format = ".4%" if outcomes.relative else ".6g"
    reasons = {}
    for group in choice.chosen[0].tolist():
        wins = [reason for reason, winner in choice.winners if winner[0] == group]
        if wins:
            reasons[group] = "; ".join(wins)
        else:
            reasons[group] = f"lowest mean gap of the rest ({choice.gaps[0, group]:{gap_format}})"
    return reasons


SampleMeans = Callable[[Figures, int], Floats]
"""Takes one size's figures by sequence and group, and that size's index as a seed. Returns their
means by sample and group. A sample is the study's own sequences, or a bootstrap resample."""


class Choice(NamedTuple):
    """What Table 5's rule selects in each sample of the sequences."""

    chosen: Ints
    """By sample: the selected groups, in the table's order."""
    winners: list[tuple[str, Ints]]
    """Each reason to be selected, with the group that wins on it in each sample."""
    gaps: Floats
    """By sample and group: the mean gap over all sizes."""


def selection_rule(outcomes: Outcomes, means: SampleMeans) -> Choice:
    """Apply Table 5's rule to many samples of the sequences at once.

    The table takes, in this order and until it has five groups:

    1. the group with the highest success rate in Table 2;
    2. the group with the best value in Table 4, at each size above 8 and on each instance file;
    3. the other groups, from the lowest mean gap up.

    A tie in 1 or 2 goes to the lowest iteration ratio in Table 3. Any other goes by grid order.
    """
    budget = outcomes.settings.budget
    limit = outcomes.settings.max_iterations
    columns = list(enumerate(outcomes.columns))
    small = [(index, column) for index, column in columns if column.counts_success]

    gaps = _average(means(column.gaps(budget), index) for index, column in columns)
    ratios = np.zeros_like(gaps)
    winners = []
    if small:
        rates = _average(means(column.succeeded(limit), index) for index, column in small)
        ratios = _average(
            over_their_mean(means(column.iterations_needed(limit), index))
            for index, column in small
        )
        reason = "fewest iterations among the groups of highest success rate"
        winners.append((reason, _fastest_of_the_highest(rates, ratios)))
    for index, column in columns:
        size = column.instance_set.size
        if size is None or size > TIES_UP_TO:
            values = means(column.best[budget], index)
            reason = f"best value at {column.instance_set.title}"
            winners.append((reason, _fastest_of_the_highest(values, ratios)))

    order = _winners_first([winner for _, winner in winners], gaps)
    return Choice(chosen=order[:, :SELECTED], winners=winners, gaps=gaps)


def _means_of_the_study(figures: Figures, seed: int) -> Floats:
    """The `SampleMeans` of a single sample: all of the study's sequences."""
    means: Floats = figures.mean(axis=0, keepdims=True)
    return means


def _fastest_of_the_highest(scores: Floats, ratios: Floats) -> Ints:
    """By sample: among the groups with the highest score, the one of lowest iteration ratio."""
    speed = np.where(at_top(scores), -ratios, -np.inf)
    return np.asarray(at_top(speed).argmax(axis=1))


def _winners_first(winners: Sequence[Ints], gaps: Floats) -> Ints:
    """By sample: all groups, with the winners in their order and then the rest by mean gap."""
    samples = np.arange(len(gaps))
    priority = np.full(gaps.shape, len(winners))
    for place, winner in enumerate(winners):
        # A group that wins more than once keeps its first place.
        priority[samples, winner] = np.minimum(priority[samples, winner], place)
    order: Ints = np.lexsort((gaps, priority))
    return order


def _average(arrays: Iterable[Floats]) -> Floats:
    """The mean of some arrays, with only one of them in memory at a time."""
    total = np.zeros(1)
    count = 0
    for array in arrays:
        total = total + array
        count += 1
    return total / count


# The runs behind the tables, and the columns that the tables share


def runs_frames(outcomes: Outcomes) -> Iterator[pd.DataFrame]:
    """`runs.csv`, one size at a time: a row for each sequence and group."""
    settings = outcomes.settings
    groups = len(settings.grid)
    irf, pbf, gbf = np.tile(np.array(settings.grid.groups).T, settings.sequences)
    for column in outcomes.columns:
        hit = column.hit.ravel()
        yield pd.DataFrame(
            {
                "size": column.instance_set.label,
                "sequence": np.repeat(np.arange(settings.sequences), groups),
                "irf": irf,
                "pbf": pbf,
                "gbf": gbf,
                "optimum": np.repeat(column.reference, groups),
                "hit_iteration": pd.arrays.IntegerArray(hit, mask=hit == MISS),
                "iterations_run": column.iterations_run.ravel(),
                "budget": column.instance_set.iterations(settings.budget),
                "best_value": column.best[settings.budget].ravel(),
            }
        )


def group_frame(outcomes: Outcomes) -> pd.DataFrame:
    """The columns `irf`, `pbf` and `gbf`, with a row for each group."""
    return pd.DataFrame(outcomes.settings.grid.groups, columns=FACTORS)


def _table_with_mean(outcomes: Outcomes, cells: Floats) -> pd.DataFrame:
    """Lay out Table 2 or 3 from its cells by size and group, and add each group's mean."""
    labels = [column.instance_set.label for column in outcomes.small]
    table = pd.DataFrame(cells.T, columns=labels).assign(mean=cells.mean(axis=0))
    return pd.concat([group_frame(outcomes), table], axis=1)
