"""What commands print to standard output: any result, an instance, a study or a sweep."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dstt_cli.model.errors import WriteError

if TYPE_CHECKING:
    from dstt_cli.model.instance import Instance
    from dstt_cli.study.api import Study
    from dstt_cli.sweep.api import Sweep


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


def emit_study(done: "Study | Sweep") -> None:
    """What a study or a sweep has found, and where its files are."""
    page = done.folder / "report.html"
    lines = [
        done.summary.plain(),
        "",
        f"{done.new_runs:,} new runs, {done.reused_runs:,} reused, in {done.seconds:.1f} s.",
        f"The files are in {done.folder}" + (f"; open {page}" if page.exists() else ""),
    ]
    emit("\n".join(lines))
