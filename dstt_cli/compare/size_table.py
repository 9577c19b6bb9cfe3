"""A table of methods or settings by size: for the terminal, a notebook, Markdown and LaTeX."""

import html
import math
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from tabulate import tabulate

from dstt_cli.study.instance_sets import InstanceSet
from dstt_cli.study.report.text import latex_text, markdown_text, terminal_width

Row = Mapping[Hashable, Any]
"""A row of a frame of standings."""

NO_FIGURE = "–"
# What a page of LaTeX's `article` holds in \scriptsize, below a long caption.
_LINES_ON_A_PAGE = 48
_CHARACTERS_ON_A_LINE = 84
# A longer name wraps, in a column of 0.3 of the page's width.
_LATEX_NAME_LENGTH = 24


class Cell(NamedTuple):
    """A figure. A marked one is bold, or has a star in the terminal."""

    text: str
    is_marked: bool = False


@dataclass(frozen=True)
class Panel:
    """One measure, with a row of cells for each method or setting."""

    title: str
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    """What stands below it, in Markdown and LaTeX."""


@dataclass(frozen=True)
class SizeTable:
    """Panels that have the same rows and columns. Columns that do not fit go on in another part."""

    name_headers: Sequence[str]
    names: Sequence[Sequence[str]]
    """By row: what stands to the left of its figures."""
    headers: Sequence[str]
    panels: Sequence[Panel]

    def plain(self, panel: Panel) -> str:
        """One panel for the terminal."""
        names = [self.name_headers, *self.names]
        widths = [max(map(len, column)) for column in zip(*names, strict=True)]
        left_sides = [" ".join(map(str.ljust, row, widths)) for row in names]
        rows = [[Cell(header) for header in self.headers], *panel.rows]
        columns = []
        for cells in zip(*rows, strict=True):
            width = max(len(cell.text) for cell in cells)
            columns.append([f" {c.text:>{width}}{'*' if c.is_marked else ' '}" for c in cells])
        room = terminal_width() - len(left_sides[0])
        parts = []
        for shown in _packed([len(column[0]) for column in columns], room):
            lines = zip(left_sides, *(columns[k] for k in shown), strict=True)
            parts.append("\n".join("".join(line).rstrip() for line in lines))
        return f"{panel.title}:\n" + "\n\n".join(parts)

    def markdown(self) -> str:
        """A heading and a pipe table for each panel."""
        parts = []
        for panel in self.panels:
            parts.append(f"## {markdown_text(panel.title)}")
            parts.append(self._tabulated(panel, "pipe", markdown_text, bold="**{}**"))
            if panel.note:
                parts.append(markdown_text(panel.note))
        return "\n\n".join(parts)

    def html(self) -> str:
        """A heading and a table for each panel."""
        return "".join(
            f"<h4>{html.escape(panel.title)}</h4>"
            + self._tabulated(panel, "unsafehtml", html.escape, bold="<b>{}</b>")
            for panel in self.panels
        )

    def latex(self, caption: str, label: str) -> str:
        """A `table` that needs no package. One that is too large for a page goes on in others."""
        name_lengths = [
            max(map(len, column)) for column in zip(self.name_headers, *self.names, strict=True)
        ]
        room = _CHARACTERS_ON_A_LINE - sum(min(n, _LATEX_NAME_LENGTH) + 2 for n in name_lengths)
        wrapping = r"p{0.3\linewidth}"
        sides = "".join(wrapping if n > _LATEX_NAME_LENGTH else "l" for n in name_lengths)
        opening = rf"\caption{{{latex_text(caption)}}}" + "\n" + rf"\label{{tab:{label}}}"
        lines = []
        for columns in _packed(self._latex_widths(), room):
            headers = [latex_name(header) for header in self.name_headers]
            headers += [latex_text(self.headers[k]) for k in columns]
            for body, notes in self._latex_pages(columns):
                lines += [
                    r"\begin{table}",
                    r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
                    rf"{opening}\medskip",
                    rf"\begin{{tabular}}{{@{{}}{sides}{'r' * len(columns)}@{{}}}}",
                    r"\hline",
                    " & ".join(headers) + r" \\",
                    *body,
                    r"\hline",
                    r"\end{tabular}",
                    *(rf"\par\smallskip {latex_text(note)}" for note in notes),
                    r"\end{table}",
                ]
                opening = r"\addtocounter{table}{-1}\caption{Continued.}"
        return "\n".join([*lines, ""])

    def _tabulated(self, panel: Panel, style: str, escape: Callable[[str], str], bold: str) -> str:
        rows = []
        for names, cells in zip(self.names, panel.rows, strict=True):
            figures = [bold.format(c.text) if c.is_marked else c.text for c in cells]
            rows.append([*map(escape, names), *figures])
        headers = [escape(header) for header in (*self.name_headers, *self.headers)]
        sides = ["left"] * len(self.name_headers) + ["right"] * len(self.headers)
        return str(tabulate(rows, headers, style, disable_numparse=True, colalign=sides))

    def _latex_widths(self) -> list[int]:
        """Of the columns of figures, in characters, with the space between them."""
        rows = [[cell.text for cell in row] for panel in self.panels for row in panel.rows]
        return [2 + max(map(len, column)) for column in zip(self.headers, *rows, strict=True)]

    def _latex_pages(self, columns: Sequence[int]) -> Iterator[tuple[list[str], list[str]]]:
        """Each page's lines and notes. A panel is split only if it is longer than a page."""
        heights = [math.ceil(max(map(len, row)) / _LATEX_NAME_LENGTH) or 1 for row in self.names]
        pieces = [
            (panel, rows) for panel in self.panels for rows in _packed(heights, _LINES_ON_A_PAGE)
        ]
        piece_heights = [1 + sum(heights[row] for row in rows) for _, rows in pieces]
        span = len(self.name_headers) + len(columns)
        for page in _packed(piece_heights, _LINES_ON_A_PAGE):
            lines = []
            notes = []
            for panel, rows in (pieces[k] for k in page):
                if panel.note:
                    notes.append(panel.note)
                title = rf"\rule{{0pt}}{{2.6ex}}\emph{{{latex_text(panel.title)}}}"
                lines += [r"\hline", rf"\multicolumn{{{span}}}{{@{{}}l}}{{{title}}} \\"]
                for row in rows:
                    names = [rf"\raggedright {latex_name(name)}" for name in self.names[row]]
                    figures = [_latex_cell(panel.rows[row][k]) for k in columns]
                    lines.append(" & ".join([*names, *figures]) + r" \\")
            yield lines, notes


def _packed(sizes: Sequence[int], room: int) -> list[list[int]]:
    """The indices of the sizes, in runs that each fit the room or have a single member."""
    runs: list[list[int]] = []
    left = 0
    for index, size in enumerate(sizes):
        if not runs or size > left:
            runs.append([])
            left = room
        runs[-1].append(index)
        left -= size
    return runs


def _latex_cell(cell: Cell) -> str:
    text = latex_text(cell.text).replace(NO_FIGURE, "--")
    return rf"\textbf{{{text}}}" if cell.is_marked else text


def latex_name(name: str) -> str:
    """A long name may break after any `_` or `/`, and within any long word."""
    if len(name) <= _LATEX_NAME_LENGTH:
        return latex_text(name)
    pieces = re.findall(r"[^_/ ]{1,12}[_/ ]?|.", name)
    return r"\allowbreak{}".join(map(latex_text, pieces))


def size_headers(instance_sets: Sequence[InstanceSet]) -> list[str]:
    """A header for each instance set, and one for all of them together."""
    return [*(each.label for each in instance_sets), "all"]


def rate_title(is_proven: bool, by: str) -> str:
    """Reaching the best value found is no success, since a better one may exist."""
    return f"Success rate (%) by {by}" if is_proven else f"Best value found (% of runs) by {by}"


def rate_cell(row: Row) -> Cell:
    """The share of runs that reach the reference."""
    rate = row["success_rate"]
    return Cell(NO_FIGURE if math.isnan(rate) else f"{100 * rate:.1f}")


def gap_title(rows: Sequence[Row], by: str) -> str:
    """Where the best value is 0 there is no gap, and a shortfall in units of value stands in."""
    has_shortfalls = any(not math.isnan(row["mean_shortfall"]) for row in rows)
    if not has_shortfalls:
        return f"Mean gap (%) by {by}"
    if all(math.isnan(row["mean_gap"]) for row in rows):
        return f"Mean shortfall by {by}"
    return f"Mean gap (%) by {by}; shortfall if the best is 0"


def gap_cell(row: Row, decimals: int) -> Cell:
    """The mean gap or shortfall. It is marked unless it is significantly worse than the best."""
    if row["failed"]:
        return Cell(NO_FIGURE)
    cost = row["mean_shortfall"] if math.isnan(row["mean_gap"]) else 100 * row["mean_gap"]
    return Cell(f"{cost:.{decimals}f}", row["like_best"] is True)


def gap_decimals(overall: Sequence[Row]) -> int:
    """Enough to show two digits of the lowest mean gap that is not 0, within reason."""
    lowest = min((row["mean_gap"] for row in overall if row["mean_gap"] > 0), default=1)
    return 2 if lowest >= 0.001 else 3
