"""The files of a study's report."""

from typing import TYPE_CHECKING

from dstt_cli.report.study.contents import Contents
from dstt_cli.report.study.folder import FILE_STEMS
from dstt_cli.report.study.frames_csv import frames_csv, in_full
from dstt_cli.report.study.text_tables import markdown_text
from dstt_cli.study.analysis.tables import runs_frames

if TYPE_CHECKING:
    from dstt_cli.report.canvas import Picture


class Summary(Contents):
    """A study's contents, and the files that show them."""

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
        files["findings.md"] = f"# Findings\n\n**{headline}**\n\n{points}".encode()
        return files | {name: frames_csv([frame]) for name, frame in frames.items()}

    def pictured_files(self, pictures: "list[Picture] | None" = None) -> dict[str, bytes]:
        """The figures and the page, by name. The pictures are drawn unless they are given."""
        from dstt_cli.report.study.figures import study_sketches
        from dstt_cli.report.study.page import page_html

        pictures = pictures or [sketch() for sketch in study_sketches(self.outcomes)]
        files = {"report.html": page_html(self, pictures).encode()}
        for picture in pictures:
            files |= picture.files
        return files
