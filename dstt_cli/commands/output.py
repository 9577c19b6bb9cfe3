"""What commands print to standard output: any result, an instance, a study or a sweep."""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dstt_cli.model.errors import WriteError

if TYPE_CHECKING:
    from dstt_cli.model.instance import Instance
    from dstt_cli.study.api import Study
    from dstt_cli.study.report.summary import Summary
    from dstt_cli.sweep.api import Sweep
    from dstt_cli.sweep.report.summary import SweepSummary


def emit(text: str, as_file: bool = False) -> None:
    """Write a result to standard output. What is meant as a file is UTF-8, whatever the locale."""
    text = text.removesuffix("\n")
    try:
        click.echo(text.encode() if as_file else text)
    except BrokenPipeError:
        raise
    except OSError as error:
        # Otherwise Python would try again as it exits, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise WriteError(f"standard output: could not write it: {error.strerror}") from None


def emit_instance(instance: "Instance", output: Path | None) -> None:
    """Write an instance to a file, or as JSON to standard output."""
    from dstt_cli.files.instance_json import instance_as_json
    from dstt_cli.instances import write_instance

    if output is None:
        emit(instance_as_json(instance), as_file=True)
    else:
        click.echo(f"Wrote {', '.join(map(str, write_instance(instance, output)))}.", err=True)


def emit_summary(summary: "Summary | SweepSummary") -> None:
    """What a study or a sweep has found."""
    emit(summary.plain())


def emit_files_of_study(study: "Study") -> None:
    """Where a study's tables are, and how to see one in full."""
    from dstt_cli.study.folder import FILE_STEMS

    lines = ["", f"The tables are in {study.folder}, each also as .md and .tex:"]
    lines += [f"  {FILE_STEMS[table.number]}.csv" for table in study.summary.tables]
    if (study.folder / "study.sqlite").exists():
        lines.append(f"To print one in full: dstt report {_argument(study.folder)} --table 4")
    emit("\n".join([*lines, *_page_and_effort(study)]))


def emit_files_of_sweep(sweep: "Sweep") -> None:
    """Where a sweep's findings are."""
    lines = ["", f"Every table of the sweep is in {sweep.folder / 'findings.md'}"]
    emit("\n".join([*lines, *_page_and_effort(sweep)]))


def _page_and_effort(done: "Study | Sweep") -> list[str]:
    page = done.folder / "report.html"
    lines = [f"To see the figures too, open {page}"] if page.exists() else []
    lines.append(
        f"{done.new_runs:,} new runs, {done.reused_runs:,} reused, in {done.seconds:.1f} s."
    )
    return lines


def _argument(path: Path) -> str:
    """A path as the user's shell needs it."""
    return subprocess.list2cmdline([str(path)]) if os.name == "nt" else shlex.quote(str(path))
