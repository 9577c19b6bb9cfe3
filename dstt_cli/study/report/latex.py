"""One of the paper's tables as LaTeX that needs no package."""

from collections.abc import Sequence
from dataclasses import dataclass

from tabulate import tabulate

from dstt_cli.study.report.text import latex_text

_FACTORS = [0, 1, 2]
"""The columns of IRF, PBF and GBF, which every part of a table repeats."""
# What a page of LaTeX's `article` holds in \scriptsize, beside the three factors.
_ROWS_ON_A_PAGE = 55
_CHARACTERS_ON_A_LINE = 72


@dataclass(frozen=True)
class LatexTable:
    """A table whose first three columns are the factors."""

    label: str
    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[tuple[str, bool]]]
    """Each cell's text, and whether it is bold."""
    sides: Sequence[str]
    """By column: `left` or `right`."""
    heading: str
    """What stands over the columns of sizes."""
    sizes: int
    """How many columns after the factors are sizes. A mean or a reason may follow them."""

    def text(self) -> str:
        """A `table`. One that is too large for a page goes on in others."""
        tabulars = [
            self._tabular(self.rows[first : first + _ROWS_ON_A_PAGE], columns)
            for columns in self._columns_by_page()
            for first in range(0, len(self.rows), _ROWS_ON_A_PAGE)
        ]
        caption = f"\\caption{{{latex_text(self.caption)}}}\n\\label{{tab:{self.label}}}"
        parts = []
        for tabular in tabulars:
            parts.append(
                "\\begin{table}\n\\centering\\scriptsize\\setlength{\\tabcolsep}{1.5pt}\n"
                f"{caption}\n\\smallskip\n{tabular}\n\\end{{table}}\n"
            )
            caption = "\\addtocounter{table}{-1}\\caption{Continued.}"
        return "".join(parts)

    def _columns_by_page(self) -> list[list[int]]:
        """The columns after the factors, in runs that fit the width of a page."""
        pages: list[list[int]] = []
        room = 0
        for column in range(len(_FACTORS), len(self.headers)):
            texts = [self.headers[column], *(row[column][0] for row in self.rows)]
            width = 1 + max(map(len, texts))
            if width > room:
                pages.append([])
                room = _CHARACTERS_ON_A_LINE
            pages[-1].append(column)
            room -= width
        return pages

    def _tabular(self, rows: Sequence[Sequence[tuple[str, bool]]], columns: list[int]) -> str:
        shown = [*_FACTORS, *columns]
        tabular = tabulate(
            [[_cell(*row[column]) for column in shown] for row in rows],
            [latex_text(self.headers[column]) for column in shown],
            "latex_raw",
            disable_numparse=True,
            colalign=[self.sides[column] for column in shown],
        )
        opening, rule, rest = tabular.split("\n", 2)
        # Table 5's reasons are long, so their column wraps.
        lines = [opening.replace("{rrrl}", r"{rrrp{0.65\linewidth}}"), rule]
        sizes = sum(column < len(_FACTORS) + self.sizes for column in columns)
        if sizes:
            lines.append(f"&&&\\multicolumn{{{sizes}}}{{c}}{{{self.heading}}} \\\\")
            lines.append(f"\\cline{{4-{3 + sizes}}}")
        return "\n".join([*lines, rest])


def _cell(text: str, bold: bool) -> str:
    return f"\\textbf{{{text}}}" if bold else latex_text(text)
