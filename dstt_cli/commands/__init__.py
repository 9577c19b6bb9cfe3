"""The `dstt` command. Each subcommand imports what is slow to load only when it runs."""

import gc
import logging
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import import_module

import click

from dstt_cli.model.errors import DsttError
from dstt_cli.version import __version__

INTERRUPTED = 130
# Each command with the first line of its help, so that `dstt --help` need import none of them.
SUMMARIES = {
    "check": "Print a schedule's value, or each rule that it breaks.",
    "compare": "Try DPSO's best groups against baselines and your own algorithms.",
    "export": "Write the runs of a study and its comparison for IOHprofiler.",
    "generate": "Make a random instance that has a schedule.",
    "import-hfcc": "Make an instance of one site's transmissions in an HFCC season schedule.",
    "report": "Print one of a study's tables, or rebuild its report with no new runs.",
    "run-grid": "Run the parameter study: Tables 2–5, and how they agree with the paper.",
    "solve": "Schedule an instance's tasks, and say how far from the best that can be.",
    "sweep": "Repeat the study over seeds and assumptions, and report what holds.",
    "tune": "Run the parameter study for your own algorithm.",
    "verify": "Run a folder's study again, and check that its files are the same.",
}


class _Commands(Mapping[str, click.Command]):
    """The commands by name. Each is imported from its own module when it is looked up."""

    def __getitem__(self, name: str) -> click.Command:
        if name not in SUMMARIES:
            raise KeyError(name)
        stem = name.replace("-", "_")
        command: click.Command = getattr(import_module(f"{__name__}.{stem}"), stem)
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(SUMMARIES)

    def __len__(self) -> int:
        return len(SUMMARIES)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


class _Group(click.Group):
    """Turns failures into a message and an exit code."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(SUMMARIES.items()))

    def invoke(self, ctx: click.Context) -> object:
        log = logging.getLogger("dstt_cli")
        callers_level = log.level
        handler = _Messages()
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
            log.setLevel(callers_level)


@click.group(
    cls=_Group,
    commands=_Commands(),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="dstt")
def cli() -> None:
    """Schedule transmission tasks on broadcast equipment, and reproduce the DPSO study.

    \b
    Researchers:  dstt run-grid
    Planners:     dstt solve station.json --plot plan.png
    """


def main() -> None:
    """Run the command line."""
    # We never use BLAS's threads; starting them only costs time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # That setting is for debugging other programs; our kernels only run compiled.
    os.environ.pop("NUMBA_DISABLE_JIT", None)
    # Loading Numba makes objects by the hundred thousand, and none of them is garbage.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        reconfigure = getattr(stream, "reconfigure", None)
        if reconfigure:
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
