"""The paper's seven claims beside what a study finds, with a word for the agreement."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import pandas as pd

from dstt_cli.solvers.options import Budget
from dstt_cli.study import paper
from dstt_cli.study.analysis.claims import FEWEST_SEQUENCES, UNTESTED, at_budget
from dstt_cli.study.instance_sets import InstanceSet, iteration_span
from dstt_cli.study.phrases import chance_text, joined
from dstt_cli.study.report.text import markdown_table, markdown_text, plain_table, wrapped

CONFIRMED = "confirmed"
COMPATIBLE = "compatible"
DIFFERS = "differs"
UNDECIDED = "undecided"
MEANINGS = {
    CONFIRMED: "our data show it",
    COMPATIBLE: "a study like the paper's could name these groups, but could also name others",
    DIFFERS: "our data contradict it, under our assumptions. Others may fit the paper better",
    UNDECIDED: "our data neither show it nor contradict it",
    UNTESTED: "the study lacks what the claim is about",
}
"""Every word for the agreement, in the order in which reports count them."""
NOT_TESTED = (
    f"The paper's claims are not tested: they need {FEWEST_SEQUENCES} or more random sequences of "
    "its sizes, and particles that can move."
)
HEADERS = ("the paper says", "we find", "agreement")
_LEAST_WIDTHS = (30, 35, 11)
_SIZES_OF_A_CLAIM = {6: range(8, 13), 7: range(9, 13)}


def agreement_word(claim: int, verdict: str) -> str:
    """The word for people, given a verdict of the CSV files or UNTESTED.

    The verdict `holds` is weaker for a claim that names groups. It then says only that an
    experiment like the paper's could have named them, as it could have named several others.
    """
    if verdict == "holds":
        return COMPATIBLE if paper.CLAIMS[claim].names_groups else CONFIRMED
    return {"fails": DIFFERS, "inconclusive": UNDECIDED, UNTESTED: UNTESTED}[verdict]


def as_verb(word: str) -> str:
    """A word for the agreement as it follows `it`, such as `is confirmed` or `differs`."""
    return word if word == DIFFERS else f"is {word}"


def tally(words: Iterable[str]) -> str:
    """Such as `2 are confirmed, 1 is compatible and 4 differ`."""
    counts = Counter(words)
    parts = []
    for word in MEANINGS:
        count = counts[word]
        if count == 1:
            parts.append(f"1 {as_verb(word)}")
        elif count > 1:
            parts.append(f"{count} differ" if word == DIFFERS else f"{count} are {word}")
    return joined(parts)


def meanings(words: Iterable[str]) -> list[str]:
    """A sentence on each of these words."""
    used = set(words)
    return [f"{word.capitalize()}: {text}." for word, text in MEANINGS.items() if word in used]


class Row(NamedTuple):
    """One claim at one budget, in words."""

    number: int
    claim: str
    verdict: str
    """As in `claims.csv`."""
    caveat: str
    chance: str
    ours: str
    """What we find, in a whole phrase."""
    papers: str
    when: str
    """Such as `after 18–24 iterations`; empty where the budget plays no part."""
    evidence: str
    word: str
    """One of MEANINGS."""


@dataclass(frozen=True)
class VerdictTable:
    """What a study shows of the paper's claims. It has no rows if no claim could be tested.

    Attributes:
        rows: A row for each claim and each budget at which it was tested.
        seven: A row for each claim, at the study's own budget. These are what reports show.
    """

    rows: list[Row]
    seven: list[Row]

    @classmethod
    def of(cls, judged: pd.DataFrame, instance_sets: Sequence[InstanceSet], budget: Budget) -> Self:
        """From the frame of `judge_claims`, which must have rows at this budget."""
        if not judged["tested"].any():
            return cls([], [])
        seven = [_row(each, instance_sets) for each in at_budget(judged, budget).to_dict("records")]
        rows = []
        for own in seven:
            tested = judged[(judged["claim"] == own.number) & judged["tested"]]
            rows += [_row(each, instance_sets) for each in tested.to_dict("records")] or [own]
        return cls(rows, seven)

    @classmethod
    def over_seeds(cls, by_seed: Mapping[int, "VerdictTable"]) -> Self:
        """One study on several seeds. A claim on which the seeds disagree is undecided."""
        by_claim = zip(*(table.seven for table in by_seed.values()), strict=False)
        seven = [_row_over_seeds(dict(zip(by_seed, rows, strict=True))) for rows in by_claim]
        return cls([row for table in by_seed.values() for row in table.rows], seven)

    def word(self, claim: int) -> str:
        """The word for the agreement with one claim."""
        return self.seven[claim - 1].word if self.seven else UNTESTED

    @property
    def count(self) -> str:
        """How many claims have each word, as a sentence; or why none is tested."""
        if not self.seven:
            return NOT_TESTED
        return f"Of the paper's seven claims, {tally(row.word for row in self.seven)}."

    @property
    def notes(self) -> list[str]:
        """What the table's words mean, and at which budget it is."""
        notes = meanings(row.word for row in self.seven)
        with_a_budget = [row for row in self.seven if row.when]
        if with_a_budget:
            notes.append(f"The claims about sizes 8–12 are judged {with_a_budget[0].when}.")
        return notes

    @property
    def note(self) -> str:
        """How to read the table, or why there is none."""
        return " ".join(self.notes) or NOT_TESTED

    def plain(self) -> str:
        """For the terminal."""
        if not self.seven:
            return wrapped(NOT_TESTED)
        table = plain_table(self.cells, _LEAST_WIDTHS, spaced=True)
        return "\n\n".join([wrapped(self.count), table, wrapped(*self.notes)])

    def markdown(self) -> str:
        """The count, a pipe table and the note."""
        if not self.seven:
            return markdown_text(NOT_TESTED)
        table = markdown_table(self.cells)
        return "\n\n".join([markdown_text(self.count), table, markdown_text(self.note)])

    @property
    def cells(self) -> list[list[str]]:
        """The headers, and a row for each claim."""
        return [list(HEADERS), *([row.claim, row.ours, row.word] for row in self.seven)]


def _row(judged: Mapping[Any, Any], instance_sets: Sequence[InstanceSet]) -> Row:
    number = judged["claim"]
    tested = judged["tested"]
    return Row(
        number=number,
        claim=paper.CLAIMS[number].statement,
        verdict=judged["verdict"],
        caveat=judged["caveat"],
        chance=chance_text(judged["chance"]) if tested else "",
        ours=judged["ours"],
        papers=paper.CLAIMS[number].figure,
        when=_after(number, judged["budget"], instance_sets) if tested else "",
        evidence=judged["evidence"],
        word=agreement_word(number, judged["verdict"] if tested else UNTESTED),
    )


def _row_over_seeds(by_seed: Mapping[int, Row]) -> Row:
    first, *others = by_seed.values()
    if any(row.word != first.word for row in others):
        found = [
            f"Seed {seed} ({row.word}): {_sentence(row.ours)}" for seed, row in by_seed.items()
        ]
        return first._replace(ours=" ".join(found), verdict="inconclusive", word=UNDECIDED)
    if any(row.ours != first.ours for row in others):
        found = [f"Seed {seed}: {_sentence(row.ours)}" for seed, row in by_seed.items()]
        return first._replace(ours=" ".join(found))
    return first


def _sentence(text: str) -> str:
    """A sentence as it reads after a colon."""
    return text if text.startswith("Table") else text[:1].lower() + text[1:]


def _after(claim: int, budget: Budget, instance_sets: Sequence[InstanceSet]) -> str:
    """The budget of a verdict as iterations at the claim's sizes; empty if it has no budget."""
    if budget == "any":
        return ""
    own = [each for each in instance_sets if each.size in _SIZES_OF_A_CLAIM[claim]]
    return f"after {iteration_span(budget, own)}"
