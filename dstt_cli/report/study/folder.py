"""A study's folder: which files in it are ours, its lock, and its manifest."""

import contextlib
import json
import logging
import os
import platform
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from dstt_cli.formats.files.writing import remove_drafts, require_writable_folder, write_files
from dstt_cli.model.errors import InputError, WriteError
from dstt_cli.report.study.text_tables import FILE_STEMS
from dstt_cli.solvers.options import BUDGET_RULES, Budget, as_budget
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.running import store
from dstt_cli.version import __version__

log = logging.getLogger(__name__)

MANIFEST = "manifest.json"
MANIFEST_FORMAT = 1
COMPARISON = "comparison.csv"

_FIGURES = (
    *(f"gap_{budget}" for budget in (*BUDGET_RULES, "budget")),
    *("success_rate", "iteration_ratio", "convergence", "best_by_budget"),
)
_REPORT_FILES = (
    *(f"{stem}.{kind}" for stem in FILE_STEMS.values() for kind in ("csv", "md", "tex")),
    *(f"figures/{name}.{kind}" for name in _FIGURES for kind in ("png", "pdf")),
    *("runs.csv", "claims.csv", "statistics.csv", "best_groups.csv", "best_by_budget.csv"),
    *("findings.md", "report.html", MANIFEST),
)
_LIBRARIES = ("numpy", "numba", "scipy", "highspy", "pandas", "matplotlib")


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Sole use of a writable folder. The system frees the lock however the process ends."""
    require_writable_folder(folder)
    lock = FileLock(folder / ".dstt.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"{folder}: another dstt process is using this folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot lock this folder: {error.strerror}") from None
    try:
        remove_drafts(folder)
        remove_drafts(folder / "figures")
        yield
    finally:
        lock.release()


def clear(folder: Path) -> None:
    """Remove a study's files, and no others."""
    _remove(folder, (store.FILE_NAME, f"{store.FILE_NAME}-journal", COMPARISON, *_REPORT_FILES))


def publish(folder: Path, files: Mapping[str, bytes], config: StudyConfig) -> None:
    """Write a report, and remove what is left of an earlier one that no longer applies."""
    changed = _manifest_config(folder) not in (None, config.as_dict())
    write_files({folder / name: data for name, data in files.items()})
    if changed:
        _remove(folder, (name for name in _REPORT_FILES if name not in files))
        if (folder / COMPARISON).exists():
            log.warning("%s is from other settings; `dstt compare` renews it.", folder / COMPARISON)


def manifest_bytes(config: StudyConfig, facts: Mapping[str, Any]) -> bytes:
    """The resolved config, the versions and the machine, with these facts about the run."""
    versions = {"dstt": __version__, "python": platform.python_version()}
    manifest = {
        "format": MANIFEST_FORMAT,
        "config": config.as_dict(),
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "machine": {
            "system": platform.system(),
            "architecture": platform.machine(),
            "cores": os.cpu_count(),
        },
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        **facts,
    }
    return (json.dumps(manifest, indent=2) + "\n").encode()


def reported_budget(folder: Path) -> Budget | None:
    """The budget of the tables now in the folder, which `report` may have changed."""
    with contextlib.suppress(InputError, TypeError, KeyError):
        return as_budget(_manifest_config(folder)["budget"], "budget")
    return None


def _manifest_config(folder: Path) -> Any:
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        return json.loads((folder / MANIFEST).read_bytes())["config"]
    return None


def _remove(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        try:
            (folder / name).unlink()
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            raise WriteError(f"{folder / name}: could not remove it: {error.strerror}") from None
