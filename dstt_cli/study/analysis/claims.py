"""Verdicts on the paper's seven claims, by the tests that `docs/claims.md` lays down.

Claims 1–4 are about an effect, and are judged by its confidence interval. Claims 5–7 are about
which groups come first, and are judged by resampling experiments of the paper's size.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from dstt_cli.model.problem import Flags, Floats
from dstt_cli.solvers.options import BUDGET_RULES, Budget, Factors
from dstt_cli.study import paper
from dstt_cli.study.analysis import estimates, statistics, tables
from dstt_cli.study.analysis.outcomes import Column, Outcomes
from dstt_cli.study.analysis.statistics import LEVEL, resampled_means
from dstt_cli.study.grid import PAPER_GROUPS, group_name
from dstt_cli.study.phrases import chance_text, joined, ordinal, share_text

LITTLE_SPREAD = 0.10
LARGE_RATIO = 2.0
STRONG_CORRELATION = -0.5
LIKELY = 0.5
ENOUGH_POWER = 0.8
FEWEST_SEQUENCES = 10
FEWEST_GROUPS = 3
UNTESTED = "not tested"
_LEVEL_FOR_THE_FASTEST = 0.025
_LEVEL_FOR_THE_WINNERS = 0.01


class Judgement(NamedTuple):
    """What a study shows about one claim. The numbers are NaN if the claim is not tested."""

    verdict: str
    """`holds`, `fails` or `inconclusive`."""
    evidence: str
    """The figures of the test, as `claims.csv` has them. Released studies fix its wording."""
    ours: str
    """What we find, in a sentence or two that stand beside the paper's."""
    figure: float
    chance: float
    """The share of resampled experiments like the paper's in which its sentence is true."""
    agreement: float
    """From 0 to 1: the claim's part in the measure of fit of `docs/sweep.md`."""
    power: float = math.nan
    """For named groups: the share of experiments whose own winners would get `holds`."""
    caveat: str = ""
    """Why the test may be unable to say yes here, even of a true claim."""


class _Untestable(Exception):
    """The study lacks what a claim is about. The message says what that is."""


def judge_claims(outcomes: Outcomes) -> pd.DataFrame:
    """A row for each claim and budget, with the fields of its Judgement and `tested`.

    Claims 1–5 have the budget `any`. Claims 6 and 7 have a row for each budget rule, and one more
    if the study's own budget is a number.
    """
    judge = Judge(outcomes)
    tests: dict[tuple[int, Budget], Callable[[], Judgement]] = {
        (1, "any"): judge.spread,
        (2, "any"): judge.trend,
        (3, "any"): judge.ratio,
        (4, "any"): judge.correlation,
        (5, "any"): judge.fastest,
    }
    budgets = [*BUDGET_RULES, outcomes.settings.budget]
    tests |= {(6, budget): partial(judge.ties, budget) for budget in budgets}
    tests |= {(7, budget): partial(judge.winners, budget) for budget in budgets}
    rows = [(*key, *_tried(test, outcomes.settings.sequences)) for key, test in tests.items()]
    frame = pd.DataFrame(rows, columns=["claim", "budget", *Judgement._fields])
    return frame.assign(tested=frame["chance"].notna())


def at_budget(judged: pd.DataFrame, budget: Budget) -> pd.DataFrame:
    """The seven rows of `judge_claims` that apply at one budget."""
    return judged[judged["budget"].isin(["any", budget])]


def at_the_rules(judged: pd.DataFrame) -> pd.DataFrame:
    """The rows of `judge_claims` that the CSV files have: all but those at a numeric budget."""
    rows = judged[judged["budget"].isin(["any", *BUDGET_RULES])]
    return rows.astype({"budget": str}).reset_index(drop=True)


def _tried(test: Callable[[], Judgement], sequences: int) -> Judgement:
    """A test's judgement, with a caveat if the test is weak; or why it cannot be made."""
    try:
        found = test()
    except _Untestable as lack:
        return Judgement(
            verdict="inconclusive",
            evidence=f"{UNTESTED}: it needs {lack}",
            ours=f"This needs {lack}.",
            figure=math.nan,
            chance=math.nan,
            agreement=math.nan,
        )
    if found.power < ENOUGH_POWER:
        caveat = f"weak test: it confirms {found.power:.0%} of true winners"
    elif found.verdict == "inconclusive" and sequences < paper.SEQUENCES:
        caveat = f"weak test: only {sequences} sequences"
    else:
        return found
    return found._replace(caveat=caveat, evidence=f"{found.evidence}; {caveat}")


def _verdict(*, holds: bool, fails: bool) -> str:
    if holds:
        return "holds"
    return "fails" if fails else "inconclusive"


class Judge:
    """The tests of one study. The controls call them with other groups than the paper's."""

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes
        self._grid = outcomes.settings.grid
        self._limit = outcomes.settings.max_iterations
        self._sequences = outcomes.settings.sequences
        # A resample of this many sequences differs from our study as much as an independent
        # experiment of the paper's size would, since both then have sampling error.
        self._predictive_size = round(1 / (1 / paper.SEQUENCES + 1 / self._sequences))

    # Claims 1–4, on the size of an effect

    def spread(self) -> Judgement:
        """Claim 1: the parameters change the success rate little."""
        spread = estimates.spread(self._successes)
        lowest = self._rates.min()
        highest = self._rates.max()
        if lowest == highest:
            ours = f"Success is {share_text(highest)} for every group."
        else:
            ours = f"Success ranges from {share_text(lowest)} to {share_text(highest)}."
        return self._on_an_effect(
            verdict=_verdict(holds=spread.high <= LITTLE_SPREAD, fails=spread.low > LITTLE_SPREAD),
            evidence=f"mean success runs from {lowest:.4f} to {highest:.4f}, "
            f"a spread of {spread}; little is at most {LITTLE_SPREAD}",
            ours=ours,
            figure=spread.value,
            resampled=np.ptp(self._experiments.rates, axis=1).round(estimates.DECIMALS),
            agrees=lambda spreads: spreads <= LITTLE_SPREAD,
        )

    def trend(self) -> Judgement:
        """Claim 2: at IRF 0.1, success falls as PBF rises."""
        successes = self._successes
        irf, pbf, _ = np.array(self._grid.groups).T
        at_low_irf = irf == 0.1
        if at_low_irf.sum() < 2:
            raise _Untestable("groups with IRF 0.1")
        pbf = pbf[at_low_irf]
        change = estimates.fitted_change(successes[..., at_low_irf], pbf)
        changes = estimates.fitted_changes(self._experiments.rates[:, at_low_irf], pbf)
        span = f"from PBF {pbf.min():.4g} to {pbf.max():.4g}"
        return self._on_an_effect(
            verdict=_verdict(holds=change.high < 0, fails=change.low >= 0),
            evidence=f"at IRF 0.1, {span}, fitted success changes by {change}",
            ours=f"On a fitted line, success {_rise_or_fall(change.value)} {span}.",
            figure=change.value,
            resampled=changes.round(estimates.DECIMALS),
            agrees=lambda changes: changes < 0,
        )

    def ratio(self) -> Judgement:
        """Claim 3: the parameters change the iteration count a lot."""
        ratio = estimates.extreme_ratio(self._iterations)
        ratios = self._experiments.ratios
        verdict = _verdict(holds=ratio.low >= LARGE_RATIO, fails=ratio.high < LARGE_RATIO)
        ours = f"The slowest group needs {ratio.value:.1f} times as many as the fastest."
        if verdict == "fails":
            ours += f" We call {LARGE_RATIO:g} times a lot."
        return self._on_an_effect(
            verdict=verdict,
            evidence=f"slowest over fastest group: {ratio}; a lot is at least {LARGE_RATIO:g}",
            ours=ours,
            figure=ratio.value,
            resampled=(ratios.max(axis=1) / ratios.min(axis=1)).round(estimates.DECIMALS),
            agrees=lambda ratios: ratios >= LARGE_RATIO,
        )

    def correlation(self) -> Judgement:
        """Claim 4: groups that succeed more also need fewer iterations."""
        if np.ptp(self._rates) == 0:
            raise _Untestable("groups that differ in success")
        correlation = estimates.rank_correlation(self._successes, self._iterations)
        evidence = (
            f"Spearman correlation: {correlation}; the threshold is {STRONG_CORRELATION}. "
            f"A miss counts {self._limit:,} iterations, so unlucky groups also look slow: the "
            "figure and the chance include that shared luck, the interval and the verdict do not"
        )
        hits = self._successes.sum(axis=1)
        if hits.all():
            iterations_of_hits = (self._iterations * self._successes).sum(axis=1) / hits
            ratios = tables.over_their_mean(iterations_of_hits).mean(axis=0)
            alone = estimates.spearman(self._rates, ratios)
            evidence += f". For successful runs alone the correlation is {alone:.4f}"
        return self._on_an_effect(
            verdict=_verdict(
                holds=correlation.high <= STRONG_CORRELATION,
                fails=correlation.low > STRONG_CORRELATION,
            ),
            evidence=evidence,
            ours=f"Success and iterations have a rank correlation of {correlation.value:z.2f}, "
            "where -1 would be perfect.",
            figure=correlation.value,
            resampled=estimates.spearman(self._experiments.rates, self._experiments.ratios),
            agrees=lambda correlations: correlations <= STRONG_CORRELATION,
        )

    def _on_an_effect(
        self,
        verdict: str,
        evidence: str,
        ours: str,
        figure: float,
        resampled: Floats,
        agrees: Callable[[Floats], Flags],
    ) -> Judgement:
        """`resampled` has the figure of each experiment. `agrees` tests figures for the claim."""
        if verdict == "inconclusive":
            side = "agrees" if agrees(np.array(figure)) else "does not agree"
            ours += f" That {side}, but {self._too_few}."
        chance = agrees(resampled).mean()
        return Judgement(verdict, evidence, ours, figure, chance, agreement=chance)

    # Claims 5–7, on the groups that come first

    def fastest(self, group: Factors = PAPER_GROUPS[0]) -> Judgement:
        """Claim 5: of the groups that never miss, this one needs the fewest iterations.

        Every group is tested as if it were the named one, since the test's power needs them all.
        """
        ratios = tables.iteration_ratios(self._small, self._limit).mean(axis=0)
        own = _SmallSizes(self._rates, ratios)
        named = self._index(group)
        ranks = _ranks(ratios)

        # Could an experiment name the group? It must be fast enough, and able to have no miss.
        resampled = self._small_sizes(self._predictive_size)
        has_a_winner = resampled.fastest.any(axis=1)
        winners = resampled.fastest.argmax(axis=1)[has_a_winner]
        p_as_slow = _share_as_bad(ranks[winners], ranks)
        p_no_miss = (resampled.rates == 1).mean(axis=0)
        p = (2 * np.minimum(p_as_slow, p_no_miss)).clip(max=1)  # Bonferroni's bound for two tests.

        # Is it faster than the average group?
        needed = self._iterations / self._iterations.mean(axis=(1, 2), keepdims=True)
        each_alone = np.eye(len(ranks), dtype=bool)
        p_average = statistics.p_below_average(np.concatenate(needed), each_alone)

        holds = (p >= LEVEL) & (p_average < _LEVEL_FOR_THE_FASTEST)
        verdict = _verdict(holds=holds[named], fails=p[named] < LEVEL)
        rate = own.rates[named]
        misses = "never misses" if rate == 1 else f"misses {share_text(1 - rate)} of the time"
        ours = f"It is {_place(ratios, named)} of {len(ranks):,} in speed, and {misses}."
        if verdict == "inconclusive":
            ours += " That may be chance, but it is not shown to beat the average group."
        can_have_no_miss = 2 * p_no_miss[named] >= LEVEL
        return Judgement(
            verdict=verdict,
            evidence=f"{group_name(group)} has success {rate:.4f} and iteration ratio "
            f"{ratios[named]:.4f}, which ranks {ranks[named]:g} of {len(ranks)}; "
            f"{self._our_fastest(own, group)}; "
            + _both_tests(p[named], p_average[named], _LEVEL_FOR_THE_FASTEST),
            ours=ours,
            figure=rate,
            chance=self._experiments.fastest[:, named].mean(),
            agreement=_closeness(ranks[named], 1, len(ranks)) if can_have_no_miss else 0.0,
            power=holds[winners].mean() if len(winners) else math.nan,
        )

    def ties(self, budget: Budget) -> Judgement:
        """Claim 6: several groups share the best value at size 8, and at no larger size."""
        columns = self._columns(4, 12, budget)
        sizes = np.array([column.instance_set.equipment for column in columns])
        tied_in_the_paper = sizes <= tables.TIES_UP_TO
        is_tested = sizes >= tables.TIES_UP_TO
        at_the_top = np.array([tables.at_top(tables.best_values(c, budget)).sum() for c in columns])

        # These two are indexed by resampled experiment and size.
        tied = np.array([top.sum(axis=1) > 1 for top in _tops(columns, budget, paper.SEQUENCES)]).T
        as_in_the_paper = tied == tied_in_the_paper
        chance = as_in_the_paper[:, is_tested].all(axis=1).mean()

        enough = self._sequences >= paper.SEQUENCES
        verdict = _verdict(holds=enough and chance >= LIKELY, fails=enough and chance < LEVEL)
        in_table4 = _ties_in_table4(sizes[is_tested & (at_the_top > 1)].tolist())
        share = chance_text(chance)
        if not enough:
            ours = f"{in_table4} But {self._too_few}."
        elif self._sequences == paper.SEQUENCES:
            ours = f"{in_table4} Resampling gives the paper's pattern {share} of the time."
        else:
            # Ties grow rare with more sequences, so the verdict rests on the samples alone.
            ours = (
                f"It is so in {share} of samples of {paper.SEQUENCES} sequences, the paper's "
                f"number. With all {self._sequences:,}, {in_table4}"
            )
        return Judgement(
            verdict=verdict,
            evidence="groups that share the best value at sizes 4 to 12: "
            f"{', '.join(map(str, at_the_top))}; "
            "the test asks for a tie at size 8 and none above; with ties at sizes 4 to 7 too, "
            f"the chance is {as_in_the_paper.all(axis=1).mean():.1%}",
            ours=ours,
            figure=float(((at_the_top > 1) == tied_in_the_paper).sum()),
            chance=chance,
            agreement=chance,
        )

    def winners(self, budget: Budget, groups: Sequence[Factors] = PAPER_GROUPS[1:]) -> Judgement:
        """Claim 7: these groups win at sizes 9–12."""
        columns = self._columns(9, 12, budget)
        indices = [self._index(group) for group in groups]
        is_named = np.isin(np.arange(len(self._grid)), indices)
        mean_gaps = tables.mean_gaps(columns, budget)
        ranks = _ranks(mean_gaps)

        # Row 0 is the named groups. The winners of each resampled experiment follow, and are
        # tested in the same way, since that gives the test's power.
        resampled_winners = np.any(_tops(columns, budget, self._predictive_size), axis=0)
        sets = np.vstack([is_named, resampled_winners])
        mean_ranks = (sets * ranks).sum(axis=1) / sets.sum(axis=1)
        p = _share_as_bad(mean_ranks[1:], mean_ranks)
        gaps = np.concatenate([column.gaps(budget) for column in columns])
        p_average = statistics.p_below_average(gaps, sets)
        holds = (p >= LEVEL) & (p_average < _LEVEL_FOR_THE_WINNERS)
        verdict = _verdict(holds=holds[0], fails=p[0] < LEVEL)

        won = np.any(_tops(columns, budget, paper.SEQUENCES), axis=0)
        no_other_wins = (~won[:, ~is_named].any(axis=1)).mean()
        places = joined([_place(mean_gaps, index) for index in indices])
        ours = f"Over these sizes they come {places} of {len(ranks):,}."
        if verdict == "inconclusive":
            ours += " That may be chance, but they are not shown to beat the average group."
        each_rank = ", ".join(f"{ranks[index]:g}" for index in indices)
        best_mean_rank = (is_named.sum() + 1) / 2
        return Judgement(
            verdict=verdict,
            evidence=f"over sizes 9 to 12 the named groups rank {each_rank} of {len(ranks)}, "
            f"on average {mean_ranks[0]:.2f}, and the winners of resampled experiments "
            f"{mean_ranks[1:].mean():.2f}; no other group wins in {no_other_wins:.1%} of "
            "experiments; " + _both_tests(p[0], p_average[0], _LEVEL_FOR_THE_WINNERS),
            ours=ours,
            figure=mean_ranks[0],
            chance=won[:, is_named].all(axis=1).mean(),
            agreement=_closeness(mean_ranks[0], best_mean_rank, len(ranks)),
            power=holds[1:].mean(),
        )

    def _our_fastest(self, own: "_SmallSizes", named: Factors) -> str:
        """The part of claim 5's evidence that says which group we would name."""
        if not own.fastest.any():
            return f"no group has 100% success (the highest is {own.rates.max():.4f})"
        best = int(own.fastest.argmax())
        group = self._grid.groups[best]
        steps = round(np.abs(np.subtract(group, named)).max() * self._grid.parts)
        return (
            f"groups with 100% success: {(own.rates == 1).sum()}, the fastest being "
            f"{group_name(group)} with iteration ratio {own.ratios[best]:.4f}, at a distance of "
            f"{steps} {'step' if steps == 1 else 'steps'} of the grid"
        )

    # What the tests take from the study

    @property
    def _too_few(self) -> str:
        return f"{self._sequences:,} sequences are too few to be sure"

    def _columns(self, first: int, last: int, budget: Budget | None = None) -> list[Column]:
        """The runs of the sizes from `first` to `last`, if a claim can be tested on them."""
        columns = self._outcomes.of_sizes(range(first, last + 1))
        if columns is None:
            raise _Untestable(f"random sequences of sizes {first} to {last}")
        if any(column.immobile for column in columns):
            raise _Untestable("particles that can move")
        if self._sequences < FEWEST_SEQUENCES or len(self._grid) < FEWEST_GROUPS:
            raise _Untestable(f"at least {FEWEST_SEQUENCES} sequences and {FEWEST_GROUPS} groups")
        if budget and not all(budget in column.best for column in columns):
            raise _Untestable("runs that go on for that long")
        return columns

    def _index(self, group: Factors) -> int:
        index = self._grid.find(group)
        if index is None:
            raise _Untestable(f"the group {group_name(group)}")
        return index

    @cached_property
    def _small(self) -> list[Column]:
        columns = self._columns(4, 7)
        if not all(column.counts_success for column in columns):
            raise _Untestable("sizes 4 to 7 in Tables 2 and 3")
        return columns

    @cached_property
    def _successes(self) -> Flags:
        """By size, sequence and group."""
        return np.array([column.succeeded(self._limit) for column in self._small])

    @cached_property
    def _iterations(self) -> Floats:
        """By size, sequence and group."""
        return np.array(
            [column.iterations_needed(self._limit) for column in self._small], dtype=float
        )

    @cached_property
    def _rates(self) -> Floats:
        """The means of Table 2."""
        return np.asarray(self._successes.mean(axis=(0, 1)))

    @cached_property
    def _experiments(self) -> "_SmallSizes":
        """Resampled experiments of the paper's size."""
        return self._small_sizes(paper.SEQUENCES)

    def _small_sizes(self, sequences: int) -> "_SmallSizes":
        """Resampled experiments of this many sequences."""

        def resampled(by_size: Flags | Floats) -> Floats:
            # The seed is the size's index, so both tables are made from the same sequences.
            means = [resampled_means(runs, seed, sequences) for seed, runs in enumerate(by_size)]
            return np.array(means)

        return _SmallSizes(
            rates=resampled(self._successes).mean(axis=0),
            ratios=tables.over_their_mean(resampled(self._iterations)).mean(axis=0),
        )


class _SmallSizes(NamedTuple):
    """The means of Tables 2 and 3. The last axis is the group."""

    rates: Floats
    ratios: Floats

    @property
    def fastest(self) -> Flags:
        """Which groups never miss, and have the lowest iteration ratio of those that never do."""
        never_misses: Flags = self.rates == 1
        return never_misses & tables.at_top(np.where(never_misses, -self.ratios, -np.inf))


def _tops(columns: Sequence[Column], budget: Budget, sequences: int) -> list[Flags]:
    """For each column, by resampled experiment and group: whether it has Table 4's maximum."""
    tops = []
    for column in columns:
        means = resampled_means(column.best[budget], column.instance_set.equipment, sequences)
        tops.append(tables.at_top(means))
    return tops


def _ranks(costs: Floats) -> Floats:
    """Rank 1 has the lowest cost. Equal costs share the mean of their ranks."""
    return statistics.centred_ranks(costs.round(estimates.DECIMALS)) + (len(costs) + 1) / 2


def _share_as_bad(resampled: Floats, observed: Floats) -> Floats:
    """For each observed rank, the share of the resampled ones that are no better."""
    better = np.searchsorted(np.sort(resampled), observed)
    return 1 - better / max(len(resampled), 1)


def _closeness(rank: float, best: float, groups: int) -> float:
    """1 for the best rank there can be, and 0 for the middle rank or a worse one."""
    middle = (groups + 1) / 2
    if middle <= best:
        return 0.0
    return float(np.clip((middle - rank) / (middle - best), 0, 1))


# Figures in words


def _rise_or_fall(change: float) -> str:
    if change == 0:
        return "does not change"
    points = share_text(abs(change)).removesuffix("%")
    return f"{'rises' if change > 0 else 'falls'} by {points} percentage points"


def _place(costs: Floats, index: int) -> str:
    """A group's place by cost, such as `3rd`, or `joint 3rd` if another has the same cost."""
    costs = costs.round(estimates.DECIMALS)
    place = ordinal(1 + int((costs < costs[index]).sum()))
    return f"joint {place}" if (costs == costs[index]).sum() > 1 else place


def _ties_in_table4(sizes: Sequence[int]) -> str:
    if not sizes:
        return "Table 4 has no tie at sizes 8–12."
    if len(sizes) == 1:
        return f"Table 4 has a tie at size {sizes[0]} alone."
    return f"Table 4 has ties at sizes {joined([str(size) for size in sizes])}."


def _both_tests(p: float, p_average: float, level: float) -> str:
    return (
        f"p = {p:.3f} that an experiment names groups that do so badly (fails below {LEVEL}); "
        f"p = {p_average:.3f} against the average group (holds below {level})"
    )
