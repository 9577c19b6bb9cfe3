"""Columns of figures with a row for each group: what Tables 2–4 are made of, and how they print."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from dstt_cli.model.problem import Flags, Floats
from dstt_cli.solvers.options import Factors
from dstt_cli.study.analysis.tables import at_top
from dstt_cli.study.grid import PAPER_GROUPS
from dstt_cli.study.report.text import markdown_text

FACTOR_HEADERS = ("IRF", "PBF", "GBF")
BASELINES = ("optimum", "best found", "greedy")
"""The rows that may stand under the groups, in their order."""
_PAPER_MARK = ">"
_BEST_MARK = "*"
_LONGEST_PLAIN_LABEL = 14


@dataclass(frozen=True)
class FigureColumn:
    """One figure for each group."""

    label: str
    values: Floats
    form: str
    """The format of a cell, such as `.2f`."""
    lower_is_better: bool = False
    baselines: Mapping[str, float] = field(default_factory=dict)
    """By their names in BASELINES. NaN means that no schedule was found."""
    heading: str = ""
    """What stands over the label. Neighbours with the same heading share it."""

    @property
    def cells(self) -> list[str]:
        """The values as text."""
        return [format(value, self.form) for value in self.values]

    @property
    def is_best(self) -> Flags:
        """By group: whether no other has a better value."""
        return at_top(self._scores)

    @property
    def shades(self) -> Floats:
        """By group: 0 for the worst value and 1 for the best. If all are equal, all are 0.

        The shade goes by rank, since one very bad group would make all the others look alike.
        """
        beaten = np.searchsorted(np.sort(self._scores), self._scores)
        shades: Floats = beaten / max(beaten.max(), 1)
        return shades

    def baseline_cell(self, name: str) -> str:
        """The cell in one of the rows under the groups."""
        if name not in self.baselines:
            return ""
        value = self.baselines[name]
        return "fails" if math.isnan(value) else format(value, self.form)

    @property
    def _scores(self) -> Floats:
        return -self.values if self.lower_is_better else self.values


@dataclass(frozen=True)
class GroupTable:
    """Columns of figures beside the groups. The paper's groups and the best values are marked."""

    groups: Sequence[Factors]
    columns: Sequence[FigureColumn]
    only_rows: Sequence[int] | None = None
    """The indices of the groups to show, if not all."""

    @property
    def rows(self) -> Sequence[int]:
        """The indices of the groups that are shown."""
        return range(len(self.groups)) if self.only_rows is None else self.only_rows

    @property
    def baselines(self) -> list[str]:
        """The names of the rows under the groups."""
        return [name for name in BASELINES if any(name in each.baselines for each in self.columns)]

    @property
    def has_paper_groups(self) -> bool:
        """Whether any of the paper's five groups has a row."""
        return any(group in PAPER_GROUPS for group in self.groups)

    def in_paper(self, row: int) -> bool:
        """Whether a row's group is one of the paper's five."""
        return self.groups[row] in PAPER_GROUPS

    def factor_cells(self, row: int) -> list[str]:
        """A row's IRF, PBF and GBF as text."""
        return [f"{factor:.4g}" for factor in self.groups[row]]

    # The terminal

    @property
    def plain_width(self) -> int:
        """The length of the table's longest line in the terminal."""
        return max(map(len, self._plain_lines()))

    def plain(self) -> str:
        """The table for the terminal, and the names of any columns that are only numbered."""
        numbered = [
            f"[{number}] is {column.label}"
            for number, column in enumerate(self.columns, 1)
            if not _is_plain(column.label)
        ]
        return "\n".join([*self._plain_lines(), *numbered])

    @property
    def plain_legend(self) -> str:
        """What the marks in the terminal mean."""
        best = f"{_BEST_MARK} the best of its column"
        if self.has_paper_groups:
            return f"{_PAPER_MARK} one of the paper's five groups    {best}"
        return best

    def split_to_fit(self, width: int) -> list["GroupTable"]:
        """Tables that have all columns between them, each with as many as fit in this width."""
        parts = [replace(self, columns=self.columns[:1])]
        for column in self.columns[1:]:
            wider = replace(self, columns=[*parts[-1].columns, column])
            if wider.plain_width <= width:
                parts[-1] = wider
            else:
                parts.append(replace(self, columns=[column]))
        return parts

    def _plain_lines(self) -> list[str]:
        blocks = [self._plain_groups()]
        numbered = enumerate(self.columns, 1)
        for heading, neighbours in groupby(numbered, key=lambda each: each[1].heading):
            columns = [self._plain_column(number, column) for number, column in neighbours]
            lines = ["".join(cells) for cells in zip(*columns, strict=True)]
            centred = f"  {heading}".center(len(lines[0]))
            blocks.append(_right_aligned([centred, *lines]))
        heading, labels, *body = ("".join(parts).rstrip() for parts in zip(*blocks, strict=True))
        rule = "-" * max(len(labels), len(heading))
        of_groups = body[: len(self.rows)]
        of_baselines = [rule, *body[len(self.rows) :]] if self.baselines else []
        return [heading, labels, rule, *of_groups, *of_baselines]

    def _plain_groups(self) -> list[str]:
        """The left part of each line: the mark and the factors, or a baseline's name."""
        rows = [self.factor_cells(row) for row in self.rows]
        width = max(len(cell) for cells in [FACTOR_HEADERS, *rows] for cell in cells)

        def line(mark: str, cells: Sequence[str]) -> str:
            return " ".join([mark, *(cell.ljust(width) for cell in cells)])

        lines = ["", line(" ", FACTOR_HEADERS)]
        for row, cells in zip(self.rows, rows, strict=True):
            lines.append(line(_PAPER_MARK if self.in_paper(row) else " ", cells))
        lines += [f"  {name}" for name in self.baselines]
        return [each.ljust(len(lines[1])) for each in lines]

    def _plain_column(self, number: int, column: FigureColumn) -> list[str]:
        cells = column.cells
        is_best = column.is_best
        label = column.label if _is_plain(column.label) else f"[{number}]"
        texts = [f" {label}"]
        texts += [(_BEST_MARK if is_best[row] else " ") + cells[row] for row in self.rows]
        texts += [f" {column.baseline_cell(name)}" for name in self.baselines]
        return [f" {text}" for text in _right_aligned(texts)]

    # Markdown

    def markdown(self) -> str:
        """A pipe table, in which the paper's groups are marked and the best values are bold."""
        headers = [f"{column.heading} {column.label}".strip() for column in self.columns]
        lines = [
            ["", *FACTOR_HEADERS, *map(markdown_text, headers)],
            ["---", *["---:"] * (len(FACTOR_HEADERS) + len(headers))],
        ]
        figures = [(column.cells, column.is_best) for column in self.columns]
        for row in self.rows:
            mark = "paper" if self.in_paper(row) else ""
            cells = [f"**{texts[row]}**" if best[row] else texts[row] for texts, best in figures]
            lines.append([mark, *self.factor_cells(row), *cells])
        for name in self.baselines:
            cells = [column.baseline_cell(name) for column in self.columns]
            lines.append([name, "", "", "", *cells])
        return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _is_plain(label: str) -> bool:
    """Whether a label is short, and has only characters that take one column of any terminal."""
    return len(label) <= _LONGEST_PLAIN_LABEL and label.isascii()


def _right_aligned(texts: Sequence[str]) -> list[str]:
    width = max(map(len, texts))
    return [text.rjust(width) for text in texts]
