"""Verdicts on the paper's seven claims, by the tests that `docs/claims.md` lays down."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from dstt_cli.model.problem import Floats
from dstt_cli.solvers.options import BUDGET_RULES
from dstt_cli.study.analysis import statistics
from dstt_cli.study.analysis.outcomes import Column, Outcomes
from dstt_cli.study.analysis.ranking import best_group, p_against_best
from dstt_cli.study.analysis.tables import at_top, best_values, iteration_ratios, success_rates
from dstt_cli.study.grid import PAPER_GROUPS, group_name

STATEMENTS = {
    1: "At sizes 4–7 the parameters change the success rate little.",
    2: "At IRF 0.1, success falls as PBF rises and GBF falls.",
    3: "At sizes 4–7 the parameters change the iteration count a lot.",
    4: "Groups that succeed more also need fewer iterations.",
    5: "Among groups with 100% success, (0.2, 0.2, 0.6) needs the fewest iterations.",
    6: "Several groups share the best value up to size 8, and not above.",
    7: "At sizes 9–12 the winners are (0.3, 0.1, 0.6), (0.5, 0.1, 0.4), (0.2, 0.1, 0.7) "
    "and (0.4, 0.1, 0.5).",
}
LITTLE_SPREAD = 0.10
LARGE_RATIO = 2.0
STRONG_CORRELATION = -0.5
FEWEST_SEQUENCES = 10

Finding = tuple[str, str]
"""A verdict and its evidence."""


class _Untestable(Exception):
    """The study lacks what a claim is about."""


def judge_claims(outcomes: Outcomes) -> pd.DataFrame:
    """The rows of `claims.csv`, and each one's `figure` as a number; NaN where it has none."""
    judge = _Judge(outcomes)
    plain = judge.spread, judge.trend, judge.ratio, judge.correlation, judge.fastest
    rows = [(claim, "any", *_finding(test)) for claim, test in enumerate(plain, 1)]
    for claim, test in ((6, judge.sharing), (7, judge.winners)):
        rows += [(claim, budget, *_finding(test, budget)) for budget in BUDGET_RULES]
    return pd.DataFrame(rows, columns=["claim", "budget", "verdict", "evidence"]).assign(
        figure=np.nan
    )


def _finding(test: Callable[..., Finding], *arguments: str) -> Finding:
    try:
        return test(*arguments)
    except _Untestable as lack:
        return "inconclusive", f"not tested: it needs {lack}"


def _verdict(holds: bool, fails: bool) -> str:
    return "holds" if holds else "fails" if fails else "inconclusive"


def _interval(figures: Floats) -> tuple[float, float, str]:
    """Of a figure and its resamples: the interval, and both in words."""
    level = statistics.LEVEL
    low, high = (np.round(np.quantile(figures[1:], [level / 2, 1 - level / 2]), 10) + 0.0).tolist()
    return low, high, f"{round(figures[0], 10) + 0.0:.4f} (95% interval {low:.4f} to {high:.4f})"


class _Judge:
    def __init__(self, outcomes: Outcomes) -> None:
        self.outcomes = outcomes
        self.settings = outcomes.settings
        self.limit = outcomes.settings.max_iterations

    def columns(self, first: int, last: int) -> list[Column]:
        if (columns := self.outcomes.of_sizes(range(first, last + 1))) is None:
            raise _Untestable(f"random sequences of sizes {first} to {last}")
        if self.settings.sequences < FEWEST_SEQUENCES or len(self.settings.grid) < 3:
            raise _Untestable(f"at least {FEWEST_SEQUENCES} sequences and 3 groups")
        if any(column.immobile for column in columns):
            raise _Untestable("particles that can move")
        return columns

    def group(self, number: int) -> int:
        if (index := self.settings.grid.find(PAPER_GROUPS[number])) is None:
            raise _Untestable(f"the group {group_name(PAPER_GROUPS[number])}")
        return index

    @cached_property
    def small(self) -> list[Column]:
        columns = self.columns(4, 7)
        if not all(column.counts_success for column in columns):
            raise _Untestable("sizes 4 to 7 in Tables 2 and 3")
        return columns

    @cached_property
    def rates(self) -> Floats:
        """The Table 2 means in row 0, and those of each resample below."""
        draws = [
            statistics.resampled_means(c.succeeded(self.limit), k) for k, c in enumerate(self.small)
        ]
        observed = success_rates(self.small, self.limit).mean(axis=0)
        return np.round(np.vstack([observed, np.mean(draws, axis=0)]), 12)

    @cached_property
    def ratios(self) -> Floats:
        """The same for Table 3, on the same resamples."""
        draws = np.array(
            [statistics.resampled_means(c.needed(self.limit), k) for k, c in enumerate(self.small)]
        )
        observed = iteration_ratios(self.small, self.limit).mean(axis=0)
        resampled = (draws / draws.mean(axis=2, keepdims=True)).mean(axis=0)
        return np.round(np.vstack([observed, resampled]), 12)

    def spread(self) -> Finding:
        low, high, text = _interval(np.ptp(self.rates, axis=1))
        ends = f"{self.rates[0].min():.4f} to {self.rates[0].max():.4f}"
        evidence = (
            f"mean success runs from {ends}, a spread of {text}; little is at most {LITTLE_SPREAD}"
        )
        return _verdict(high <= LITTLE_SPREAD, low > LITTLE_SPREAD), evidence

    def trend(self) -> Finding:
        rates, (irf, pbf, _) = self.rates, np.array(self.settings.grid.groups).T
        if (row := irf == 0.1).sum() < 2:
            raise _Untestable("groups with IRF 0.1")
        centred = pbf[row] - pbf[row].mean()
        slopes = (rates[:, row] * centred).sum(axis=1) / (centred**2).sum()
        low, high, text = _interval(slopes * np.ptp(centred))
        span = f"PBF {pbf[row].min():.4g} to {pbf[row].max():.4g}"
        return _verdict(
            high < 0, low >= 0
        ), f"at IRF 0.1, from {span}, fitted success changes by {text}"

    def ratio(self) -> Finding:
        low, high, text = _interval(self.ratios.max(axis=1) / self.ratios.min(axis=1))
        evidence = f"slowest over fastest group: {text}; a lot is at least {LARGE_RATIO:g}"
        return _verdict(low >= LARGE_RATIO, high < LARGE_RATIO), evidence

    def correlation(self) -> Finding:
        if np.ptp(self.rates[0]) == 0:
            raise _Untestable("groups that differ in success")
        x, y = (
            rankdata(means, axis=1) - (means.shape[1] + 1) / 2
            for means in (self.rates, self.ratios)
        )
        norms = np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1))
        low, high, text = _interval((x * y).sum(axis=1) / np.where(norms, norms, 1))
        evidence = f"Spearman correlation: {text}; the threshold is {STRONG_CORRELATION}"
        return _verdict(high <= STRONG_CORRELATION, low > STRONG_CORRELATION), evidence

    def fastest(self) -> Finding:
        rates, ratios, named = self.rates[0], self.ratios[0], self.group(0)
        own = (
            f"{group_name(PAPER_GROUPS[0])} has success {rates[named]:.4f} "
            f"and iteration ratio {ratios[named]:.4f}"
        )
        if not (perfect := rates == 1).any():
            return (
                "inconclusive",
                f"no group has 100% success (the highest is {rates.max():.4f}); {own}",
            )
        best = int(np.where(perfect, ratios, np.inf).argmin())
        rivals = perfect & (np.arange(len(rates)) != named)
        needed = np.concatenate(
            [c.needed(self.limit) / c.needed(self.limit).mean() for c in self.small]
        )
        missed = np.concatenate([1.0 - c.succeeded(self.limit) for c in self.small])
        behind = np.hstack([cost[:, [named]] - cost[:, rivals] for cost in (needed, missed)])
        signed_ranks = (np.sign(behind) * rankdata(np.abs(behind), axis=0)).sum(axis=0)
        p = statistics.holm(statistics.paired_p(behind))
        least_p = p[(signed_ranks > 0) & (behind.mean(axis=0) > 0)].min(initial=1)
        evidence = (
            f"groups with 100% success: {perfect.sum()}, the fastest being "
            f"{group_name(self.settings.grid.groups[best])} with ratio {ratios[best]:.4f}; "
            f"{own}; least corrected p that one of them beats it: {least_p:.4f}"
        )
        return _verdict(
            perfect[named] and ratios[named] <= ratios[best], least_p < statistics.LEVEL
        ), evidence

    def sharing(self, budget: str) -> Finding:
        counts = [int(at_top(best_values(column, budget)).sum()) for column in self.columns(4, 12)]
        holds = min(counts[:5]) > 1 and max(counts[5:]) == 1
        shared = ", ".join(map(str, counts))
        return _verdict(
            holds, not holds
        ), f"groups that share the best value at sizes 4 to 12: {shared}"

    def winners(self, budget: str) -> Finding:
        won, lost, parts = [], [], []
        for number, column in enumerate(self.columns(9, 12), 1):
            named, values = self.group(number), best_values(column, budget)
            won.append(at_top(values)[named])
            p = p_against_best([column], budget)[named]
            lost.append(p < statistics.LEVEL)
            rank = 1 if won[-1] else 1 + int((values > values[named]).sum())
            best = group_name(self.settings.grid.groups[best_group([column], budget)])
            parts.append(
                f"{column.subject.title}: {group_name(PAPER_GROUPS[number])} ranks {rank} of "
                f"{len(values)}, p = {p:.2g} against {best}"
            )
        return _verdict(all(won), any(lost)), "; ".join(parts)
