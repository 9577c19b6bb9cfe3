"""What `run-grid` and `sweep` share: the flags of a study, and what to say on Ctrl-C."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

config_option = click.option(
    "--config", "config_file", metavar="FILE.toml", help="Settings; flags override them."
)
sizes_option = click.option("--sizes", metavar="4-12|4,6,8", help="[default: 4-12]")
sequences_option = click.option(
    "--sequences", type=int, help="Sequences of each size, or runs on each file.  [default: 100]"
)


def merged_settings(
    config_file: str | None, flags: Mapping[str, Any], more_keys: Sequence[str] = ()
) -> dict[str, Any]:
    """The config file's settings, overridden by the flags that were given."""
    from dstt_cli.study.config import read_settings

    settings = read_settings(config_file, more_keys) if config_file is not None else {}
    if flags["sizes"]:
        settings.pop("instances", None)
    return settings | {key: value for key, value in flags.items() if value not in (None, ())}


@contextmanager
def resumable(overwrite: bool) -> Iterator[None]:
    """On Ctrl-C, say how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        again = "the same command without --overwrite" if overwrite else "the same command"
        click.echo(f"\nFinished runs are stored; {again} goes on from there.", err=True, nl=False)
        raise
