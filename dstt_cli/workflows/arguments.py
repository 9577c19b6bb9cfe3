"""The arguments that studies and sweeps share, as a caller from Python may give them."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from dstt_cli.formats.files.source import FileName, as_path
from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.model.instance import require_keys
from dstt_cli.study.config import KEYS, StudyConfig, read_settings

GivenConfig = StudyConfig | Mapping[str, Any] | FileName | None


def read_config(
    given: GivenConfig, more_keys: Sequence[str] = (), **arguments: Any
) -> tuple[StudyConfig, dict[str, Any]]:
    """The config, and the settings that go with it: `out`, `jobs` and `more_keys`.

    A file or a mapping may have those too. Any of the `arguments` that is not None overrides them.
    """
    settings: Mapping[str, Any] = {}
    if isinstance(given, str | PathLike):
        settings = read_settings(as_place(given, "config"), more_keys)
    elif isinstance(given, Mapping):
        require_keys(settings := dict(given), (), (*KEYS, "out", "jobs", *more_keys))
    elif not isinstance(given, StudyConfig | None):
        cause = "expected a StudyConfig, a dict of its keys or the path of a TOML file"
        raise FieldError(f"{cause}, not {quoted(given)}", "config")
    if not isinstance(given, StudyConfig):
        given = StudyConfig(**{key: settings[key] for key in KEYS if key in settings})
    chosen = {key: value for key, value in arguments.items() if value is not None}
    return given, {key: value for key, value in settings.items() if value is not None} | chosen


def as_place(given: object, key: str) -> Path:
    """The name of a file or folder, in which `~/` is the home folder as it is in a shell."""
    path = Path(as_path(given, key))
    return path.expanduser() if path.parts[:1] == ("~",) else path
