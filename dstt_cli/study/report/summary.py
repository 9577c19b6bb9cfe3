"""Everything that is reported of a study, and the files that show it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import pandas as pd

from dstt_cli.model.errors import counted
from dstt_cli.study import paper
from dstt_cli.study.analysis import ranking
from dstt_cli.study.analysis.claims import at_the_rules, judge_claims
from dstt_cli.study.analysis.outcomes import StoredOutcomes
from dstt_cli.study.analysis.tables import runs_frames
from dstt_cli.study.folder import FILE_STEMS
from dstt_cli.study.report.findings import findings
from dstt_cli.study.report.overview import CompactTable, SelectedGroups
from dstt_cli.study.report.page import page_context
from dstt_cli.study.report.tables import TextTable, paper_tables, scope
from dstt_cli.study.report.text import (
    frames_csv,
    in_full,
    markdown_bullets,
    markdown_text,
    plain_bullets,
    wrapped,
)
from dstt_cli.study.report.verdicts import VerdictTable

if TYPE_CHECKING:
    from dstt_cli.files.canvas import Picture

_CLAIM_COLUMNS = ["claim", "budget", "verdict", "evidence", "chance"]
_TABLE_FORMATS = {"md": "Markdown", "csv": "CSV", "tex": "LaTeX"}


@dataclass(frozen=True, repr=False)
class Summary:
    """A study's tables, verdicts, statistics and findings.

    Attributes:
        outcomes: The runs as arrays, and the config that made them.
        tables: Those of Tables 2–5 that apply. `table(number)` gives one as a DataFrame.
        claims: `claims.csv`, the verdict and the chance of each of the paper's claims.
        by_group: `statistics.csv`, each group's success rate and mean gap, with intervals.
        by_size: `best_groups.csv`, the best group for each size and budget.
        by_budget: `best_by_budget.csv`, the best group over a range of budgets.
        findings: The advice on the parameters, in sentences.
        selection: How often resampled studies select the groups of Table 5.
        verdicts: The claims in words, as the reports show them.
    """

    outcomes: StoredOutcomes
    tables: list[TextTable]
    claims: pd.DataFrame
    by_group: pd.DataFrame
    by_size: pd.DataFrame
    by_budget: pd.DataFrame
    findings: list[str]
    selection: ranking.Selection
    verdicts: VerdictTable

    @classmethod
    def of(cls, outcomes: StoredOutcomes) -> Self:
        """Work it all out from the runs."""
        judged = judge_claims(outcomes)
        by_group = ranking.group_statistics(outcomes)
        selection = ranking.resampled_selection(outcomes)
        return cls(
            outcomes=outcomes,
            tables=paper_tables(outcomes),
            claims=at_the_rules(judged)[_CLAIM_COLUMNS],
            by_group=by_group,
            by_size=ranking.size_statistics(outcomes, by_group),
            by_budget=ranking.best_by_budget(outcomes),
            findings=findings(outcomes, selection),
            selection=selection,
            verdicts=VerdictTable.of(judged, outcomes.instance_sets, outcomes.settings.budget),
        )

    def __repr__(self) -> str:
        return f"<Summary of {self.scope}>"

    def _repr_html_(self) -> str:
        from dstt_cli.files.rendering import render

        return render("study/report/notebook.html", summary=self)

    def table(self, number: int) -> pd.DataFrame | None:
        """Give one of the paper's tables.

        Args:
            number: From 2 to 5.

        Returns:
            The table as its CSV file has it, or None if it does not apply to this study.
        """
        return next((table.frame for table in self.tables if table.number == number), None)

    @property
    def scope(self) -> str:
        """What was run, in a line."""
        config = self.outcomes.config
        parts = [
            scope(self.outcomes.columns),
            f"{counted(config.sequences, 'run')} of each of {counted(len(config.grid), 'group')}",
            counted(config.particles, "particle"),
            f"seed {config.seed}",
        ]
        if config.reading.changes:
            parts.append(config.reading.describe_changes())
        return "; ".join(parts)

    @property
    def terms(self) -> str:
        """What a group is, and a size if the study has any."""
        if self.outcomes.config.instances:
            return paper.WHAT_A_GROUP_IS
        return f"{paper.WHAT_A_SIZE_IS} {paper.WHAT_A_GROUP_IS}"

    @cached_property
    def compact_table(self) -> CompactTable:
        """Tables 2–4 in one table that fits 80 columns."""
        return CompactTable.of(self.outcomes, self.tables)

    @cached_property
    def selected_groups(self) -> SelectedGroups:
        """Table 5 beside the paper's."""
        return SelectedGroups.of(self.outcomes)

    def plain(self) -> str:
        """The tables, the claims and the findings, for the terminal."""
        blocks = [
            wrapped(self._introduction),
            self.compact_table.plain(),
            self.selected_groups.plain(),
            self.verdicts.plain(),
            "Which group to use:\n" + plain_bullets(self.findings),
        ]
        return "\n\n".join(blocks)

    def text_files(self) -> dict[str, bytes]:
        """The CSV, Markdown and LaTeX files, by name."""
        files = {}
        for table in self.tables:
            stem = FILE_STEMS[table.number]
            files[f"{stem}.csv"] = frames_csv([table.frame])
            files[f"{stem}.md"] = table.markdown().encode()
            files[f"{stem}.tex"] = table.latex().encode()
        return files | {
            "findings.md": self._markdown().encode(),
            "claims.csv": frames_csv([self.claims]),
            "statistics.csv": frames_csv([self.by_group]),
            "best_groups.csv": frames_csv([self.by_size]),
            "best_by_budget.csv": frames_csv([self.by_budget]),
            "selection.csv": frames_csv([self.selection.shares]),
            "runs.csv": frames_csv(runs_frames(self.outcomes), in_full),
        }

    def page(self, pictures: "list[Picture]") -> str:
        """`report.html`: the tables, the claims, the advice, the figures and the statistics."""
        from dstt_cli.files.rendering import render

        context = page_context(self.outcomes, self.by_group, self.by_size, self.selection)
        return render("study/report/page.html", summary=self, pictures=pictures, **context)

    def pictured_files(self, pictures: "list[Picture] | None" = None) -> dict[str, bytes]:
        """The figures and the page, by name. The pictures are drawn unless they are given."""
        from dstt_cli.study.report.figures import study_sketches

        if not pictures:
            pictures = [sketch() for sketch in study_sketches(self.outcomes)]
        files = {"report.html": self.page(pictures).encode()}
        for picture in pictures:
            files |= picture.files
        return files

    @property
    def _introduction(self) -> str:
        return f"DPSO parameter study: {self.scope}. {self.terms}"

    def _markdown(self) -> str:
        """`findings.md`."""
        blocks = [
            "# Findings",
            markdown_text(self._introduction),
            "## The tables",
            self.compact_table.markdown(),
            "Each table in full:",
            "\n".join(f"- {_links(table.number)}" for table in self.tables),
            "## Table 5 beside the paper's",
            self.selected_groups.markdown(),
            "## What reproduces",
            self.verdicts.markdown(),
            "The tests behind these words are in [claims.csv](claims.csv).",
            "## Which group to use",
            markdown_bullets(self.findings),
        ]
        return "\n\n".join(blocks) + "\n"


def _links(number: int) -> str:
    """Markdown links to the files of one table."""
    links = [f"[{name}]({FILE_STEMS[number]}.{suffix})" for suffix, name in _TABLE_FORMATS.items()]
    return f"Table {number}: {', '.join(links)}"
