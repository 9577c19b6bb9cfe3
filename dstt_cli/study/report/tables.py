"""Tables as text: CSV files, and the paper's tables for the terminal, Markdown and LaTeX."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from tabulate import tabulate

from dstt_cli.model.errors import listed
from dstt_cli.study.analysis import tables
from dstt_cli.study.analysis.outcomes import Column, Outcomes
from dstt_cli.study.instance_sets import describe_budget
from dstt_cli.study.report.text import latex_text, markdown_text, wrapped

_LATEX_LABELS = {2: "success-rate", 3: "iteration-ratio", 4: "best-value", 5: "selected-groups"}
# What a page of LaTeX's `article` holds in \scriptsize, beside the three factors.
_LATEX_ROWS, _LATEX_CHARACTERS = 55, 72


@dataclass(frozen=True)
class TextTable:
    """A table, its caption, and the cells to be stressed."""

    number: int
    caption: str
    frame: pd.DataFrame
    decimals: int = 4
    marks_maxima: bool = False
    heading: str = "size"
    """What stands over the columns of values."""
    budget: str = ""
    """The budget that the caption names, in iterations."""

    @property
    def full_caption(self) -> str:
        """The caption with its budget in iterations. The Markdown files keep the short one."""
        return re.sub(r"at the budget \w+", f"after {self.budget}", self.caption, count=1)

    @property
    def headers(self) -> list[str]:
        """The column titles."""
        return [name.upper() if name in tables.FACTORS else name for name in self.frame.columns]

    @property
    def rows(self) -> list[list[tuple[str, bool]]]:
        """Each cell's text, and whether it is stressed."""
        columns = []
        for name in self.frame.columns:
            cells = self.frame[name].to_numpy()
            is_value = name not in tables.FACTORS and cells.dtype.kind == "f"
            form = ".4g" if name in tables.FACTORS else f".{self.decimals}f" if is_value else ""
            top = tables.at_top(cells) if is_value and self.marks_maxima else [False] * len(cells)
            columns.append(
                [(format(cell, form), bool(at)) for cell, at in zip(cells, top, strict=True)]
            )
        return [list(row) for row in zip(*columns, strict=True)]

    def plain(self) -> str:
        """For the terminal."""
        caption = wrapped(f"Table {self.number}. {self.full_caption}")
        rows = [[wrapped(text, width=56) for text, _ in row] for row in self.rows]
        body = tabulate(rows, self.headers, disable_numparse=True, colalign=self._sides)
        return f"{caption}\n\n{body}"

    def markdown(self) -> str:
        """A caption and a pipe table."""
        cells = self._cells(markdown_text, "**{}**")
        headers = [markdown_text(header) for header in self.headers]
        body = tabulate(cells, headers, "pipe", disable_numparse=True, colalign=self._sides)
        return f"Table {self.number}. {markdown_text(self.caption)}\n\n{body}\n"

    def latex(self) -> str:
        """A `table` that needs no package. One that is too large for a page goes on in others."""
        cells = self._cells(latex_text, "\\textbf{{{}}}")
        parts: list[str] = []
        for columns in self._latex_columns():
            for start in range(0, len(cells), _LATEX_ROWS):
                caption = (
                    f"\\caption{{{latex_text(self.full_caption)}}}\n"
                    f"\\label{{tab:{_LATEX_LABELS[self.number]}}}"
                    if not parts
                    else "\\addtocounter{table}{-1}\\caption{Continued.}"
                )
                body = self._tabular(cells[start : start + _LATEX_ROWS], columns)
                parts.append(
                    "\\begin{table}\n\\centering\\scriptsize\\setlength{\\tabcolsep}{1.5pt}\n"
                    f"{caption}\n\\smallskip\n{body}\n\\end{{table}}\n"
                )
        return "".join(parts)

    @property
    def _sides(self) -> list[str]:
        return ["right" if kind.kind == "f" else "left" for kind in self.frame.dtypes]

    def _cells(self, escape: Callable[[str], str], stress: str) -> list[list[str]]:
        return [[stress.format(t) if top else escape(t) for t, top in row] for row in self.rows]

    def _latex_columns(self) -> list[list[int]]:
        """The columns after the factors, in runs that fit the width of a page."""
        runs: list[list[int]] = []
        rows, room = self.rows, 0
        for k, header in list(enumerate(self.headers))[len(tables.FACTORS) :]:
            width = 1 + max(len(header), *(len(row[k][0]) for row in rows))
            if width > room:
                runs.append([])
                room = _LATEX_CHARACTERS
            runs[-1].append(k)
            room -= width
        return runs

    def _tabular(self, cells: list[list[str]], columns: list[int]) -> str:
        shown, headers, sides = [*range(len(tables.FACTORS)), *columns], self.headers, self._sides
        opening, rule, rest = tabulate(
            [[row[k] for k in shown] for row in cells],
            [latex_text(headers[k]) for k in shown],
            "latex_raw",
            disable_numparse=True,
            colalign=[sides[k] for k in shown],
        ).split("\n", 2)
        lines = [opening.replace("{rrrl}", r"{rrrp{0.65\linewidth}}"), rule]
        # The last column of Tables 2 and 3 is the mean, and that of Table 5 the reason.
        if spanned := len(columns) - (self.number != 4 and columns[-1] == len(headers) - 1):
            lines.append(f"&&&\\multicolumn{{{spanned}}}{{c}}{{{self.heading}}} \\\\")
            lines.append(f"\\cline{{4-{3 + spanned}}}")
        return "\n".join([*lines, rest])


def paper_tables(outcomes: Outcomes) -> list[TextTable]:
    """Those of Tables 2–5 that apply."""
    settings, found = outcomes.settings, []
    caveat, limit = _caveat(outcomes.small), f"{settings.max_iterations:,}"
    heading = "size" if outcomes.columns[0].instance_set.size else "instance"
    if (frame := tables.table2(outcomes)) is not None:
        runs = f"{settings.sequences:,} runs"
        caption = f"Share of {runs} that reach the optimum within {limit} iterations."
        found.append(TextTable(2, caption + caveat, frame, heading=heading))
    if (frame := tables.table3(outcomes)) is not None:
        caption = (
            f"Mean iterations to the optimum, over the mean of all groups. A miss counts {limit}."
        )
        found.append(TextTable(3, caption + caveat, frame, heading=heading))
    frame, caveat = tables.table4(outcomes), _caveat(outcomes.columns)
    caption = f"Mean best value at the budget {settings.budget}; each column's maxima are bold."
    decimals = 2 if np.abs(frame.iloc[:, 3:].to_numpy()).min() >= 100 else 4
    budget = describe_budget(settings.budget, outcomes.instance_sets)
    found.append(
        TextTable(
            4, caption + caveat, frame, decimals, marks_maxima=True, heading=heading, budget=budget
        )
    )
    caption = f"Selected groups at the budget {settings.budget}."
    return [*found, TextTable(5, caption + caveat, tables.table5(outcomes), budget=budget)]


def _caveat(columns: list[Column]) -> str:
    unproven = listed(column.instance_set.title for column in columns if not column.proven)
    return (
        unproven and f" At {unproven} the reference is the best value found, not a proven optimum."
    )
