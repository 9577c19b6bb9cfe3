"""How near a study comes to the few figures that the paper's text and abstract give."""

import numpy as np
import pandas as pd

from dstt_cli.solvers.options import BUDGET_RULES
from dstt_cli.study.analysis import tables
from dstt_cli.study.analysis.outcomes import StoredOutcomes
from dstt_cli.study.grid import PAPER_GROUPS

PUBLISHED = {
    "claims_held": 7,
    # The abstract has DPSO up to 3.01% ahead of greedy.
    "lead_over_greedy": 0.0301,
    # Claim 5 speaks of groups that always succeed.
    "highest_success": 1.0,
    "paper_groups_selected": len(PAPER_GROUPS),
}


def paper_figures(outcomes: StoredOutcomes, claims: pd.DataFrame) -> dict[str, float]:
    """A study's own value of each PUBLISHED figure; NaN where it has none."""
    figures = dict.fromkeys(PUBLISHED, np.nan)
    if outcomes.config.instances or outcomes.immobile:
        return figures
    settings = outcomes.settings
    rule = settings.budget if settings.budget in BUDGET_RULES else "scan"
    if (own := claims[claims["budget"].isin(["any", rule])])["tested"].any():
        figures["claims_held"] = float((own["verdict"] == "holds").sum())
    leads = [
        (tables.best_values(column, settings.budget).max() - greedy) / abs(greedy)
        for column in outcomes.columns
        if abs(greedy := column.greedy.mean()) > 0
    ]
    figures["lead_over_greedy"] = max(leads, default=np.nan)
    if outcomes.small:
        rates = tables.success_rates(outcomes.small, settings.max_iterations)
        figures["highest_success"] = rates.mean(axis=0).max()
    selected = {settings.grid.groups[group] for group in tables.select_groups(outcomes)}
    figures["paper_groups_selected"] = float(len(selected & set(PAPER_GROUPS)))
    return figures


def nearness(paper: pd.DataFrame) -> pd.DataFrame:
    """By variant, nearest first: its mean figures, and its mean rank in distance from the paper's.

    The figures have no common scale, so only the order on each counts. A missing one ranks last.
    """
    means = paper.groupby("variant", sort=False)[list(PUBLISHED)].mean().dropna(how="all")
    ranks = distances(means).rank(na_option="bottom").mean(axis=1)
    return means.assign(mean_rank=ranks).sort_values("mean_rank", kind="stable")


def distances(means: pd.DataFrame) -> pd.DataFrame:
    """How far each variant is from the paper, on the figures that any variant has."""
    return (means[list(PUBLISHED)] - pd.Series(PUBLISHED)).abs().round(12).dropna(axis=1, how="all")
