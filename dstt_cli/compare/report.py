"""A comparison in words and tables: for the terminal, a notebook, Markdown, LaTeX and CSV."""

import html
import math
import shutil
from collections.abc import Callable, Iterator
from functools import partial

from tabulate import tabulate

from dstt_cli.compare import size_table, standings
from dstt_cli.compare.results import GREEDY, Results, is_dpso
from dstt_cli.compare.size_table import Cell, Panel, Row, SizeTable, latex_name
from dstt_cli.model.errors import counted, listed
from dstt_cli.study.analysis.statistics import LEVEL
from dstt_cli.study.instance_sets import iteration_span
from dstt_cli.study.report.text import (
    frames_csv,
    gap_text,
    in_full,
    latex_text,
    markdown_text,
    wrapped,
)

_SIDES = ("left", "right", "left", "right", "left", "right", "left")
_SMALLEST_P_SHOWN = 0.001
_LEAST_NAME_LENGTH = 16


class Summary:
    """A comparison's tables, and what they say."""

    def __init__(self, results: Results) -> None:
        sample = standings.Sample(results.names, results.instance_sets, results.hidden)
        self.results = results
        self._is_relative = sample.is_relative
        self._cost = partial(gap_text, relative=sample.is_relative)
        self._measure = "mean gap" if sample.is_relative else "mean shortfall"
        # Reaching the best value found is no success, since a better one may exist.
        self._is_proven = all(each.proven for each in results.instance_sets)
        self._rate = "success" if self._is_proven else "best found"
        self._columns = standings.GAP_COLUMNS if sample.is_relative else standings.SHORTFALL_COLUMNS
        order = [self._columns[0], "failed"]
        self.overall = sample.standings().sort_values(order, kind="stable", ignore_index=True)
        self.statistics = standings.standings_by_size(results)
        self.by_size = standings.by_size(results, self.statistics)
        self.pairs = sample.pairs()
        self._rows: list[Row] = list(self.overall.to_dict("records"))
        self._budget = iteration_span(
            results.config.budget, [each.instance_set for each in results.instance_sets]
        )

    @property
    def findings(self) -> list[str]:
        """Who wins, and then what became of each of the user's methods."""
        return [self._winner(), *self.findings_by_method.values()]

    @property
    def findings_by_method(self) -> dict[str, str]:
        """What became of each of the user's methods."""
        rows = [row for row in self._rows if row["method"] in self.results.user_methods]
        return {row["method"]: self._against_dpso(row) + self._repeats(row) for row in rows}

    @property
    def caption(self) -> str:
        """What the table is of, and all that a reader needs to know about it."""
        return " ".join(self._caption_sentences())

    def plain(self) -> str:
        """For the terminal."""
        key = f"Intervals are 95%. A p below {LEVEL} means significantly worse than the best."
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
        by_size = self._size_table()
        its_caption = self._size_caption()
        by_size_markdown = f"{markdown_text(its_caption)}\n\n{by_size.markdown()}\n"
        together = self.overall.assign(size=None)[self.statistics.columns]
        return {
            "comparison.csv": frames_csv([self.by_size]),
            "comparison_statistics.csv": frames_csv([together, self.statistics]),
            "comparison_pairs.csv": frames_csv([self.pairs]),
            "comparison_runs.csv": frames_csv(standings.runs_frames(self.results), in_full),
            "comparison.md": f"{markdown}\n".encode(),
            "comparison.tex": self._latex().encode(),
            "comparison_by_size.md": by_size_markdown.encode(),
            "comparison_by_size.tex": by_size.latex(its_caption, "comparison-by-size").encode(),
        }

    def _winner(self) -> str:
        best, *others = self._rows
        evaluations = [each.evaluations for each in self.results.instance_sets]
        fewest = min(evaluations)
        most = max(evaluations)
        spent = ("" if fewest == most else f"{fewest:,} to ") + counted(most, "evaluation")
        opening = f"With {spent} a run,"
        if best["failed"]:
            return f"{opening} no method has a result in every run."
        mean = self._columns[0]
        cost = self._cost(best[mean])
        if not others:
            return f"{opening} {best['method']} has a {self._measure} of {cost}."
        tied = [row["method"] for row in others if row[mean] == best[mean]]
        if tied:
            names = listed([best["method"], *tied], 3)
            return f"{opening} no method wins: {names} share the lowest {self._measure}, {cost}."
        alike = [row["method"] for row in others if row["like_best"]]
        if alike:
            return (
                f"{opening} {best['method']} leads with a {self._measure} of {cost}, but is not "
                f"significantly better than {listed(alike, 4)}."
            )
        rest = "that has a result in every run" if any(row["failed"] for row in others) else ""
        ending = f"ahead of every other method {rest}".rstrip()
        return f"{opening} {best['method']} wins with a {self._measure} of {cost}, {ending}."

    def _against_dpso(self, row: Row) -> str:
        name = row["method"]
        if row["failed"]:
            runs = counted(row["runs"], "run")
            return f"{name} failed in {row['failed']:,} of {runs}, and so has no {self._measure}."
        swarms = [each for each in self._rows if is_dpso(each["method"])]
        if not swarms:
            return f"{name} has a {self._measure} of {self._cost(row[self._columns[0]])}."
        swarm = swarms[0]
        rival = swarm["method"]
        best = self._rows[0]
        both = self.pairs[["method", "other"]].isin([name, rival]).all(axis=1)
        (pair,) = self.pairs[both].to_dict("records")
        # Where one of the two is the best of all, the table has their p, and we must agree with it.
        p = swarm["p_against_best"] if row is best else pair["p"]
        p = row["p_against_best"] if swarm is best else p
        wins = pair["wins"]
        losses = pair["losses"]
        verb = "beats"
        if pair["method"] != name:
            wins, losses = losses, wins
            verb = "loses to"
        if not any(map(is_dpso, self.results.hidden)):
            rival = f"the best DPSO group, {rival}"
        elif len(swarms) > 1:
            rival = f"the best of these DPSO groups, {rival}"
        return (
            f"{name} {verb if p < LEVEL else 'does not differ significantly from'} "
            f"{rival}: better in {counted(wins, 'run')}, equal in {pair['ties']:,} and worse in "
            f"{losses:,} (p {'' if p < _SMALLEST_P_SHOWN else '= '}{_p(p)})."
        )

    def _repeats(self, row: Row) -> str:
        independent = row["independent_runs"]
        if independent == row["runs"]:
            return ""
        return (
            f" It made identical runs on the same instance, so its {row['runs']:,} runs count as "
            f"{counted(independent, 'independent run')}. If it draws at random, use run.seed."
        )

    def _runs(self) -> str:
        config = self.results.config
        if config.instances:
            return f"{counted(config.sequences, 'fresh run')} on each file"
        return f"{counted(config.sequences, 'fresh sequence')} of each size"

    def _caption_sentences(self) -> Iterator[str]:
        yield f"{self._runs()}, all together, at a budget of {self._budget}."
        yield "p is of a paired test against the best, corrected for the number of methods."
        yield from self._reference_sentences("The first figure is")

    def _reference_sentences(self, where_the_rate_is: str) -> Iterator[str]:
        """What the runs are measured against, and which of them count."""
        instance_sets = self.results.instance_sets
        unproven = listed(each.instance_set.title for each in instance_sets if not each.proven)
        if unproven:
            yield f"At {unproven} the optimum is not proven, so the best value found stands in."
            yield f"{where_the_rate_is} the share of runs that reach it. It may not be the optimum."
            if self.results.hidden:
                yield "It may come from a method that has no row here."
        else:
            yield "Success is the share of runs that reach the optimum."
        zeros = {s.instance_set.title: int((s.reference == 0).sum()) for s in instance_sets}
        if not self._is_relative:
            yield "The best value is 0, so shortfalls from it are in units of value."
        elif any(zeros.values()):
            count = sum(zeros.values())
            places = listed(title for title in zeros if zeros[title])
            yield (
                f"The gaps and p leave out {counted(count, 'run')} of each method, at {places}, "
                "where the best value is 0."
            )
        for row in self._rows:
            independent = row["independent_runs"]
            if independent < row["runs"]:
                if row["method"] == GREEDY:
                    yield "Greedy draws nothing at random, so its intervals count each file once."
                else:
                    yield f"The runs of {row['method']} repeat, and count as {independent:,}."

    def _size_table(self) -> SizeTable:
        """Each method's row has a cell for each instance set, and then one for all together."""
        by_size = self.statistics.assign(seconds=self.by_size["seconds"])
        rows: list[list[Row]] = []
        for overall in self._rows:
            own = by_size[by_size["method"] == overall["method"]]
            together = {**overall, "seconds": own["seconds"].mean(skipna=False)}
            rows.append([*own.to_dict("records"), together])
        decimals = size_table.gap_decimals(self._rows)
        by = "file" if self.results.config.instances else "size"
        note = "The built-in methods are compiled"
        if set(self.results.user_methods) & set(self.results.shown):
            note += " and the others are Python, so times compare implementations, not algorithms"
        note += "."

        def panel(title: str, cell: Callable[[Row], Cell], note: str = "") -> Panel:
            return Panel(title, [[cell(each) for each in row] for row in rows], note)

        return SizeTable(
            name_headers=["method"],
            names=[[row["method"]] for row in self._rows],
            headers=size_table.size_headers([s.instance_set for s in self.results.instance_sets]),
            panels=[
                panel(size_table.rate_title(self._is_proven, by), size_table.rate_cell),
                panel(
                    size_table.gap_title([each for row in rows for each in row], by),
                    partial(size_table.gap_cell, decimals=decimals),
                ),
                panel(f"Processor time (ms a run) by {by}", _time_cell, note),
            ],
        )

    def _size_caption(self) -> str:
        sentences = [
            f"{self._runs()}, at a budget of {self._budget}.",
            *self._reference_sentences("The first part has"),
            f"A bold {self._measure} is not significantly worse than the best in its column "
            f"(paired tests at the level {LEVEL}, corrected for the number of methods).",
        ]
        if any(row["failed"] for row in self._rows):
            sentences.append(f"A method with a failed run has no {self._measure}.")
        return " ".join(sentences)

    def _table(self, style: str, escape: Callable[[str], str]) -> str:
        interval = "95% interval"
        headers = (
            "method",
            self._rate,
            interval,
            self._measure,
            interval,
            "p",
            "not significantly worse",
        )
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

    def _cells(self, row: Row) -> list[str]:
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
            rf"\caption{{{latex_text(self.caption)} Bold methods are not significantly worse.}}",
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
            name = rf"\textbf{{{latex_name(name)}}}" if like_best else latex_name(name)
            cells = [latex_text(cell.replace("%", "").replace(" to ", "--")) for cell in figures]
            lines.append(" & ".join([rf"\raggedright {name}", *cells]) + r" \\")
        return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _p(p: float) -> str:
    return f"< {_SMALLEST_P_SHOWN}" if p < _SMALLEST_P_SHOWN else f"{p:.3f}"


def _time_cell(row: Row) -> Cell:
    """Three digits. A run whose process crashed has no time."""
    milliseconds = 1000 * row["seconds"]
    if math.isnan(milliseconds):
        return Cell(size_table.NO_FIGURE)
    decimals = 0 if milliseconds >= 100 else 1 if milliseconds >= 10 else 2
    return Cell(f"{milliseconds:.{decimals}f}")
