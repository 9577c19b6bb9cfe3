"""Which groups are best, and how certain that is: ranks, confidence intervals and the bootstrap.

A run's gap is how far its best value is below the optimum. The best group is the one of lowest
mean gap.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dstt_cli.model.problem import Floats
from dstt_cli.solvers.options import Budget
from dstt_cli.study.analysis import statistics
from dstt_cli.study.analysis.outcomes import Column, Outcomes
from dstt_cli.study.analysis.tables import (
    FACTORS,
    at_top,
    group_frame,
    mean_gaps,
    select_groups,
    selection_rule,
)

# The paper's small sizes end here. A fixed limit lets a sweep compare the ranks of all its studies.
_LARGEST_SMALL_SIZE = 7


def leader(gaps: Floats, needed: Floats) -> int:
    """The group of lowest mean gap. A tie goes to the one that needed the fewest iterations."""
    has_lowest_gap = at_top(-gaps)
    return int(np.where(has_lowest_gap, needed, np.inf).argmin())


def best_group(columns: Sequence[Column], budget: Budget) -> int:
    """The index of the best group over these sizes, at an iteration budget."""
    needed_by_size = []
    for column in columns:
        iterations = column.instance_set.iterations(budget)
        needed_by_size.append(column.iterations_needed(iterations).mean(axis=0))
    return leader(mean_gaps(columns, budget), np.mean(needed_by_size, axis=0))


def p_against_best(columns: Sequence[Column], budget: Budget) -> Floats:
    """By group: the adjusted p-value of "it is as good as the best group over these sizes"."""
    gaps = np.concatenate([column.gaps(budget) for column in columns])
    return statistics.p_against(gaps, best_group(columns, budget))


def group_ranks(outcomes: Outcomes) -> pd.DataFrame:
    """Each group's mean gap and rank at each budget.

    The gaps are those of the sizes above 7, or of all columns if the study has no such size.
    Rank 1 has the lowest gap, and equal gaps share the best of their ranks.
    """
    large = [
        column
        for column in outcomes.columns
        if column.instance_set.size and column.instance_set.size > _LARGEST_SMALL_SIZE
    ]
    frames = []
    for budget in outcomes.budgets:
        gaps = mean_gaps(large or outcomes.columns, budget)
        # Means that differ only by floating-point error must tie.
        ranks = pd.Series(gaps.round(14)).rank(method="min").astype(np.int64)
        frames.append(group_frame(outcomes).assign(budget=budget, mean_gap=gaps, rank=ranks))
    return pd.concat(frames, ignore_index=True)[["budget", *FACTORS, "mean_gap", "rank"]]


def group_statistics(outcomes: Outcomes) -> pd.DataFrame:
    """`statistics.csv`: a row for each size, budget and group."""
    frames = [
        _statistics_of_groups(outcomes, column, budget)
        for column in outcomes.columns
        for budget in column.best
    ]
    return pd.concat(frames, ignore_index=True)


def _statistics_of_groups(outcomes: Outcomes, column: Column, budget: Budget) -> pd.DataFrame:
    """Each group's success rate and mean gap with intervals, and its test against the best."""
    iterations = column.instance_set.iterations(budget)
    succeeded = column.succeeded(iterations)
    success_low, success_high = statistics.rate_interval(succeeded)
    gap_of_first_swarms = column.curve_gaps[0].mean()
    p_values = p_against_best([column], budget)
    groups = group_frame(outcomes).assign(
        success_rate=succeeded.mean(axis=0),
        success_low=success_low,
        success_high=success_high,
        **statistics.gap_columns(column.gaps(budget), unseen_miss=gap_of_first_swarms),
        p_against_best=p_values,
        like_best=p_values >= statistics.LEVEL,
    )
    labels = {"size": column.instance_set.label, "budget": budget, "iterations": iterations}
    return pd.concat([pd.DataFrame(labels, index=groups.index), groups], axis=1)


def size_statistics(outcomes: Outcomes, by_group: pd.DataFrame) -> pd.DataFrame:
    """`best_groups.csv`: a row for each size and budget, given the result of `group_statistics`.

    It has the best group, greedy's gap, and Friedman's test of whether the groups differ at all.
    """
    rows = []
    for column in outcomes.columns:
        of_this_size = by_group[by_group["size"] == column.instance_set.label]
        for budget in outcomes.budgets:
            groups = of_this_size[of_this_size["budget"] == budget]
            best = groups.iloc[best_group([column], budget)]
            friedman_statistic, friedman_p = statistics.friedman(column.gaps(budget))
            row = best.drop(["p_against_best", "like_best"]).to_dict()
            row["reference"] = "optimum" if column.proven else "best found"
            row["greedy_gap"] = column.greedy_gap
            row["groups_like_best"] = int(groups["like_best"].sum())
            row["friedman_statistic"] = friedman_statistic
            row["friedman_p"] = friedman_p
            rows.append(row)
    return pd.DataFrame(rows)


def best_by_budget(outcomes: Outcomes) -> pd.DataFrame:
    """`best_by_budget.csv`: the best group at each point of each size's convergence curve."""
    groups = outcomes.settings.grid.groups
    rows = []
    for column in outcomes.columns:
        curve = list(zip(column.curve_iterations.tolist(), column.curve_gaps, strict=True))
        # The first iteration is skipped, since all groups start from the same swarm.
        for iterations, gaps in curve[1:]:
            best = leader(gaps, column.iterations_needed(iterations).mean(axis=0))
            rows.append((column.instance_set.label, iterations, *groups[best], gaps[best]))
    return pd.DataFrame(rows, columns=["size", "iterations", *FACTORS, "mean_gap"])


@dataclass(frozen=True)
class Selection:
    """How stable Table 5 is under the bootstrap."""

    shares: pd.DataFrame
    """`selection.csv`: for each group, the share of the resamples that select it."""
    own_shares: Floats
    """The shares of the groups in this study's Table 5, in the table's order."""
    same_share: float
    """The share of the resamples that select exactly the groups of this study's Table 5."""


def resampled_selection(outcomes: Outcomes) -> Selection:
    """Resample each size's sequences with replacement, and apply Table 5's rule each time."""
    by_resample = selection_rule(outcomes, statistics.resampled_means).chosen
    in_table5 = list(select_groups(outcomes))
    times_selected = np.bincount(by_resample.ravel(), minlength=len(outcomes.settings.grid))
    shares = times_selected / len(by_resample)
    selects_the_same = np.isin(by_resample, in_table5).all(axis=1)
    return Selection(
        shares=group_frame(outcomes).assign(selected_share=shares),
        own_shares=shares[in_table5],
        same_share=float(selects_the_same.mean()),
    )
