"""The `dstt` command. Each subcommand imports what is slow to load only when it runs."""

import gc
import logging
import os
import sys
import threading
from contextlib import suppress
from typing import Any

import click

from dstt_cli.commands.check import check
from dstt_cli.commands.compare import compare
from dstt_cli.commands.export import export
from dstt_cli.commands.generate import generate
from dstt_cli.commands.import_hfcc import import_hfcc
from dstt_cli.commands.report import report
from dstt_cli.commands.run_grid import run_grid
from dstt_cli.commands.solve import solve
from dstt_cli.commands.sweep import sweep
from dstt_cli.model.errors import DsttError
from dstt_cli.version import __version__

INTERRUPTED = 130


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


class _Group(click.Group):
    """Turns failures into a message and an exit code."""

    def invoke(self, ctx: click.Context) -> Any:
        log, handler = logging.getLogger("dstt_cli"), _Messages()
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            return super().invoke(ctx)
        except DsttError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(error.exit_code)
        except MemoryError:
            click.echo("Error: out of memory", err=True)
            ctx.exit(1)
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(INTERRUPTED)
        finally:
            log.removeHandler(handler)


@click.group(
    cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="dstt")
def cli() -> None:
    """Schedule transmission tasks on broadcast equipment, and reproduce the DPSO study.

    \b
    Planners:     dstt solve tasks.csv --values values.csv --plot plan.png
    Researchers:  dstt run-grid
    """


for _command in (solve, check, import_hfcc, generate, run_grid, sweep, report, compare, export):
    cli.add_command(_command)


def main() -> None:
    """Run the command line."""
    # We never use BLAS's threads; starting them only costs time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # That setting is for debugging other programs; our kernels only run compiled.
    os.environ.pop("NUMBA_DISABLE_JIT", None)
    # Loading Numba makes objects by the hundred thousand, and none of them is garbage.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="dstt")
    except SystemExit as leaving:
        if leaving.code == INTERRUPTED or _abandoned_work():
            # Our work is saved. A thread inside a library call must not hold up the end, nor
            # crash as Python shuts down around it.
            for stream in (sys.stdout, sys.stderr):
                with suppress(OSError):
                    stream.flush()
            os._exit(leaving.code if isinstance(leaving.code, int) else 1)
        gc.freeze()  # Otherwise the last collection takes half a second of the time limit.
        raise


def _abandoned_work() -> bool:
    return any(thread.name == "dstt search" for thread in threading.enumerate())
