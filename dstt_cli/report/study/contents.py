"""Everything that is reported of a study, as a function of its outcomes alone."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from dstt_cli.report.study.findings import findings
from dstt_cli.report.study.text_tables import TextTable, paper_tables
from dstt_cli.study.analysis import ranking
from dstt_cli.study.analysis.claims import judge_claims
from dstt_cli.study.analysis.outcomes import StoredOutcomes
from dstt_cli.study.analysis.selection import Selection, resampled_selection


@dataclass(frozen=True)
class Contents:
    """The tables, verdicts, statistics and findings."""

    outcomes: StoredOutcomes
    tables: list[TextTable]
    claims: pd.DataFrame
    by_group: pd.DataFrame
    by_size: pd.DataFrame
    by_budget: pd.DataFrame
    findings: list[str]
    selection: Selection

    @classmethod
    def of(cls, outcomes: StoredOutcomes) -> Self:
        """Work it all out."""
        claims, by_group = judge_claims(outcomes), ranking.group_statistics(outcomes)
        selection = resampled_selection(outcomes)
        return cls(
            outcomes,
            paper_tables(outcomes),
            claims.drop(columns="figure"),
            by_group,
            ranking.size_statistics(outcomes, by_group),
            ranking.best_by_budget(outcomes),
            findings(outcomes, claims, selection),
            selection,
        )

    def table(self, number: int) -> pd.DataFrame | None:
        """One of Tables 2–5; None if it does not apply."""
        return next((table.frame for table in self.tables if table.number == number), None)
