"""How firm Table 5 is: its rule, applied to resamples of the sequences."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dstt_cli.model.problem import Floats
from dstt_cli.study.analysis.outcomes import Outcomes
from dstt_cli.study.analysis.resampling import resampled_means
from dstt_cli.study.analysis.tables import group_frame, select_groups, selection_rule


@dataclass(frozen=True)
class Selection:
    """How often resampled studies select what this study did."""

    shares: pd.DataFrame
    """`selection.csv`: each group's share of the resamples that have it in Table 5."""
    own_shares: Floats
    """Those of Table 5's own groups, in its order."""
    same_share: float
    """The share of resamples that select just those groups."""


def resampled_selection(outcomes: Outcomes) -> Selection:
    """Resample each column's sequences, all groups together, and select again."""
    chosen = selection_rule(outcomes, resampled_means).chosen
    own = list(select_groups(outcomes))
    shares = np.bincount(chosen.ravel(), minlength=len(outcomes.settings.grid)) / len(chosen)
    return Selection(
        group_frame(outcomes).assign(selected_share=shares),
        shares[own],
        float(np.isin(chosen, own).all(axis=1).mean()),
    )
