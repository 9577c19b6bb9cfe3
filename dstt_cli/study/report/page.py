"""What `page.html` shows beside a study's summary: its labels, and its tables of statistics."""

from functools import partial
from typing import Any

import pandas as pd

from dstt_cli.study import paper
from dstt_cli.study.analysis.claims import FEWEST_SEQUENCES
from dstt_cli.study.analysis.outcomes import StoredOutcomes
from dstt_cli.study.analysis.ranking import Selection
from dstt_cli.study.analysis.tables import FACTORS, select_groups
from dstt_cli.study.folder import FILE_STEMS
from dstt_cli.study.grid import group_name
from dstt_cli.study.instance_sets import describe_budget
from dstt_cli.study.report.tables import target
from dstt_cli.study.report.text import gap_text

_LEAST_SHARE_SHOWN = 0.05


def page_context(
    outcomes: StoredOutcomes, by_group: pd.DataFrame, by_size: pd.DataFrame, selection: Selection
) -> dict[str, object]:
    """The template's variables, apart from the summary and the pictures."""
    budgets = {each: describe_budget(each, outcomes.instance_sets) for each in outcomes.budgets}
    return {
        "config": outcomes.config,
        "paper": paper,
        "file_stems": FILE_STEMS,
        "budgets": budgets,
        "target": target(outcomes.columns),
        "gap_text": partial(gap_text, relative=outcomes.relative),
        "best_groups": _best_groups(by_group, by_size),
        "often_selected": _often_selected(outcomes, selection),
        "least_share": _LEAST_SHARE_SHOWN,
    }


def _best_groups(by_group: pd.DataFrame, by_size: pd.DataFrame) -> list[dict[Any, Any]]:
    """The rows of `best_groups.csv`, each with the groups that are not significantly worse."""
    # The template tests for None, where the frame has NaN.
    rows = by_size.astype(object).where(by_size.notna(), None).to_dict("records")
    for row in rows:
        row["group"] = group_name((row["irf"], row["pbf"], row["gbf"]))
        in_this_row = (by_group["size"] == row["size"]) & (by_group["budget"] == row["budget"])
        factors = by_group.loc[in_this_row & by_group["like_best"], FACTORS].to_numpy()
        names = [group_name((irf, pbf, gbf)) for irf, pbf, gbf in factors]
        row["peers"] = [name for name in names if name != row["group"]]
    return rows


def _often_selected(outcomes: StoredOutcomes, selection: Selection) -> list[dict[str, object]]:
    """Table 5's groups and their closest rivals, with the share of resamples that select each."""
    if outcomes.settings.sequences < FEWEST_SEQUENCES:
        return []
    groups = outcomes.settings.grid.groups
    in_table5 = select_groups(outcomes)
    shares = selection.shares["selected_share"].sort_values(ascending=False, kind="stable")
    return [
        {"group": group_name(groups[index]), "share": share, "own": index in in_table5}
        for index, share in zip(shares.index, shares, strict=True)
        if index in in_table5 or share >= _LEAST_SHARE_SHOWN
    ]
