"""A comparison in words and tables: for the terminal, a notebook, Markdown, LaTeX and CSV."""

import html
import math
import re
import shutil
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import Any

from tabulate import tabulate

from dstt_cli.compare import standings
from dstt_cli.compare.results import GREEDY, Results, is_dpso
from dstt_cli.model.errors import counted, listed
from dstt_cli.study.analysis.statistics import LEVEL
from dstt_cli.study.instance_sets import describe_budget
from dstt_cli.study.report.text import (
    frames_csv,
    gap_text,
    in_full,
    latex_text,
    markdown_text,
    wrapped,
)

_Row = Mapping[Hashable, Any]

_SIDES = ("left", "right", "left", "right", "left", "right", "left")
_SMALLEST_P_SHOWN = 0.001
# The characters of a name that fit on one line of the LaTeX table's first column.
_LATEX_NAME_LENGTH = 24
_LEAST_NAME_LENGTH = 16


class Summary:
    """A comparison's tables, and what they say."""

    def __init__(self, results: Results) -> None:
        sample = standings.Sample(results.names, results.instance_sets)
        self.results = results
        self._is_relative = sample.is_relative
        self._cost = partial(gap_text, relative=sample.is_relative)
        self._measure = "mean gap" if sample.is_relative else "mean shortfall"
        # Reaching the best value found is no success, since a better one may exist.
        is_proven = all(each.proven for each in results.instance_sets)
        self._rate = "success" if is_proven else "best found"
        self._columns = standings.GAP_COLUMNS if sample.is_relative else standings.SHORTFALL_COLUMNS
        order = [self._columns[0], "failed"]
        self.overall = sample.standings().sort_values(order, kind="stable", ignore_index=True)
        self.statistics = standings.standings_by_size(results)
        self.by_size = standings.by_size(results, self.statistics)
        self.pairs = sample.pairs()
        self._rows: list[_Row] = list(self.overall.to_dict("records"))
        self._budget = describe_budget(
            results.config.budget, [each.instance_set for each in results.instance_sets]
        )

    @property
    def findings(self) -> list[str]:
        """Who wins, and then what became of each of the user's methods."""
        rows = [row for row in self._rows if row["method"] in self.results.user_methods]
        return [self._winner(), *(self._against_dpso(row) + self._repeats(row) for row in rows)]

    @property
    def caption(self) -> str:
        """What the table is of, and all that a reader needs to know about it."""
        return " ".join(self._caption_sentences())

    def plain(self) -> str:
        """For the terminal."""
        key = f"Intervals are 95%. A method with p of {LEVEL} or more cannot be told from the best."
        caption = wrapped(f"{self.caption} {key}")
        return "\n\n".join([wrapped(*self.findings), caption, self._narrow_table()])

    def html(self) -> str:
        """For a notebook. The classes keep MathJax from reading a name as a formula."""
        paragraphs = "".join(
            f"<p>{html.escape(text)}</p>" for text in [*self.findings, self.caption]
        )
        table = self._table("unsafehtml", html.escape)
        return f'<div class="tex2jax_ignore mathjax_ignore">{paragraphs}{table}</div>'

    def text_files(self) -> dict[str, bytes]:
        """The files that need no drawing, by name."""
        paragraphs = map(markdown_text, [*self.findings, self.caption])
        markdown = "\n\n".join([*paragraphs, self._table("pipe", markdown_text)])
        together = self.overall.assign(size=None)[self.statistics.columns]
        return {
            "comparison.csv": frames_csv([self.by_size]),
            "comparison_statistics.csv": frames_csv([together, self.statistics]),
            "comparison_pairs.csv": frames_csv([self.pairs]),
            "comparison_runs.csv": frames_csv(standings.runs_frames(self.results), in_full),
            "comparison.md": f"{markdown}\n".encode(),
            "comparison.tex": self._latex().encode(),
        }

    def _winner(self) -> str:
        best, *others = self._rows
        evaluations = [each.evaluations for each in self.results.instance_sets]
        fewest, most = min(evaluations), max(evaluations)
        spent = ("" if fewest == most else f"{fewest:,} to ") + counted(most, "evaluation")
        opening, mean = f"With {spent} a run,", self._columns[0]
        cost = self._cost(best[mean])
        if tied := [row["method"] for row in others if row[mean] == best[mean]]:
            names = listed([best["method"], *tied], 3)
            return f"{opening} no method wins: {names} share the lowest {self._measure}, {cost}."
        if alike := [row["method"] for row in others if row["like_best"]]:
            return (
                f"{opening} {best['method']} leads with a {self._measure} of {cost}, but the "
                f"paired tests cannot tell it from {listed(alike, 4)}."
            )
        rest = "that has a result in every run" if any(row["failed"] for row in others) else ""
        ending = f"ahead of every other method {rest}".rstrip()
        return f"{opening} {best['method']} wins with a {self._measure} of {cost}, {ending}."

    def _against_dpso(self, row: _Row) -> str:
        name = row["method"]
        if row["failed"]:
            runs = counted(row["runs"], "run")
            return f"{name} failed in {row['failed']:,} of {runs}, and so has no {self._measure}."
        swarm = next(each for each in self._rows if is_dpso(each["method"]))
        rival, best = swarm["method"], self._rows[0]
        both = self.pairs[["method", "other"]].isin([name, rival]).all(axis=1)
        (pair,) = self.pairs[both].to_dict("records")
        # Where one of the two is the best of all, the table has their p, and we must agree with it.
        p = swarm["p_against_best"] if row is best else pair["p"]
        p = row["p_against_best"] if swarm is best else p
        wins, losses, verb = pair["wins"], pair["losses"], "beats"
        if pair["method"] != name:
            wins, losses, verb = losses, wins, "loses to"
        return (
            f"{name} {verb if p < LEVEL else 'cannot be told from'} the best DPSO group, "
            f"{rival}: better in {counted(wins, 'run')}, equal in {pair['ties']:,} and worse in "
            f"{losses:,} (p {'' if p < _SMALLEST_P_SHOWN else '= '}{_p(p)})."
        )

    def _repeats(self, row: _Row) -> str:
        if (independent := row["independent_runs"]) == row["runs"]:
            return ""
        return (
            f" It made identical runs on the same instance, so its {row['runs']:,} runs count as "
            f"{counted(independent, 'independent run')}. If it draws at random, use run.seed."
        )

    def _caption_sentences(self) -> Iterator[str]:
        config, instance_sets = self.results.config, self.results.instance_sets
        runs = counted(config.sequences, "fresh run" if config.instances else "fresh sequence")
        each = "on each file" if config.instances else "of each size"
        yield f"{runs} {each}, all together, at a budget of {self._budget}."
        yield "p is of a paired test against the best, corrected for the number of methods."
        unproven = listed(each.instance_set.title for each in instance_sets if not each.proven)
        if unproven:
            yield f"At {unproven} the optimum is not proven, so the best value found stands in."
            yield "The first figure is the share of runs that reach it. It may not be the optimum."
        else:
            yield "Success is the share of runs that reach the optimum."
        zeros = {s.instance_set.title: int((s.reference == 0).sum()) for s in instance_sets}
        if not self._is_relative:
            yield "The best value is 0, so shortfalls from it are in units of value."
        elif count := sum(zeros.values()):
            places = listed(title for title in zeros if zeros[title])
            yield (
                f"The gaps and p leave out {counted(count, 'run')} of each method, at {places}, "
                "where the best value is 0."
            )
        for row in self._rows:
            if (independent := row["independent_runs"]) < row["runs"]:
                if row["method"] == GREEDY:
                    yield "Greedy draws nothing at random, so its intervals count each file once."
                else:
                    yield f"The runs of {row['method']} repeat, and count as {independent:,}."

    def _table(self, style: str, escape: Callable[[str], str]) -> str:
        interval = "95% interval"
        headers = "method", self._rate, interval, self._measure, interval, "p", "like the best"
        cells = [list(map(escape, self._cells(row))) for row in self._rows]
        titles = list(map(escape, headers))
        return str(tabulate(cells, titles, style, disable_numparse=True, colalign=_SIDES))

    def _narrow_table(self) -> str:
        """Fits 80 columns: intervals have no units, and a long name takes more lines."""
        rows = [["method", self._rate, "interval", self._measure, "interval", "p"]]
        rows += [self._cells(row)[:-1] for row in self._rows]
        for cells in rows:
            for k in (2, 4):
                cells[k] = cells[k].replace("%", "").replace(" to ", "-")
        figures = sum(2 + max(len(cells[k]) for cells in rows) for k in range(1, len(rows[0])))
        room = max(shutil.get_terminal_size().columns - figures, _LEAST_NAME_LENGTH)
        rows = [[wrapped(name, width=room), *rest] for name, *rest in rows]
        return str(tabulate(rows, tablefmt="plain", disable_numparse=True, colalign=_SIDES[:-1]))

    def _cells(self, row: _Row) -> list[str]:
        rates = (
            f"{row['success_rate']:.1%}",
            f"{row['success_low']:.1%} to {row['success_high']:.1%}",
        )
        if row["failed"]:
            failed = f"{counted(row['failed'], 'run')} failed"
            return [row["method"], *rates, "none", failed, "", ""]
        mean, low, high = (row[column] for column in self._columns)
        interval = "" if math.isnan(low) else f"{self._cost(low)} to {self._cost(high)}"
        test = _p(row["p_against_best"]), "yes" if row["like_best"] else ""
        return [row["method"], *rates, self._cost(mean), interval, *test]

    def _latex(self) -> str:
        """A `table` that needs no package, and fits the narrow text of the class `article`.

        Units go in the heading and long names wrap. Bold type stands for the last column.
        """
        unit = r" (\%)" if self._is_relative else ""
        lines = [
            r"\begin{table}",
            r"\centering\scriptsize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.2}",
            rf"\caption{{{latex_text(self.caption)} Bold methods cannot be told from the best.}}",
            r"\label{tab:comparison}\medskip",
            r"\begin{tabular}{@{}p{0.3\linewidth}rrrrr@{}}",
            r"\hline",
            rf"& \multicolumn{{2}}{{c}}{{{self._rate} (\%)}} & \multicolumn{{2}}{{c}}"
            rf"{{{self._measure.removeprefix('mean ')}{unit}}} & \\",
            r"method & rate & 95\% interval & mean & 95\% interval & $p$ \\",
            r"\hline",
        ]
        for row in self._rows:
            name, *figures, like_best = self._cells(row)
            name = rf"\textbf{{{_latex_name(name)}}}" if like_best else _latex_name(name)
            cells = [latex_text(cell.replace("%", "").replace(" to ", "--")) for cell in figures]
            lines.append(" & ".join([rf"\raggedright {name}", *cells]) + r" \\")
        return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _p(p: float) -> str:
    return f"< {_SMALLEST_P_SHOWN}" if p < _SMALLEST_P_SHOWN else f"{p:.3f}"


def _latex_name(name: str) -> str:
    """A long name may break after any `_` or `/`, and within any long word."""
    pieces = re.findall(r"[^_/]{1,12}[_/]?|.", name) if len(name) > _LATEX_NAME_LENGTH else [name]
    return r"\allowbreak{}".join(map(latex_text, pieces))
