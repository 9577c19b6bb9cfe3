"""What a sweep's variants show together: which assumptions matter, and which group is safest."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dstt_cli.model.problem import Floats, Ints
from dstt_cli.study.analysis.claims import UNTESTED
from dstt_cli.study.grid import group_name
from dstt_cli.sweep.results import LENGTHS, Results
from dstt_cli.sweep.variants import BASELINE

ANOTHER_SEED = "another seed"
_MEASURES = [
    *("verdicts_changed", "verdicts_reversed"),
    *(f"rank_shift_{length}" for length in LENGTHS),
    *(f"gap_change_{length}" for length in LENGTHS),
]


def effects(results: Results) -> pd.DataFrame:
    """`sweep_effects.csv`: by change, the largest first, and last that of ANOTHER_SEED.

    Each figure is a mean over the pairs of studies that differ in that change alone.
    """
    pairs: dict[str, list[tuple[str, str]]] = defaultdict(list)
    names = {frozenset(variant.changes): variant.name for variant in results.moving}
    for variant in results.moving:
        for change in variant.changes:
            without = names.get(frozenset(variant.changes) - {change})
            if without is not None:
                pairs[change].append((without, variant.name))
    measure = _Measure(results)
    rows = {
        _label(change, each): np.mean([measure(*pair, later=0) for pair in each], axis=0)
        for change, each in pairs.items()
    }
    frame = pd.DataFrame(list(rows.values()), list(rows), _MEASURES, dtype=float).round(12)
    frame = frame.sort_values(_MEASURES[:4], ascending=False, kind="stable")
    if results.design.seeds > 1 and names:
        frame.loc[ANOTHER_SEED] = np.mean([measure(n, n, later=1) for n in names.values()], axis=0)
        # Round the circle of seeds the changes of the gap cancel, whatever they are.
        frame.loc[ANOTHER_SEED, _MEASURES[4:]] = np.nan
    if not results.relative:
        frame[_MEASURES[4:]] = np.nan
    return frame.dropna(how="all").rename_axis("change")


def _label(change: str, pairs: list[tuple[str, str]]) -> str:
    """A change that was tried from one variant alone, and not the baseline, says from which."""
    starts = [before for before, _ in pairs]
    return change if BASELINE in starts or len(starts) > 1 else f"{change} at {starts[0]}"


class _Measure:
    def __init__(self, results: Results) -> None:
        self._verdicts = results.verdicts
        self._comparable = bool(results.common_groups)
        self._ranks = [results.ranks(length) for length in LENGTHS]
        self._gaps = [results.gaps(length) for length in LENGTHS]

    def __call__(self, before: str, after: str, later: int) -> list[float]:
        """Each of _MEASURES, with each seed of `before` set against one `later` of `after`."""
        old, new = self._verdicts[before], np.roll(self._verdicts[after], -later, axis=0)
        tested = (old != UNTESTED) & (new != UNTESTED)
        changed = tested & (old != new)
        flipped = changed & (old != "inconclusive") & (new != "inconclusive")
        counts = [c.sum(axis=1).mean() if tested.any() else np.nan for c in (changed, flipped)]
        if not self._comparable:
            return counts + [np.nan] * 2 * len(LENGTHS)
        shifts = [np.abs(np.roll(r[after], -later, axis=0) - r[before]).mean() for r in self._ranks]
        return [*counts, *shifts, *(g[after].mean() - g[before].mean() for g in self._gaps)]


@dataclass(frozen=True)
class Safety:
    """The common groups in short or in long runs. Groups go by name, the safest first."""

    budget: str
    ranks: pd.DataFrame
    """By variant and group: the mean rank over the seeds."""
    regret: pd.Series
    """By group: the most by which its gap exceeds that of a variant's best; NaN without shares."""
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
        mean_ranks = ranks.mean(axis=1)
        order = _safest_first(mean_ranks)
        excess = gaps.mean(axis=1) - gaps.mean(axis=1).min(axis=1, keepdims=True)
        return cls(
            results.budgets[length],
            pd.DataFrame(mean_ranks, variants, groups).iloc[:, order],
            pd.Series(excess.max(axis=0) if results.relative else np.nan, groups).iloc[order],
            sum(int(_safest_first(alone)[0] == order[0]) for alone in ranks.swapaxes(0, 1)),
        )


def _safest_first(ranks: Floats) -> Ints:
    """By the worst rank over the variants, and among equals by the mean rank."""
    return np.lexsort((ranks.mean(axis=0).round(9), ranks.max(axis=0).round(9)))
