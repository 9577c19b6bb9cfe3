"""The paper's Tables 2–5, and the runs that they follow from."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from dstt_cli.model.problem import Flags, Floats
from dstt_cli.solvers.options import Budget
from dstt_cli.study.analysis.outcomes import MISS, Column, Outcomes

FACTORS = ["irf", "pbf", "gbf"]
SELECTED = 5
_TIES_UP_TO = 8


def success_rates(columns: Sequence[Column], limit: int) -> Floats:
    """Table 2's cells, by column and group."""
    return np.array([column.succeeded(limit).mean(axis=0) for column in columns])


def iteration_ratios(columns: Sequence[Column], limit: int) -> Floats:
    """Table 3's cells, by column and group."""
    means = np.array([column.needed(limit).mean(axis=0) for column in columns])
    ratios: Floats = means / means.mean(axis=1, keepdims=True)
    return ratios


def best_values(column: Column, budget: Budget) -> Floats:
    """A column of Table 4."""
    means: Floats = column.best[budget].mean(axis=0)
    return means


def at_top(values: Floats) -> Flags:
    """Which values are the highest. Means that differ only by the order of summing are equal."""
    top: Flags = np.isclose(values, values.max(), rtol=1e-13, atol=0)
    return top


def mean_gaps(columns: Sequence[Column], budget: Budget) -> Floats:
    """Each group's mean gap over these columns."""
    means: Floats = np.mean([column.gaps(budget).mean(axis=0) for column in columns], axis=0)
    return means


def table2(outcomes: Outcomes) -> pd.DataFrame | None:
    """Success rates; None if no size is small enough."""
    small, limit = outcomes.small, outcomes.settings.max_iterations
    return _with_mean(outcomes, success_rates(small, limit)) if small else None


def table3(outcomes: Outcomes) -> pd.DataFrame | None:
    """Iteration ratios; None if no size is small enough."""
    small, limit = outcomes.small, outcomes.settings.max_iterations
    return _with_mean(outcomes, iteration_ratios(small, limit)) if small else None


def table4(outcomes: Outcomes) -> pd.DataFrame:
    """Mean best values at the budget."""
    cells = {c.subject.label: best_values(c, outcomes.settings.budget) for c in outcomes.columns}
    return pd.concat([group_frame(outcomes), pd.DataFrame(cells)], axis=1)


def table5(outcomes: Outcomes) -> pd.DataFrame:
    """The selected groups, each with its reason."""
    reasons = select_groups(outcomes)
    chosen = group_frame(outcomes).iloc[list(reasons)].reset_index(drop=True)
    return chosen.assign(reason=list(reasons.values()))


def select_groups(outcomes: Outcomes) -> dict[int, str]:
    """Up to five groups, by index, with the reason for each. Remaining ties go by grid order."""
    settings = outcomes.settings
    slowness = np.zeros(len(settings.grid))
    reasons: dict[int, list[str]] = {}

    def choose(among: Flags, reason: str) -> None:
        fastest = at_top(np.where(among, -slowness, -np.inf))
        reasons.setdefault(int(fastest.argmax()), []).append(reason)

    if outcomes.small:
        slowness = iteration_ratios(outcomes.small, settings.max_iterations).mean(axis=0)
        rates = success_rates(outcomes.small, settings.max_iterations).mean(axis=0)
        choose(at_top(rates), "fewest iterations among the groups of highest success rate")
    for column in outcomes.columns:
        if column.subject.size is None or column.subject.size > _TIES_UP_TO:
            choose(
                at_top(best_values(column, settings.budget)),
                f"best value at {column.subject.title}",
            )
    gaps = mean_gaps(outcomes.columns, settings.budget)
    for group in np.argsort(gaps, kind="stable").tolist():
        reasons.setdefault(group, [f"lowest mean gap of the rest ({gaps[group]:.4%})"])
    return {group: "; ".join(reasons[group]) for group in list(reasons)[:SELECTED]}


def runs_frames(outcomes: Outcomes) -> Iterator[pd.DataFrame]:
    """`runs.csv`, a subject at a time."""
    settings = outcomes.settings
    groups, factors = len(settings.grid), np.array(settings.grid.groups)
    for column in outcomes.columns:
        hit = column.hit.ravel()
        yield pd.DataFrame(
            {
                "size": column.subject.label,
                "sequence": np.repeat(np.arange(settings.sequences), groups),
                **dict(zip(FACTORS, np.tile(factors.T, settings.sequences), strict=True)),
                "optimum": np.repeat(column.reference, groups),
                "hit_iteration": pd.arrays.IntegerArray(hit, hit == MISS),
                "iterations_run": column.iterations_run.ravel(),
                "budget": column.subject.iterations(settings.budget),
                "best_value": column.best[settings.budget].ravel(),
            }
        )


def group_frame(outcomes: Outcomes) -> pd.DataFrame:
    """The groups, a row each."""
    return pd.DataFrame(outcomes.settings.grid.groups, columns=FACTORS)


def _with_mean(outcomes: Outcomes, cells: Floats) -> pd.DataFrame:
    frame = pd.DataFrame(cells.T, columns=[column.subject.label for column in outcomes.small])
    return pd.concat([group_frame(outcomes), frame.assign(mean=cells.mean(axis=0))], axis=1)
