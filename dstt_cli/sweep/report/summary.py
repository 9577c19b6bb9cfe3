"""A sweep's report and its files, as a function of its results alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from dstt_cli.model.errors import counted
from dstt_cli.study import paper
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.instance_sets import iteration_span
from dstt_cli.study.report.text import (
    frames_csv,
    markdown_bullets,
    markdown_table,
    markdown_text,
    plain_bullets,
    plain_table,
    wrapped,
)
from dstt_cli.study.report.verdicts import meanings
from dstt_cli.sweep.effects import Safety, effects
from dstt_cli.sweep.report import answers, claims, closest
from dstt_cli.sweep.report.section import Answer
from dstt_cli.sweep.results import LENGTHS, Results
from dstt_cli.sweep.search import Confirmation
from dstt_cli.sweep.variants import changes_between

_CLAIM_COLUMNS = ["variant", "seed", "claim", "budget", "verdict", "figure", "chance"]
_OVERVIEW_WIDTHS = (28, 31, 17)


@dataclass(frozen=True, repr=False)
class SweepSummary:
    """A sweep's findings, and the tables behind them.

    Attributes:
        results: Every study's verdicts, gaps and fit.
        effects: `sweep_effects.csv`, by change.
        safeties: The groups' ranks for short and for long runs, if there are groups to compare.
        scope: What the sweep covers, in a few sentences.
        headline: How the claims fare: over all studies, or under a search's closest variant.
        answers: The sections of the report.
        overview: Headers and a row for each claim: the paper's words, ours and the agreement.
        confirmation: For a search, the closest variants on fresh sequences.
        notes: What the overview's words and marks mean.
    """

    results: Results
    effects: pd.DataFrame
    safeties: dict[str, Safety]
    scope: str
    headline: list[str]
    answers: list[Answer]
    overview: list[list[str]]
    confirmation: Confirmation | None = None
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, results: Results, confirmation: Confirmation | None = None) -> Self:
        """Work it all out."""
        shifts = effects(results)
        by_length = {length: Safety.of(results, length) for length in LENGTHS}
        safeties = {length: safety for length, safety in by_length.items() if safety}
        if confirmation:
            verdicts = closest.confirmed_verdicts(confirmation, confirmation.leader)
            headline = closest.headline(confirmation)
            overview = verdicts.cells if verdicts.seven else []
            notes = verdicts.notes
            # A search chose its later variants for their fit, so they show no effect fairly.
            sections = [*closest.confirmed(confirmation), closest.which_variant(results)]
        else:
            headline = claims.standings(results)
            overview = claims.overview(results)
            notes = _notes_on_the_overview(results) if overview else []
            sections = [
                claims.which_claims(results),
                answers.which_assumption(shifts),
                answers.which_group(results, safeties),
                closest.which_variant(results),
            ]
        return cls(
            results=results,
            effects=shifts,
            safeties=safeties,
            scope=_scope(results),
            headline=[_marked(line, results) for line in headline],
            answers=[_with_marks(section, results) for section in sections],
            overview=overview,
            confirmation=confirmation,
            notes=[*notes, *_departures(results)],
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
        blocks = [wrapped(self.scope), plain_bullets(self.headline)]
        if self.overview:
            blocks.append(plain_table(self.overview, _OVERVIEW_WIDTHS, spaced=True))
        if self.notes:
            blocks.append(wrapped(*self.notes))
        for answer in self.answers:
            blocks.append(f"{wrapped(answer.question)}\n{plain_bullets(answer.points)}".rstrip())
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
            if self.confirmation:
                pictures = [Picture.of(*figures.closest_figure(self.confirmation))]
            else:
                drawn = figures.sweep_figures(self.results, self.effects, self.safeties)
                pictures = [Picture.of(*each) for each in drawn]
        page = render("sweep/report/page.html", summary=self, pictures=pictures, paper=paper)
        files = {name: data for picture in pictures for name, data in picture.files.items()}
        return files | {"report.html": page.encode(errors="replace")}

    def _markdown(self) -> str:
        blocks = ["# Findings", markdown_text(self.scope), markdown_bullets(self.headline)]
        if self.overview:
            blocks.append(markdown_table(self.overview))
        blocks.append(markdown_text(" ".join(self.notes)))
        for answer in self.answers:
            blocks += [f"## {answer.question}", markdown_bullets(answer.points)]
            if answer.verdicts:
                blocks.append(answer.verdicts.markdown())
            if answer.table:
                blocks += [markdown_table(answer.table), markdown_text(answer.note)]
        return "\n\n".join(filter(None, blocks)) + "\n"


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
    baseline = f"the default study with {own}" if own else "the default study"
    return (
        f"This sweep has {_size(results)}. The baseline is {baseline}, and each other variant "
        "changes some of its assumptions."
    )


def _notes_on_the_overview(results: Results) -> list[str]:
    budget = iteration_span(results.design.baseline.budget, [results.largest])
    return [
        *meanings(claims.words_used(results)),
        "Each study is judged at its own budget. "
        f"The baseline's is {budget} at {results.largest.title}.",
    ]


def _departures(results: Results) -> list[str]:
    return [
        f"{change}† departs from the paper's text, {how}."
        for change, how in results.design.departures.items()
    ]
