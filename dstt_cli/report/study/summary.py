"""Everything that is reported of a study, as a function of its outcomes alone."""

from dataclasses import dataclass

import pandas as pd

from dstt_cli.report.study.findings import findings
from dstt_cli.report.study.frames_csv import frames_csv, in_full
from dstt_cli.report.study.text_tables import FILE_STEMS, TextTable, markdown_text, paper_tables
from dstt_cli.study.analysis import ranking
from dstt_cli.study.analysis.claims import judge_claims
from dstt_cli.study.analysis.outcomes import Outcomes
from dstt_cli.study.analysis.tables import runs_frames


@dataclass(frozen=True)
class Summary:
    """The tables, verdicts, statistics and findings."""

    outcomes: Outcomes
    tables: list[TextTable]
    claims: pd.DataFrame
    by_group: pd.DataFrame
    by_size: pd.DataFrame
    by_budget: pd.DataFrame
    findings: list[str]

    @classmethod
    def of(cls, outcomes: Outcomes) -> "Summary":
        """Work it all out."""
        claims, by_group = judge_claims(outcomes), ranking.group_statistics(outcomes)
        return cls(
            outcomes,
            paper_tables(outcomes),
            claims,
            by_group,
            ranking.size_statistics(outcomes, by_group),
            ranking.best_by_budget(outcomes),
            findings(outcomes, claims),
        )

    def table(self, number: int) -> pd.DataFrame | None:
        """One of Tables 2–5; None if it does not apply."""
        return next((table.frame for table in self.tables if table.number == number), None)

    def text_files(self) -> dict[str, bytes]:
        """The CSV, Markdown and LaTeX files, by name."""
        frames = {
            "claims.csv": self.claims,
            "statistics.csv": self.by_group,
            "best_groups.csv": self.by_size,
            "best_by_budget.csv": self.by_budget,
        }
        files = {"runs.csv": frames_csv(runs_frames(self.outcomes), in_full)}
        for table in self.tables:
            stem = FILE_STEMS[table.number]
            frames[f"{stem}.csv"] = table.frame
            files[f"{stem}.md"] = table.markdown().encode()
            files[f"{stem}.tex"] = table.latex().encode()
        headline, *rest = map(markdown_text, self.findings)
        points = "".join(f"- {line}\n" for line in rest)
        files["findings.md"] = f"# Findings\n\n**{headline}**\n\n{points}".encode()
        return files | {name: frames_csv([frame]) for name, frame in frames.items()}

    def pictured_files(self) -> dict[str, bytes]:
        """The figures and the page, by name."""
        from dstt_cli.report.study.figures import study_pictures
        from dstt_cli.report.study.page import page_html

        pictures = study_pictures(self.outcomes, self.by_budget)
        files = {"report.html": page_html(self, pictures).encode()}
        for picture in pictures:
            files[f"figures/{picture.name}.png"] = picture.png
            files[f"figures/{picture.name}.pdf"] = picture.pdf
        return files
