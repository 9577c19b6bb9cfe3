"""Tables 2–5 at a glance, as the terminal and `findings.md` open with them.

Tables 2–4 become one table that fits 80 columns. Table 5 stands beside the paper's.
"""

from dataclasses import dataclass, replace
from typing import Self

from dstt_cli.model.errors import counted
from dstt_cli.model.problem import Floats
from dstt_cli.study import paper
from dstt_cli.study.analysis.outcomes import Outcomes
from dstt_cli.study.analysis.tables import select_groups
from dstt_cli.study.grid import PAPER_GROUPS, group_name
from dstt_cli.study.phrases import joined
from dstt_cli.study.report.columns import FigureColumn, GroupTable
from dstt_cli.study.report.tables import (
    TextTable,
    at_the_budget,
    reason_in_words,
    scope,
    target,
    unproven_note,
)
from dstt_cli.study.report.text import (
    NARROWEST_TERMINAL,
    markdown_bullets,
    markdown_table,
    markdown_text,
    plain_table,
    wrapped,
)

_MOST_ROWS = 66
"""The groups of a step of 0.1 with zeros. A finer grid shows only its notable groups."""
_SELECTION_WIDTHS = (18, 29, 29)


@dataclass(frozen=True)
class CompactTable:
    """The means of Tables 2 and 3, and as many columns of Table 4 as fit beside them."""

    table: GroupTable
    notes: list[str]
    """What each part of it shows, and what is left out."""

    @classmethod
    def of(cls, outcomes: Outcomes, tables: list[TextTable]) -> Self:
        """From the study's full tables."""
        full = {table.number: table.figures for table in tables if table.figures}
        means = _means(outcomes, full[2], full[3]) if outcomes.small else []
        table = replace(full[4], columns=means)
        values = _values_that_fit(outcomes, full[4], beside=table)
        table = replace(table, columns=[*means, *values])
        notes = [*_notes_on_the_means(outcomes), _note_on_the_values(outcomes, values)]
        if len(table.groups) > _MOST_ROWS:
            table = replace(table, only_rows=_notable_rows(outcomes, table))
            notes.append(
                f"Of the {len(table.groups):,} groups, only those are shown that lead a column, "
                "or that we or the paper select."
            )
        return cls(table, notes)

    def plain(self) -> str:
        """For the terminal."""
        return f"{self.table.plain()}\n\n{self.table.plain_legend}\n{wrapped(*self.notes)}"

    def markdown(self) -> str:
        """A pipe table and its notes."""
        marks = "The best of each column is bold."
        if self.table.has_paper_groups:
            marks += " The rows marked “paper” are the groups that the paper selects."
        return f"{self.table.markdown()}\n\n{markdown_bullets([marks, *self.notes])}"


def _means(outcomes: Outcomes, table2: GroupTable, table3: GroupTable) -> list[FigureColumn]:
    rates = table2.columns[-1]
    ratios = table3.columns[-1]
    name = "success" if target(outcomes.small) == "optimum" else "reach best"
    return [
        replace(rates, heading="Table 2", label=name, form=_percent_form(rates.values)),
        replace(ratios, heading="Table 3", label="iterations", form=".2f"),
    ]


def _percent_form(rates: Floats) -> str:
    """Two decimals, or as many more as keep a rate below 1 from being rounded to 100%."""
    highest = rates[rates < 1].max(initial=0)
    decimals = 2
    while round(100 * highest, decimals) == 100:
        decimals += 1
    return f".{decimals}%"


def _values_that_fit(
    outcomes: Outcomes, table4: GroupTable, beside: GroupTable
) -> list[FigureColumn]:
    """Table 4's columns of the largest sizes, or of the first files. There is at least one."""
    labels = [column.instance_set.label for column in outcomes.large]
    columns = [
        replace(column, heading=f"Table 4: {column.heading}")
        for column in table4.columns
        if column.label in labels
    ]
    are_sizes = outcomes.columns[0].instance_set.size is not None
    fitting: list[FigureColumn] = []
    for count in range(1, len(columns) + 1):
        more = columns[-count:] if are_sizes else columns[:count]
        width = replace(beside, columns=[*beside.columns, *more]).plain_width
        if fitting and width > NARROWEST_TERMINAL:
            break
        fitting = more
    return fitting


def _notes_on_the_means(outcomes: Outcomes) -> list[str]:
    small = outcomes.small
    if not small:
        return ["Tables 2 and 3 do not apply, since no size is small enough to enumerate."]
    limit = counted(outcomes.settings.max_iterations, "iteration")
    return [
        f"Table 2: the runs that reach the {target(small)} within {limit}, at {scope(small)}."
        + unproven_note(small),
        "Table 3: the iterations needed for that, as a multiple of the average group's.",
    ]


def _note_on_the_values(outcomes: Outcomes, shown: list[FigureColumn]) -> str:
    labels = [column.label for column in shown]
    columns = [column for column in outcomes.columns if column.instance_set.label in labels]
    note = f"Table 4: the mean best value after {at_the_budget(outcomes, columns)}."
    if len(columns) < len(outcomes.columns):
        note += f" The full table has {scope(outcomes.columns)}."
    return note


def _notable_rows(outcomes: Outcomes, table: GroupTable) -> list[int]:
    leaders = {int(column.is_best.argmax()) for column in table.columns}
    in_paper = {row for row in table.rows if table.in_paper(row)}
    return sorted({*leaders, *in_paper, *select_groups(outcomes)})


@dataclass(frozen=True)
class SelectedGroups:
    """Table 5 beside the paper's: every group that either of us selects, and why."""

    rows: list[tuple[str, str, str]]
    """The group, our reason and the paper's."""
    ours: list[str]
    """The groups that we select."""
    shared: list[str]
    """Those of them that the paper selects too."""

    HEADERS = ("group", "we select it for", "the paper selects it for")

    @classmethod
    def of(cls, outcomes: Outcomes) -> Self:
        """Our groups come first, in the order of Table 5."""
        grid = outcomes.settings.grid
        ours = {}
        for index, reason in select_groups(outcomes).items():
            ours[grid.groups[index]] = reason_in_words(reason, outcomes)
            # Its gap is over all sizes, and would seem to contradict the advice on large ones.
            if reason.startswith("lowest mean gap"):
                ours[grid.groups[index]] = f"closest of the rest to the {target(outcomes.columns)}"
        rows = []
        for group in dict.fromkeys([*ours, *PAPER_GROUPS]):
            lacking = "(not in this study)" if grid.find(group) is None else "–"
            rows.append((group_name(group), ours.get(group, lacking), paper.TABLE5.get(group, "–")))
        return cls(
            rows,
            ours=[group_name(group) for group in ours],
            shared=[group_name(group) for group in ours if group in PAPER_GROUPS],
        )

    @property
    def overlap(self) -> str:
        """How many of the paper's groups we select, as a sentence."""
        if len(self.shared) == len(PAPER_GROUPS):
            return "We select the same five groups as the paper."
        return f"We select {len(self.shared) or 'none'} of the paper's five groups."

    @property
    def sentences(self) -> str:
        """Our groups, and how many of them are the paper's."""
        return f"Our Table 5 has {joined(self.ours)}. {self.overlap}"

    def plain(self) -> str:
        """For the terminal."""
        table = plain_table([self.HEADERS, *self.rows], _SELECTION_WIDTHS)
        return f"Table 5. {self.overlap}\n\n{table}"

    def markdown(self) -> str:
        """A sentence and a pipe table."""
        return f"{markdown_text(self.overlap)}\n\n{markdown_table([self.HEADERS, *self.rows])}"
