"""The paper's Tables 2–5 with their captions, in full: for the terminal, Markdown and LaTeX."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
from tabulate import tabulate

from dstt_cli.model.errors import counted, listed
from dstt_cli.study.analysis import tables
from dstt_cli.study.analysis.outcomes import Column, Outcomes
from dstt_cli.study.instance_sets import iteration_span
from dstt_cli.study.report.columns import FACTOR_HEADERS, FigureColumn, GroupTable
from dstt_cli.study.report.latex import LatexTable
from dstt_cli.study.report.text import markdown_text, plain_table, terminal_width, wrapped

_LATEX_LABELS = {2: "success-rate", 3: "iteration-ratio", 4: "best-value", 5: "selected-groups"}
_TABLE5_WIDTHS = (6, 6, 6, 54)


@dataclass(frozen=True)
class TextTable:
    """One of Tables 2–5.

    Attributes:
        number: Its number in the paper.
        caption: What its cells are.
        frame: The table as its CSV file has it.
        figures: The same cells as columns of figures. Table 5 has none.
        reworded: Cells of text that people are shown in other words than the CSV file's.
    """

    number: int
    caption: str
    frame: pd.DataFrame
    figures: GroupTable | None = None
    reworded: Mapping[str, str] = field(default_factory=dict)

    @property
    def marks_maxima(self) -> bool:
        """Whether its Markdown and LaTeX files have the best of each column in bold."""
        return self.number == 4

    @property
    def full_caption(self) -> str:
        """The caption of its Markdown and LaTeX files."""
        if self.marks_maxima:
            return f"{self.caption} The best of each column is bold."
        return self.caption

    @property
    def headers(self) -> list[str]:
        """The column titles."""
        return [*FACTOR_HEADERS, *self.frame.columns[len(FACTOR_HEADERS) :]]

    @property
    def rows(self) -> list[list[tuple[str, bool]]]:
        """Each cell's text, and whether it is bold."""
        columns = [[(f"{x:.4g}", False) for x in self.frame[factor]] for factor in tables.FACTORS]
        if self.figures is None:
            columns.append([(self.reworded.get(x, x), False) for x in self.frame["reason"]])
        else:
            for column in self.figures.columns:
                bold = (column.is_best & self.marks_maxima).tolist()
                columns.append(list(zip(column.cells, bold, strict=True)))
        return [list(row) for row in zip(*columns, strict=True)]

    def plain(self) -> str:
        """For the terminal. Columns that do not fit its width follow in further blocks."""
        blocks = [wrapped(f"Table {self.number}. {self.caption}")]
        if self.figures is None:
            rows = [[text for text, _ in row] for row in self.rows]
            blocks.append(plain_table([self.headers, *rows], _TABLE5_WIDTHS))
        else:
            blocks += [part.plain() for part in self.figures.split_to_fit(terminal_width())]
            blocks.append(self.figures.plain_legend)
        return "\n\n".join(blocks)

    def markdown(self) -> str:
        """A caption and a pipe table."""
        cells = [
            [f"**{text}**" if bold else markdown_text(text) for text, bold in row]
            for row in self.rows
        ]
        headers = [markdown_text(header) for header in self.headers]
        body = tabulate(cells, headers, "pipe", disable_numparse=True, colalign=self._sides)
        return f"Table {self.number}. {markdown_text(self.full_caption)}\n\n{body}\n"

    def latex(self) -> str:
        """A `table` that needs no package. One that is too large for a page goes on in others."""
        sizes = [each for each in self.figures.columns if each.heading] if self.figures else []
        return LatexTable(
            label=_LATEX_LABELS[self.number],
            caption=self.full_caption,
            headers=self.headers,
            rows=self.rows,
            sides=self._sides,
            heading=sizes[0].heading if sizes else "",
            sizes=len(sizes),
        ).text()

    @property
    def _sides(self) -> list[str]:
        return ["right" if dtype.kind == "f" else "left" for dtype in self.frame.dtypes]


def paper_tables(outcomes: Outcomes) -> list[TextTable]:
    """Those of Tables 2–5 that apply."""
    found = [_table2(outcomes), _table3(outcomes), _table4(outcomes), _table5(outcomes)]
    return [table for table in found if table is not None]


def _table2(outcomes: Outcomes) -> TextTable | None:
    frame = tables.table2(outcomes)
    if frame is None:
        return None
    runs = counted(outcomes.settings.sequences, "run")
    limit = counted(outcomes.settings.max_iterations, "iteration")
    caption = f"The share of {runs} that reach the {target(outcomes.small)} within {limit}."
    figures = _with_their_mean(outcomes, frame, lower_is_better=False)
    return TextTable(2, caption + unproven_note(outcomes.small), frame, figures)


def _table3(outcomes: Outcomes) -> TextTable | None:
    frame = tables.table3(outcomes)
    if frame is None:
        return None
    limit = counted(outcomes.settings.max_iterations, "iteration")
    caption = (
        f"The iterations needed to reach the {target(outcomes.small)}, as a multiple of the "
        f"average group's. A run that does not reach it counts as {limit}."
    )
    figures = _with_their_mean(outcomes, frame, lower_is_better=True)
    return TextTable(3, caption + unproven_note(outcomes.small), frame, figures)


def _table4(outcomes: Outcomes) -> TextTable:
    frame = tables.table4(outcomes)
    form = f".{_decimals(frame.drop(columns=tables.FACTORS))}f"
    columns = []
    for column in outcomes.columns:
        label = column.instance_set.label
        baselines = {
            "optimum" if column.proven else "best found": float(column.reference.mean()),
            "greedy": float(column.greedy.mean()),
        }
        values = frame[label].to_numpy()
        columns.append(
            FigureColumn(label, values, form, baselines=baselines, heading=_heading(outcomes))
        )
    runs = counted(outcomes.settings.sequences, "run")
    caption = (
        f"The best value after {at_the_budget(outcomes, outcomes.columns)}; the mean of {runs}."
    )
    caption += unproven_note(outcomes.columns)
    return TextTable(4, caption, frame, GroupTable(outcomes.settings.grid.groups, columns))


def _table5(outcomes: Outcomes) -> TextTable:
    frame = tables.table5(outcomes)
    reworded = {reason: reason_in_words(reason, outcomes) for reason in frame["reason"]}
    caption = "The selected groups, each with the reason for selecting it."
    return TextTable(5, caption + unproven_note(outcomes.columns), frame, reworded=reworded)


def _with_their_mean(outcomes: Outcomes, frame: pd.DataFrame, lower_is_better: bool) -> GroupTable:
    """The columns of Table 2 or 3."""
    columns = [
        FigureColumn(
            label,
            frame[label].to_numpy(),
            ".4f",
            lower_is_better,
            heading="" if label == "mean" else _heading(outcomes),
        )
        for label in frame.columns.drop(tables.FACTORS)
    ]
    return GroupTable(outcomes.settings.grid.groups, columns)


def _heading(outcomes: Outcomes) -> str:
    return "size" if outcomes.columns[0].instance_set.size else "instance"


def _decimals(values: pd.DataFrame) -> int:
    """Two for values of 100 or more, and else four. Tiny values get as many as they need."""
    magnitudes = values.abs()
    if magnitudes.min().min() >= 100:
        return 2
    smallest_maximum = magnitudes.max().min()
    if 0 < smallest_maximum < 0.01:
        return 3 - math.floor(math.log10(smallest_maximum))
    return 4


def at_the_budget(outcomes: Outcomes, columns: Sequence[Column]) -> str:
    """The study's budget on these columns, as `32–288 iterations (more for a larger size)`."""
    instance_sets = [column.instance_set for column in columns]
    budget = outcomes.settings.budget
    span = iteration_span(budget, instance_sets)
    if len({each.iterations(budget) for each in instance_sets}) == 1:
        return span
    return f"{span} (more for a larger {_heading(outcomes)})"


def scope(columns: Sequence[Column]) -> str:
    """Such as `sizes 8–12`, `size 4` or `instances north, south`."""
    labels = [column.instance_set.label for column in columns]
    sizes = [column.instance_set.size for column in columns if column.instance_set.size]
    if len(columns) == 1:
        return f"size {labels[0]}" if sizes else f"instance {labels[0]}"
    if not sizes:
        return f"instances {listed(labels, 3)}"
    unbroken = sizes[-1] - sizes[0] == len(sizes) - 1
    return f"sizes {sizes[0]}–{sizes[-1]}" if unbroken else f"sizes {listed(sizes, 6)}"


def target(columns: Sequence[Column]) -> str:
    """What runs are measured against. It is only called the optimum if all of them are proven."""
    return "optimum" if all(column.proven for column in columns) else "best value found"


def unproven_note(columns: Sequence[Column]) -> str:
    """A sentence to add to a caption if some optimum is not proven, or else nothing."""
    unproven = [column for column in columns if not column.proven]
    if not unproven:
        return ""
    return f" At {scope(unproven)} no optimum is proven, and the best value found may be below it."


def reason_in_words(reason: str, outcomes: Outcomes) -> str:
    """A reason of Table 5. The CSV file speaks of success even where no optimum is proven."""
    if target(outcomes.small) == "optimum":
        return reason
    return reason.replace("of highest success rate", "that most often reach the best value found")
