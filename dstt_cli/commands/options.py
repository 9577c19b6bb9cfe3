"""The options that several commands share, and the flags that follow from declared settings."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from dstt_cli.model.settings import Declaration, Settings
from dstt_cli.solvers.reading import Reading
from dstt_cli.study.config import read_settings

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)


class GroupedCommand(click.Command):
    """A command whose help lists its flags under headings.

    `flag_groups` gives the flags under each heading, in the order in which they are shown. Flags
    that it does not name come last.
    """

    def __init__(
        self, *arguments: Any, flag_groups: Mapping[str, Sequence[str]], **keywords: Any
    ) -> None:
        super().__init__(*arguments, **keywords)
        self.flag_groups = flag_groups

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write a section for each heading."""
        unlisted = {}
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx)
            if isinstance(parameter, click.Option) and record is not None:
                unlisted[max(parameter.opts, key=len)] = record
        for heading, flags in self.flag_groups.items():
            with formatter.section(heading):
                formatter.write_dl([unlisted.pop(flag) for flag in flags])
        with formatter.section("Other options"):
            formatter.write_dl(list(unlisted.values()))


def flags_of(settings: type[Settings]) -> list[str]:
    """The flags of these settings, such as `--min-value`."""
    return [f"--{key.replace('_', '-')}" for key in settings.declarations()]


def _quieten(context: click.Context, parameter: click.Parameter, quiet: bool) -> bool:
    if quiet:
        logging.getLogger("dstt_cli").setLevel(logging.WARNING)
    return quiet


def _dash_is_standard_output(
    context: click.Context, parameter: click.Parameter, path: Path | None
) -> Path | None:
    return None if path == Path("-") else path


def input_option(flag: str, metavar: str, help_text: str, name: str = "") -> Callable[[F], F]:
    """A flag that names one input file. If it is given twice, a warning says which is used."""
    names = (flag, name) if name else (flag,)
    return click.option(
        *names, metavar=metavar, multiple=True, callback=_last_given, help=help_text
    )


def _last_given(
    context: click.Context, parameter: click.Parameter, files: tuple[str, ...]
) -> str | None:
    if len(set(files)) > 1:
        flag = parameter.opts[0]
        log.warning("%s is given more than once; only the last, %s, is used.", flag, files[-1])
    return files[-1] if files else None


quiet_option = click.option(
    "--quiet", "-q", is_flag=True, callback=_quieten, help="Show no progress or notes."
)
jobs_option = click.option(
    "--jobs", type=int, help="Cores to use.  [default: all that this process may use]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."
)
pictures_option = click.option(
    "--no-pictures", is_flag=True, help="Write no figures, and no page that shows them."
)
config_option = input_option(
    "--config", "FILE.toml", "Settings; flags override them.", name="config_file"
)


def output_option(help_text: str) -> Callable[[F], F]:
    """`--output FILE`, where `-` stands for standard output."""
    return click.option(
        "--output",
        "-o",
        type=PATH,
        metavar="FILE",
        callback=_dash_is_standard_output,
        help=help_text,
    )


def setting_options(
    settings: type[Settings], *keys: str, pass_defaults: bool = False
) -> Callable[[F], F]:
    """Add a flag for each of these keys, or for all the keys of `settings` if none is named.

    A flag that is not given arrives as None, so that it overrides no config file. With
    `pass_defaults` it arrives as the key's default.
    """
    declarations = settings.declarations()

    def add(command: F) -> F:
        for key in reversed(keys or declarations):
            command = _option(key, declarations[key], pass_defaults)(command)
        return command

    return add


def _option(key: str, declaration: Declaration, pass_default: bool) -> Callable[[F], F]:
    name = key.replace("_", "-")
    default = declaration.default
    if default == ():
        help_text = f"{declaration.help} May be repeated."
        return click.option(f"--{name}", multiple=True, metavar=declaration.metavar, help=help_text)
    return click.option(
        f"--{name}/--no-{name}" if isinstance(default, bool) else f"--{name}",
        type=type(default) if isinstance(default, int | float) else str,
        default=default if pass_default else None,
        metavar=declaration.metavar,
        help=f"{declaration.help}  [default: {_as_typed(default)}]",
    )


def _as_typed(default: object) -> str:
    """A default as one would type it after its flag, such as `4-12` or `false`."""
    if isinstance(default, tuple):
        return f"{default[0]}-{default[-1]}"
    return str(default).lower()


reading_options = setting_options(Reading)


def merged_settings(
    config_file: str | None, flags: Mapping[str, object], more_keys: Sequence[str] = ()
) -> dict[str, Any]:
    """The config file's settings, overridden by the flags that were given."""
    settings = read_settings(config_file, more_keys) if config_file is not None else {}
    if flags["sizes"]:
        settings.pop("instances", None)
    given = {key: value for key, value in flags.items() if value not in (None, ())}
    return settings | given


@contextmanager
def resumable(overwrite: bool) -> Iterator[None]:
    """On Ctrl-C, tell the user how to go on with a study or a sweep."""
    try:
        yield
    except KeyboardInterrupt:
        again = "the same command without --overwrite" if overwrite else "the same command"
        click.echo(f"\nFinished runs are stored; {again} goes on from there.", err=True, nl=False)
        raise
