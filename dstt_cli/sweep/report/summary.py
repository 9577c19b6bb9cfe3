"""A sweep's report and its files, as a function of its results alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from dstt_cli.model.errors import counted
from dstt_cli.study import paper
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.report.text import (
    frames_csv,
    markdown_table,
    markdown_text,
    plain_table,
    wrapped,
)
from dstt_cli.sweep.effects import Safety, effects
from dstt_cli.sweep.report import answers, closest
from dstt_cli.sweep.report.answers import Answer
from dstt_cli.sweep.results import LENGTHS, Results
from dstt_cli.sweep.search import Confirmation
from dstt_cli.sweep.variants import changes_between

_CLAIM_COLUMNS = ["variant", "seed", "claim", "budget", "verdict", "figure", "chance"]
_OVERVIEW_WIDTHS = (22, 15, 12, 25)
_FRESH = (
    "The table gives each claim's best verdict on fresh sequences, under any of the variants "
    "below. Claims that hold under different variants need not hold together."
)


@dataclass(frozen=True, repr=False)
class SweepSummary:
    """A sweep's findings, and the tables behind them.

    Attributes:
        results: Every study's verdicts, gaps and fit.
        effects: `sweep_effects.csv`, by change.
        safeties: The groups' ranks for short and for long runs, if there are groups to compare.
        scope: What the sweep covers, in a few sentences.
        headline: How the claims fare over all variants and seeds.
        answers: The sections of the report.
        overview: Headers and a row for each claim, with its verdicts and chances.
        confirmation: For a search, the closest variants on fresh sequences.
    """

    results: Results
    effects: pd.DataFrame
    safeties: dict[str, Safety]
    scope: str
    headline: list[str]
    answers: list[Answer]
    overview: list[list[str]]
    confirmation: Confirmation | None = None

    @classmethod
    def of(cls, results: Results, confirmation: Confirmation | None = None) -> Self:
        """Work it all out."""
        shifts = effects(results)
        safeties = {n: safety for n in LENGTHS if (safety := Safety.of(results, n))}
        overview = answers.overview(results)
        if confirmation:
            # A search chose its later variants for their fit, so they show no effect fairly.
            over_all = Answer("How do the claims fare over the whole search?", [], overview)
            sections = [*closest.confirmed(confirmation), over_all, closest.which_variant(results)]
            overview = closest.what_reproduces(confirmation)
        else:
            sections = [
                answers.which_claims(results),
                answers.which_assumption(shifts),
                answers.which_group(results, safeties),
                closest.which_variant(results),
            ]
        return cls(
            results,
            shifts,
            safeties,
            _scope(results),
            [_FRESH] if confirmation else answers.standings(results),
            [_with_marks(section, results) for section in sections],
            [[_marked(cell, results) for cell in row] for row in overview],
            confirmation,
        )

    def __repr__(self) -> str:
        return f"<SweepSummary of {self.size}>"

    def _repr_html_(self) -> str:
        from dstt_cli.files.rendering import render

        return render("sweep/report/notebook.html", summary=self)

    @property
    def size(self) -> str:
        """Such as `16 variants × 3 seeds`."""
        return _size(self.results)

    @property
    def claims(self) -> pd.DataFrame:
        """`sweep_claims.csv`."""
        return self.results.claims[_CLAIM_COLUMNS]

    @property
    def groups(self) -> pd.DataFrame:
        """`sweep_groups.csv`."""
        return self.results.groups

    def plain(self) -> str:
        """The findings without their long tables, for the terminal."""
        brief = [row[: len(_OVERVIEW_WIDTHS)] for row in self.overview]
        blocks = [plain_table(brief, _OVERVIEW_WIDTHS)] if brief else []
        blocks.append(wrapped(self.scope, *self.headline))
        for answer in self.answers:
            if answer.points:
                blocks.append(wrapped(answer.question, *(f"- {each}" for each in answer.points)))
            if answer.verdicts:
                blocks.append(answer.verdicts.plain())
        return "\n\n".join(blocks)

    def text_files(self) -> dict[str, bytes]:
        """The CSV files and the findings, by name."""
        frames = {
            "sweep_claims.csv": self.claims,
            "sweep_groups.csv": self.groups,
            "sweep_effects.csv": self.effects.reset_index(),
            "sweep_paper.csv": self.results.paper,
            "sweep_fit.csv": self.results.fits,
        }
        if self.confirmation:
            columns = [*_CLAIM_COLUMNS, "evidence"]
            frames["sweep_confirmation.csv"] = self.confirmation.results.claims[columns]
        files = {name: frames_csv([frame]) for name, frame in frames.items()}
        return files | {"findings.md": self._markdown().encode(errors="replace")}

    def pictured_files(self) -> dict[str, bytes]:
        """The figures and the page, by name."""
        from dstt_cli.files.canvas import Picture, drawing
        from dstt_cli.files.rendering import render
        from dstt_cli.sweep.report import figures

        with drawing(self.results.verdicts):
            drawn = (
                [figures.closest_figure(self.confirmation)]
                if self.confirmation
                else figures.sweep_figures(self.results, self.effects, self.safeties)
            )
            pictures = [Picture.of(*each) for each in drawn]
        page = render("sweep/report/page.html", summary=self, pictures=pictures, paper=paper)
        files = {name: data for picture in pictures for name, data in picture.files.items()}
        return files | {"report.html": page.encode(errors="replace")}

    def _markdown(self) -> str:
        blocks = ["# Findings", self.overview and markdown_table(self.overview)]
        blocks += [markdown_text(self.scope), _bullets(self.headline, "**")]
        for answer in self.answers:
            blocks += [f"## {answer.question}", _bullets(answer.points)]
            blocks.append(answer.verdicts.markdown() if answer.verdicts else "")
            if answer.table:
                blocks += [markdown_table(answer.table), markdown_text(answer.note)]
        return "\n\n".join(str(block) for block in blocks if block) + "\n"


def _bullets(lines: Sequence[str], stress: str = "") -> str:
    return "\n".join(f"- {stress}{markdown_text(line)}{stress}" for line in lines)


def _marked(text: str, results: Results) -> str:
    """The text with a dagger after each `key=value` that departs from the paper's text."""
    for change in results.design.departures:
        text = re.sub(rf"\b{re.escape(change)}\b(?!†)", f"{change}†", text)
    return text


def _with_marks(answer: Answer, results: Results) -> Answer:
    points = [_marked(point, results) for point in answer.points]
    table = [[_marked(cell, results) for cell in row] for row in answer.table]
    return replace(answer, points=points, table=table)


def _size(results: Results) -> str:
    design = results.design
    return f"{counted(len(design.variants), 'variant')} × {counted(design.seeds, 'seed')}"


def _scope(results: Results) -> str:
    own = " ".join(changes_between(StudyConfig(), results.design.baseline))
    departures = "".join(
        f" {change}† departs from the paper's text, {how}."
        for change, how in results.design.departures.items()
    )
    return (
        f"{_size(results)}. The baseline is the default study{f' with {own}' if own else ''}. "
        "A verdict is about our assumptions, and not about the paper's own program. A single "
        f"number of iterations is that of the baseline at {results.largest.title}.{departures}"
    )
