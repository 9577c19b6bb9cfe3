"""A comparison as tables: each method's figures with intervals, and paired tests between methods.

Three kinds of run need care.

- A run with no result is a miss, and leaves its method without a mean gap. Leaving the run out
  would flatter the method, and any gap put in its place would be made up.
- A gap is a share of the reference, so a run whose reference is 0 has none. It counts only towards
  the success rate. If all runs are such, methods are compared by their shortfall in value instead.
- Identical runs on one instance are no more evidence than one run. They all count in a mean, but
  intervals and tests get only the number of independent runs that they amount to.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, compress

import numpy as np
import pandas as pd

from dstt_cli.compare.results import GREEDY, InstanceSetResults, Results, is_dpso
from dstt_cli.model.problem import Floats, Ints
from dstt_cli.study.analysis import statistics
from dstt_cli.study.analysis.outcomes import gap_to

GAP_COLUMNS = ["mean_gap", "gap_low", "gap_high"]
SHORTFALL_COLUMNS = ["mean_shortfall", "shortfall_low", "shortfall_high"]
_PAIR_COLUMNS = ["method", "other", "wins", "ties", "losses", "lead", "lead_low", "lead_high", "p"]


class Sample:
    """The runs on some instance sets together. Arrays are by run and method, or by method."""

    def __init__(
        self,
        names: Sequence[str],
        instance_sets: Sequence[InstanceSetResults],
        hidden: Collection[str] = (),
    ) -> None:
        shown = [name not in hidden for name in names]
        all_values = np.concatenate([each.values for each in instance_sets])
        values = all_values[:, shown]
        reference = np.concatenate([each.reference for each in instance_sets])[:, None]
        copies = np.concatenate([each.copies(names) for each in instance_sets])[:, shown]
        self.names = list(compress(names, shown))
        self.successes = values == reference
        self.failed: Ints = np.isnan(values).sum(axis=0)
        self.independent_runs = _effective_size(copies)
        self.is_relative = bool(reference.any())
        """Whether the costs are gaps. Otherwise they are shortfalls."""
        measured = (reference[:, 0] != 0) | (not self.is_relative)
        self.costs = np.where(self.failed, np.nan, gap_to(reference, values)[measured])
        self._independent_costs = _effective_size(copies[measured])
        of_dpso = all_values[:, [is_dpso(name) for name in names]]
        self._worst_of_dpso = gap_to(reference, of_dpso)[measured].max(initial=0)

    def standings(self) -> pd.DataFrame:
        """A row for each method, with the columns of `comparison_statistics.csv`."""
        frame = pd.DataFrame({"method": self.names, "runs": len(self.successes)})
        frame["failed"] = self.failed
        frame["success_rate"] = self.successes.mean(axis=0)
        frame[["success_low", "success_high"]] = list(map(self._success_interval, frame.index))
        costs = np.array(list(map(self._mean_cost, frame.index)))
        frame[GAP_COLUMNS] = costs if self.is_relative else np.nan
        frame["p_against_best"] = self._p_against_best()
        frame["like_best"] = frame["p_against_best"] >= statistics.LEVEL
        frame["independent_runs"] = self.independent_runs
        frame[SHORTFALL_COLUMNS] = np.nan if self.is_relative else costs
        return frame

    def pairs(self) -> pd.DataFrame:
        """`comparison_pairs.csv`: each two methods that never failed, the better one first."""
        means = self.costs.mean(axis=0)
        rows = []
        ranked = [k for k in np.argsort(means, kind="stable") if not self.failed[k]]
        for ahead, behind in combinations(ranked, 2):
            leads, independent = self._leads(ahead, behind)
            lead = leads.mean()
            half = np.nan
            count = len(independent)
            if count > 1:
                error = independent.std(ddof=1) / np.sqrt(count)
                half = statistics.t_above(statistics.LEVEL / 2, count) * error
            tally = (leads > 0).sum(), (leads == 0).sum(), (leads < 0).sum()
            p = max(2 * _t_test(independent), _least_p(independent))
            names = self.names[ahead], self.names[behind]
            rows.append((*names, *tally, lead, lead - half, lead + half, p))
        frame = pd.DataFrame(rows, columns=_PAIR_COLUMNS)
        measure = "gap" if self.is_relative else "shortfall"
        return frame.assign(p=statistics.holm(frame["p"].to_numpy()), measure=measure)

    def behind_leader(self, tests: int = 1) -> Floats:
        """For each method, the p of a one-sided paired t test against the one of lowest mean cost.

        With more than one of `tests`, it has Bonferroni's correction for so many, and is no lower
        than a sign test could give. It is NaN for a method with a failed run.
        """
        p = np.full(len(self.names), np.nan)
        for method in np.flatnonzero(self.failed == 0).tolist():
            leader = int(np.nanargmin(self.costs.mean(axis=0)))
            _, leads = self._leads(leader, method)
            p[method] = min(tests * _t_test(leads), 1)
            if tests > 1:
                p[method] = max(p[method], _least_p(leads))
        return p

    def _success_interval(self, method: int) -> tuple[float, float]:
        trials = int(self.independent_runs[method])
        hits = self.successes[:, method].sum() * trials / len(self.successes)
        whole_hits = np.array([np.floor(hits), np.ceil(hits)], np.int64)
        low, high = statistics.share_bounds(whole_hits, trials, statistics.LEVEL / 2)
        return low[0], high[1]

    def _mean_cost(self, method: int) -> list[float]:
        """With an interval that allows for an unseen miss as large as its own worst, or DPSO's.

        Greedy's worst would widen every interval many times, and a user's method would change ours.
        """
        if self.failed[method]:
            return [np.nan] * 3
        costs = _condensed(self.costs[:, method], self._independent_costs[method])
        worst_of_dpso = np.full(len(costs), self._worst_of_dpso)
        columns = statistics.gap_columns(np.column_stack([costs, worst_of_dpso]))
        low, high = (float(np.ravel(columns[name])[0]) for name in GAP_COLUMNS[1:])
        return [self.costs[:, method].mean(), low, high]

    def _p_against_best(self) -> Floats:
        """The study's test, but no p is below what the independent runs alone can support."""
        p = np.full(len(self.names), np.nan)
        complete = np.flatnonzero(self.failed == 0).tolist()
        if not complete:
            return p
        best = int(self.costs[:, complete].mean(axis=0).argmin())
        leads = [self._leads(complete[best], k)[1] for k in complete]
        by_t = statistics.holm(np.array(list(map(_t_test, leads))) * max(1, len(complete) - 1))
        by_study = statistics.p_against(self.costs[:, complete], best)
        p[complete] = np.max([by_study, by_t, np.array(list(map(_least_p, leads)))], axis=0)
        return p

    def _leads(self, ahead: int, behind: int) -> tuple[Floats, Floats]:
        """One method's lead over another in each run, and as independent observations.

        Greedy draws nothing at random, so its one value on a file is exact, and each independent
        run of the other method is a fair test against it.
        """
        leads = self.costs[:, behind] - self.costs[:, ahead]
        sizes = [self._independent_costs[k] for k in (ahead, behind) if self.names[k] != GREEDY]
        return leads, _condensed(leads, min(sizes, default=len(leads)))


def _effective_size(copies: Ints) -> Ints:
    """Kish's effective sample size of each column, where identical runs are one weighted run."""
    sizes: Ints = len(copies) ** 2 // copies.sum(axis=0)
    return sizes


def _condensed(sample: Floats, size: int) -> Floats:
    """A smaller sample of the same mean and like spread: the means of equal slices, by rank."""
    if size == len(sample):
        return sample
    totals = np.append(0, np.cumsum(np.sort(sample)))
    cuts = np.interp(np.linspace(0, len(sample), size + 1), np.arange(len(totals)), totals)
    return np.asarray(np.diff(cuts) * size / len(sample))


def _t_test(leads: Floats) -> float:
    return float(statistics.paired_p(leads[:, None])[0])


def _least_p(leads: Floats) -> float:
    """The sign test's p, were all leads one way. A t test can claim more from a few runs."""
    return min(2 * 0.5 ** int(np.count_nonzero(leads)), 1.0)


def by_size(results: Results, standings: pd.DataFrame) -> pd.DataFrame:
    """`comparison.csv`, given `standings_by_size`."""
    evaluations = []
    seconds = []
    for each in results.instance_sets:
        means = np.mean([[run.seconds for run in s.runs] for s in each.sequences], axis=0)
        for name, mean in zip(results.names, means, strict=True):
            if name not in results.hidden:
                evaluations.append(1 if name == GREEDY else each.evaluations)
                seconds.append(mean)
    frame = standings[["size", "method", "success_rate", "mean_gap"]]
    return frame.assign(evaluations=evaluations, seconds=seconds)


def standings_by_size(results: Results) -> pd.DataFrame:
    """The standings on each instance set alone."""
    frames = {
        each.instance_set.label: Sample(results.names, [each], results.hidden).standings()
        for each in results.instance_sets
    }
    return pd.concat(frames, names=["size"]).reset_index("size").reset_index(drop=True)


def runs_frames(results: Results) -> Iterator[pd.DataFrame]:
    """`comparison_runs.csv`, an instance set at a time."""
    names = list(results.names)
    for each in results.instance_sets:
        runs = [run for sequence in each.sequences for run in sequence.runs]
        frame = pd.DataFrame(
            {
                "size": each.instance_set.label,
                "sequence": np.repeat(np.arange(len(each.sequences)), len(names)),
                "method": names * len(each.sequences),
                "seed": pd.array([run.seed for run in runs], "Int64"),
                "evaluations": [run.evaluations for run in runs],
                "optimum": np.repeat(each.reference, len(names)),
                "best_value": each.values.ravel(),
                "failure": [run.failure and run.failure.splitlines()[-1] for run in runs],
            }
        )
        yield frame[frame["method"].isin(results.shown)]
