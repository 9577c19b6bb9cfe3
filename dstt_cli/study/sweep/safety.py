"""Which group does least badly, whichever variant is the true one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dstt_cli.model.problem import Floats, Ints
from dstt_cli.study.grid import group_name
from dstt_cli.study.sweep.results import Results


@dataclass(frozen=True)
class Safety:
    """The common groups in short or in long runs. Groups go by name, the safest first."""

    budget: str
    ranks: pd.DataFrame
    """By variant and group: the mean rank over the seeds."""
    regret: pd.Series
    """By group: the most by which its gap exceeds that of a variant's best group."""
    seeds_agreeing: int
    """How many of the seeds, taken alone, give the same safest group."""

    @classmethod
    def of(cls, results: Results, length: str) -> "Safety | None":
        """None if there is nothing to compare."""
        if not (results.moving and results.common_groups):
            return None
        variants = [variant.name for variant in results.moving]
        groups = list(map(group_name, results.common_groups))
        ranks, gaps = (
            np.array([by_variant[name] for name in variants])
            for by_variant in (results.ranks(length), results.gaps(length))
        )
        order = _safest_first(mean_ranks := ranks.mean(axis=1))
        excess = gaps.mean(axis=1) - gaps.mean(axis=1).min(axis=1, keepdims=True)
        return cls(
            results.budgets[length],
            pd.DataFrame(mean_ranks, variants, groups).iloc[:, order],
            pd.Series(excess.max(axis=0), groups).iloc[order],
            sum(int(_safest_first(alone)[0] == order[0]) for alone in ranks.swapaxes(0, 1)),
        )


def _safest_first(ranks: Floats) -> Ints:
    """By the worst rank over the variants, and among equals by the mean rank."""
    return np.lexsort((ranks.mean(axis=0).round(9), ranks.max(axis=0).round(9)))
