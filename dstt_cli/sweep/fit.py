"""How near a study comes to what the paper reports. `docs/sweep.md` states the measure of fit."""

import numpy as np
import pandas as pd

from dstt_cli.solvers.options import BUDGET_RULES, Budget
from dstt_cli.study import paper
from dstt_cli.study.analysis import tables
from dstt_cli.study.analysis.outcomes import StoredOutcomes
from dstt_cli.study.grid import PAPER_GROUPS

PARTS = [f"claim_{number}" for number in paper.CLAIMS]
# The two claims that name groups count double, because together they are the paper's Table 5.
_WEIGHTS = dict.fromkeys([*PARTS, "lead"], 1) | {"claim_5": 2, "claim_7": 2}
_COLUMNS = ["budget", "iterations", "fit", *_WEIGHTS, "lead_over_greedy", "departs"]
AS_GOOD = 0.02
"""A fit this near to the best counts as equal to it, and the simpler variant is then chosen."""


def fits(outcomes: StoredOutcomes, claims: pd.DataFrame) -> pd.DataFrame:
    """A row for each budget rule: the fit, its parts, and whether the study departs from the text.

    There is no row if no claim could be tested. A claim that could not be adds nothing to the fit.
    """
    rows = []
    for budget in BUDGET_RULES if claims["tested"].any() else ():
        if budget in outcomes.budgets:
            agreement = claims.loc[claims["budget"].isin(["any", budget]), "agreement"].fillna(0)
            lead = _lead_over_greedy(outcomes, budget)
            smaller, larger = sorted((lead, paper.LEAD_OVER_GREEDY))
            parts = [*agreement, smaller / larger if lead > 0 else 0.0]
            fit = np.average(parts, weights=list(_WEIGHTS.values()))
            iterations = max(each.iterations(budget) for each in outcomes.instance_sets)
            departs = bool(outcomes.config.departures_from_text)
            rows.append((budget, iterations, fit, *parts, lead, departs))
    return pd.DataFrame(rows, columns=_COLUMNS)


def over_seeds(all_fits: pd.DataFrame) -> pd.DataFrame:
    """The means over the seeds, with a row for each variant and budget."""
    keys = ["variant", "budget", "iterations", "departs"]
    return all_fits.drop(columns="seed").groupby(keys, sort=False).mean().round(12).reset_index()


def by_variant(all_fits: pd.DataFrame) -> pd.DataFrame:
    """Each variant's means at the budget at which it fits best, with the best variant first."""
    ordered = over_seeds(all_fits).sort_values("fit", ascending=False, kind="stable")
    return ordered.drop_duplicates("variant").set_index("variant")


def paper_figures(outcomes: StoredOutcomes, claims: pd.DataFrame) -> dict[str, float]:
    """A row of `sweep_paper.csv`, at the study's own budget. A figure that it lacks is NaN."""
    names = "claims_held", "lead_over_greedy", "highest_success", "paper_groups_selected"
    figures = dict.fromkeys(names, np.nan)
    if outcomes.config.instances or outcomes.immobile:
        return figures
    settings = outcomes.settings
    rule = settings.budget if settings.budget in BUDGET_RULES else "scan"
    own = claims[claims["budget"].isin(["any", rule])]
    if own["tested"].any():
        figures["claims_held"] = float((own["verdict"] == "holds").sum())
    figures["lead_over_greedy"] = _lead_over_greedy(outcomes, settings.budget)
    if outcomes.small:
        rates = tables.success_rates(outcomes.small, settings.max_iterations)
        figures["highest_success"] = rates.mean(axis=0).max()
    selected = {settings.grid.groups[group] for group in tables.select_groups(outcomes)}
    figures["paper_groups_selected"] = float(len(selected & set(PAPER_GROUPS)))
    return figures


def _lead_over_greedy(outcomes: StoredOutcomes, budget: Budget) -> float:
    """How far Table 4's maximum is above greedy's mean value, at the size where that is most."""
    leads = []
    for column in outcomes.columns:
        greedy = column.greedy.mean()
        if abs(greedy) > 0:  # It is NaN where greedy has failed on a sequence.
            best = tables.best_values(column, budget).max()
            leads.append(float((best - greedy) / abs(greedy)))
    return max(leads, default=np.nan)
