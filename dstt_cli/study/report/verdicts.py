"""The table with which a report opens: each claim of the paper, and what a study shows of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import pandas as pd

from dstt_cli.study import paper
from dstt_cli.study.analysis.claims import FEWEST_SEQUENCES
from dstt_cli.study.instance_sets import InstanceSet, describe_budget
from dstt_cli.study.report.text import markdown_table, markdown_text, plain_table, wrapped

NOT_TESTED = (
    f"The paper's claims are not tested: they need {FEWEST_SEQUENCES} or more random sequences of "
    "its sizes, and particles that can move."
)
CHANCE = (
    f"The chance is the share of resampled experiments of {paper.SEQUENCES} sequences that show "
    "the paper's sentence as written. A sentence that names winners has a low chance even under "
    "the right method, since nearly equal groups take turns. It holds if such an experiment could "
    "plausibly name them, and they beat the average group."
)
_HEADERS = ("the paper's claim", "verdict", "chance", "ours", "the paper's")
_LEAST_WIDTHS = (23, 12, 8, 16, 13)
_SMALLEST_SIZE = {6: 8, 7: 9}


class Row(NamedTuple):
    """One verdict, in words."""

    number: int
    claim: str
    verdict: str
    caveat: str
    chance: str
    ours: str
    papers: str
    when: str
    """Such as `after 18–24 iterations (tasks)`; empty where the budget plays no part."""
    evidence: str


@dataclass(frozen=True)
class VerdictTable:
    """A row for each claim and budget. It has none if no claim could be tested."""

    rows: list[Row]

    @classmethod
    def of(cls, verdicts: pd.DataFrame, instance_sets: Sequence[InstanceSet]) -> Self:
        """From the frame of `judge_claims`. A claim that was tested at no budget gets one row."""
        rows: list[Row] = []
        for number, claim in paper.CLAIMS.items() if verdicts["tested"].any() else ():
            own = verdicts[verdicts["claim"] == number]
            tested = own[own["tested"]].to_dict("records")
            for place, found in enumerate(tested):
                when = after(number, found["budget"], instance_sets)
                words = "The same" if place else claim.statement.removesuffix(".")
                rows.append(
                    Row(
                        number,
                        f"{words}, {when}." if when else claim.statement,
                        found["verdict"],
                        found["caveat"],
                        show_chance(found["chance"]),
                        found["ours"],
                        claim.figure,
                        when,
                        found["evidence"],
                    )
                )
            if not tested:
                lack = own["evidence"].iloc[0]
                cells = "inconclusive", "", "", lack, claim.figure
                rows.append(Row(number, claim.statement, *cells, "", lack))
        return cls(rows)

    @property
    def note(self) -> str:
        """How to read the table, or why there is none."""
        return CHANCE if self.rows else NOT_TESTED

    def plain(self) -> str:
        """For the terminal."""
        table = plain_table(self._cells(), _LEAST_WIDTHS) if self.rows else ""
        return f"{table}\n\n{wrapped(self.note)}".lstrip()

    def markdown(self) -> str:
        """A pipe table and the note."""
        table = markdown_table(self._cells()) if self.rows else ""
        return f"{table}\n\n{markdown_text(self.note)}".lstrip()

    def _cells(self) -> list[Sequence[str]]:
        cells: list[Sequence[str]] = [_HEADERS]
        for row in self.rows:
            verdict = f"{row.verdict} ({row.caveat})" if row.caveat else row.verdict
            cells.append((row.claim, verdict, row.chance, row.ours, row.papers))
        return cells


def after(claim: int, budget: str, instance_sets: Sequence[InstanceSet]) -> str:
    """The budget of a verdict as iterations at the claim's sizes; empty if it has no budget."""
    if budget == "any":
        return ""
    own = [each for each in instance_sets if _SMALLEST_SIZE[claim] <= (each.size or 0) <= 12]
    return f"after {describe_budget(budget, own or instance_sets)}"


def show_chance(chance: float) -> str:
    """Whole percentages, but never 0% for what happened or 100% for what did not always."""
    return "<1%" if 0 < chance < 0.01 else ">99%" if 0.99 < chance < 1 else f"{chance:.0%}"
