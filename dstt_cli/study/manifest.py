"""The two files in which a folder says how its results were made."""

import contextlib
import functools
import json
import os
import platform
import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dstt_cli.files.documents import parse_json, require_format
from dstt_cli.files.source import read_source
from dstt_cli.model.errors import InputError
from dstt_cli.solvers.options import Budget, as_budget
from dstt_cli.study.config import StudyConfig, without_unused_keys
from dstt_cli.version import __version__

RESOLVED_CONFIG = "resolved_config.json"
"""The config with every default filled in. It is the same on every run, so git can hold it."""
MANIFEST = "manifest.json"
"""The same, and also the versions, the machine and the time that it took."""
FORMAT = 1
_LIBRARIES = ("numpy", "numba", "scipy", "highspy", "pandas", "matplotlib")


def resolved_config_json(config: Mapping[str, object]) -> bytes:
    """The contents of RESOLVED_CONFIG."""
    return _json(_resolved(config))


def manifest_json(config: Mapping[str, object], facts: Mapping[str, object]) -> bytes:
    """The contents of MANIFEST, with these facts about the run."""
    listed = without_unused_keys(config)
    versions = {"dstt": __version__, "python": platform.python_version()}
    versions |= {library: _version(library) for library in _LIBRARIES}
    manifest = {
        **_resolved(config),
        "defaults": {key: value for key, value in config.items() if key not in listed},
        "versions": versions,
        "machine": {
            "system": platform.system(),
            "architecture": platform.machine(),
            "cores": os.cpu_count(),
        },
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        **facts,
    }
    return _json(manifest)


def read_resolved_config(folder: Path) -> dict[str, Any]:
    """The settings with which a folder's results were made."""
    path = folder / RESOLVED_CONFIG
    if not path.is_file():
        raise InputError(
            f"{folder}: no {RESOLVED_CONFIG} here; give the folder of a study or sweep"
        )
    source = read_source(path)
    document = parse_json(source.text(has_flag=False), source.name)
    if not isinstance(document, dict) or not isinstance(document.get("config"), dict):
        raise InputError(f"{path}: expected an object with the study's settings under `config`")
    require_format(document, FORMAT, source.name)
    return dict(document["config"])


def settings_part(manifest: str) -> str:
    """A manifest's text without what differs from run to run. Other text is left as it is."""
    try:
        document = json.loads(manifest)
        settings = {key: document[key] for key in ("format", "config")}
    except (ValueError, TypeError, KeyError, RecursionError):
        return manifest
    return _json(settings).decode()


def reported_config(folder: Path) -> dict[str, object] | None:
    """The config of the folder's report, if it can be read. A key that it lacks has its default."""
    for name in (MANIFEST, RESOLVED_CONFIG):
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
            listed = json.loads((folder / name).read_bytes())["config"]
            return {**StudyConfig().as_dict(), **listed}
    return None


def reported_budget(folder: Path) -> Budget | None:
    """The budget of the tables now in the folder, which `report` may have changed."""
    config = reported_config(folder) or {}
    try:
        return as_budget(config.get("budget"), "budget")
    except InputError:
        return None


def changed_keys(folder: Path, config: Mapping[str, object]) -> list[str]:
    """The keys in which a config differs from that of the folder's report, if it has one."""
    reported = reported_config(folder)
    if reported is None:
        return []
    return [key for key, value in config.items() if reported.get(key) != value]


def _resolved(config: Mapping[str, object]) -> dict[str, object]:
    """The config as a document, which also says where it departs from the paper's text."""
    document: dict[str, object] = {"format": FORMAT, "config": without_unused_keys(config)}
    departures = {
        key: f"{value} departs from the paper's text, {how}"
        for key, declaration in StudyConfig.declarations().items()
        for value, how in declaration.departs.items()
        if config.get(key) == value
    }
    if departures:
        document["departures"] = departures
    return document


@functools.cache
def _version(library: str) -> str:
    """A library's version. Its metadata is slow to parse, so a loaded module is asked first."""
    return getattr(sys.modules.get(library), "__version__", None) or version(library)


def _json(document: Mapping[str, object]) -> bytes:
    return (json.dumps(document, indent=2) + "\n").encode()
