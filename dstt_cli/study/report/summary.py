"""Everything that is reported of a study, and the files that show it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import pandas as pd

from dstt_cli.study import paper
from dstt_cli.study.analysis import ranking
from dstt_cli.study.analysis.claims import FEWEST_SEQUENCES, judge_claims
from dstt_cli.study.analysis.outcomes import StoredOutcomes
from dstt_cli.study.analysis.tables import runs_frames, select_groups
from dstt_cli.study.folder import FILE_STEMS
from dstt_cli.study.grid import group_name
from dstt_cli.study.instance_sets import describe_budget
from dstt_cli.study.report.findings import findings, scope
from dstt_cli.study.report.tables import TextTable, paper_tables
from dstt_cli.study.report.text import frames_csv, gap_text, in_full, markdown_text, wrapped
from dstt_cli.study.report.verdicts import VerdictTable

if TYPE_CHECKING:
    from dstt_cli.files.canvas import Picture

_LEAST_SHARE_SHOWN = 0.05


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
        claims, by_group = judge_claims(outcomes), ranking.group_statistics(outcomes)
        selection = ranking.resampled_selection(outcomes)
        return cls(
            outcomes,
            paper_tables(outcomes),
            claims[["claim", "budget", "verdict", "evidence", "chance"]],
            by_group,
            ranking.size_statistics(outcomes, by_group),
            ranking.best_by_budget(outcomes),
            findings(outcomes, selection),
            selection,
            VerdictTable.of(claims, outcomes.instance_sets),
        )

    def __repr__(self) -> str:
        return f"<Summary of {self._scope}>"

    def _repr_html_(self) -> str:
        from dstt_cli.files.rendering import render

        return render("study/report/notebook.html", summary=self, scope=self._scope)

    def table(self, number: int) -> pd.DataFrame | None:
        """Give one of the paper's tables.

        Args:
            number: From 2 to 5.

        Returns:
            The table as its CSV file has it, or None if it does not apply to this study.
        """
        return next((table.frame for table in self.tables if table.number == number), None)

    def plain(self) -> str:
        """The verdicts, the findings and Table 5, for the terminal."""
        blocks = [self.verdicts.plain(), wrapped(*self.findings), self.tables[-1].plain()]
        if self.table(2) is None:
            most = self.outcomes.config.enumerate_up_to
            blocks.append(f"Tables 2 and 3 do not apply: they need a size of at most {most}.")
        return "\n\n".join(blocks)

    def text_files(self) -> dict[str, bytes]:
        """The CSV, Markdown and LaTeX files, by name."""
        frames = {
            "claims.csv": self.claims,
            "statistics.csv": self.by_group,
            "best_groups.csv": self.by_size,
            "best_by_budget.csv": self.by_budget,
            "selection.csv": self.selection.shares,
        }
        files = {"runs.csv": frames_csv(runs_frames(self.outcomes), in_full)}
        for table in self.tables:
            stem = FILE_STEMS[table.number]
            frames[f"{stem}.csv"] = table.frame
            files[f"{stem}.md"] = table.markdown().encode()
            files[f"{stem}.tex"] = table.latex().encode()
        headline, *rest = map(markdown_text, self.findings)
        points = "".join(f"- {line}\n" for line in rest)
        files["findings.md"] = (
            f"# Findings\n\n{self.verdicts.markdown()}\n\n**{headline}**\n\n{points}"
        ).encode()
        return files | {name: frames_csv([frame]) for name, frame in frames.items()}

    def pictured_files(self, pictures: "list[Picture] | None" = None) -> dict[str, bytes]:
        """The figures and the page, by name. The pictures are drawn unless they are given."""
        from dstt_cli.study.report.figures import study_sketches

        pictures = pictures or [sketch() for sketch in study_sketches(self.outcomes)]
        files = {"report.html": page_html(self, pictures).encode()}
        for picture in pictures:
            files |= picture.files
        return files

    @property
    def _scope(self) -> str:
        config = self.outcomes.config
        parts = (
            scope(self.outcomes.columns),
            f"{config.sequences:,} runs of each of {len(config.grid):,} groups",
            f"{config.particles:,} particles",
            f"seed {config.seed}",
            config.reading.describe_changes(),
        )
        return "; ".join(filter(None, parts))


def page_html(summary: Summary, pictures: "list[Picture]") -> str:
    """`report.html`: one page with its pictures inside it."""
    from dstt_cli.files.rendering import render

    outcomes, by_group = summary.outcomes, summary.by_group
    sizes = summary.by_size.astype(object).where(summary.by_size.notna(), None).to_dict("records")
    for row in sizes:
        same = (by_group["size"] == row["size"]) & (by_group["budget"] == row["budget"])
        peers = by_group.loc[same & by_group["like_best"], ["irf", "pbf", "gbf"]]
        row["peers"] = [group_name((irf, pbf, gbf)) for irf, pbf, gbf in peers.to_numpy()]
        row["group"] = group_name((row["irf"], row["pbf"], row["gbf"]))
    shares = summary.selection.shares.sort_values("selected_share", ascending=False, kind="stable")
    own = select_groups(outcomes)
    selected = [
        {"group": group_name(outcomes.settings.grid.groups[k]), "share": share, "own": k in own}
        for k, share in zip(shares.index, shares["selected_share"], strict=True)
        if k in own or share >= _LEAST_SHARE_SHOWN
    ]
    return render(
        "study/report/page.html",
        summary=summary,
        config=outcomes.config,
        scope=summary._scope,
        paper=paper,
        gap_text=lambda gap: gap_text(gap, outcomes.relative),
        fewest_sequences=FEWEST_SEQUENCES,
        selected=selected,
        least_share=_LEAST_SHARE_SHOWN,
        budgets={each: describe_budget(each, outcomes.instance_sets) for each in outcomes.budgets},
        pictures=pictures,
        sizes=sizes,
    )
