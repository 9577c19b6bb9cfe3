"""Where compiled kernels are kept, under names that change whenever their sources do.

Numba watches only the file in which a kernel is written. A kernel also freezes the constants and
inlined steps that it imports, so its folder is named for every file that its module imports.
"""

import logging
import os
import re
import tempfile
from collections.abc import Iterator
from functools import cache
from hashlib import blake2b
from pathlib import Path

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[2]
# Imports inside functions are indented, and cannot reach a kernel.
_IMPORT = re.compile(
    rb"(?m)^(?:from dstt_cli\.([\w.]+) import (\([^)]*\)|.*)|import dstt_cli\.(\S+))"
)


def folder_for(source: Path, variant: str) -> Path | None:
    """The folder of one variant of a kernel written in this file; None if none is writable."""
    if (base := _base()) is None:
        return None
    digest = blake2b(os.fsencode(source) + variant.encode(), digest_size=8)
    for file in sorted(sources_of(source)):
        digest.update(_text(file))
    return base / digest.hexdigest()


def sources_of(source: Path) -> set[Path]:
    """The file, and every file of ours that it imports, directly or through others."""
    found, waiting = {source}, [source]
    while waiting:
        for file in _imported_by(waiting.pop()) - found:
            found.add(file)
            waiting.append(file)
    return found


@cache
def _text(file: Path) -> bytes:
    return file.read_bytes()


@cache
def _imported_by(file: Path) -> set[Path]:
    paths = []
    for module, names, whole_module in _IMPORT.findall(_text(file)):
        path = _PACKAGE.joinpath(*(module or whole_module).decode().split("."))
        paths += [path, path / "__init__", *(path / n for n in re.findall(r"\w+", names.decode()))]
    return {file for path in paths if (file := path.with_suffix(".py")).is_file()}


@cache
def _base() -> Path | None:
    for base in _candidates():
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else made is not to be trusted.
            if hasattr(os, "getuid") and base.stat().st_uid != os.getuid():
                continue
            # Not `tempfile`, which on Windows retries almost for ever where it may not write.
            (probe := base / f".probe-{os.urandom(8).hex()}").touch()
            probe.unlink()
        except OSError:
            continue
        return base
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "dstt")
    try:
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "dstt")
    except RuntimeError:
        log.debug("There is no home folder")
    try:
        yield Path(tempfile.gettempdir(), f"dstt-{os.getuid() if hasattr(os, 'getuid') else 0}")
    except OSError:
        log.debug("There is no temporary folder")
