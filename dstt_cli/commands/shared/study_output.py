"""What a finished study or sweep prints."""

from typing import TYPE_CHECKING

from dstt_cli.commands.shared.output import emit

if TYPE_CHECKING:
    from dstt_cli.workflows.study import Study
    from dstt_cli.workflows.sweep import Sweep


def emit_study(study: "Study") -> None:
    """Table 5, the findings, and where the files are."""
    summary, config = study.summary, study.summary.outcomes.config
    lines = [summary.tables[-1].plain(), "", *summary.findings, ""]
    if summary.table(2) is None:
        lines.append(
            f"Tables 2 and 3 do not apply: they need a size of at most {config.enumerate_up_to}."
        )
    emit("\n".join([*lines, *_closing_lines(study)]))


def emit_sweep(sweep: "Sweep") -> None:
    """The findings, and where the files are."""
    lines = [sweep.summary.scope, *sweep.summary.headline, ""]
    for answer in sweep.summary.answers:
        lines += [answer.question, *(f"- {point}" for point in answer.points), ""]
    emit("\n".join([*lines, *_closing_lines(sweep)]))


def _closing_lines(done: "Study | Sweep") -> list[str]:
    page = done.folder / "report.html"
    return [
        f"{done.new_runs:,} new runs, {done.reused_runs:,} reused, in {done.seconds:.1f} s.",
        f"The files are in {done.folder}" + (f"; open {page}" if page.exists() else ""),
    ]
