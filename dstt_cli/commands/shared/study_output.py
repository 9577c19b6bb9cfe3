"""What a finished study prints."""

from typing import TYPE_CHECKING

from dstt_cli.commands.shared.output import emit

if TYPE_CHECKING:
    from dstt_cli.workflows.study import Study


def emit_study(study: "Study") -> None:
    """Table 5, the findings, and where the files are."""
    summary, config = study.summary, study.summary.outcomes.config
    lines = [summary.tables[-1].plain(), "", *summary.findings, ""]
    if summary.table(2) is None:
        lines.append(
            f"Tables 2 and 3 do not apply: they need a size of at most {config.enumerate_up_to}."
        )
    lines.append(
        f"{study.new_runs:,} new runs, {study.reused_runs:,} reused, in {study.seconds:.1f} s."
    )
    page = study.folder / "report.html"
    lines.append(f"The files are in {study.folder}" + (f"; open {page}" if page.exists() else ""))
    emit("\n".join(lines))
