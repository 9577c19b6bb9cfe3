"""The cache of compiled kernels: one file for each, named for all that its code depends on.

Numba's own cache watches only the date of the file in which a kernel is written, and runs whatever
it finds. A kernel also freezes the constants and steps that it imports, so here its name is a
digest of every source that its module imports. Its folder is named for the processor and for the
versions of Python and Numba, and a checksum guards its contents. No path enters a name, so all
installations of one release share their kernels.
"""

import contextlib
import logging
import os
import pickle
import re
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[2]
# Imports inside functions are indented, and cannot reach a kernel.
_IMPORT = re.compile(rb"\n(?:from dstt_cli\.([\w.]+) import (\([^)]*\)|.*)|import dstt_cli\.(\S+))")
_CHECKSUM_BYTES = 32
# Numba's other settings may change the code that it generates.
_HARMLESS_SETTINGS = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_DISABLE_JIT"}


class CachedKernel:
    """One kernel's file. A Numba dispatcher uses this object in place of its own cache."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.cache_path = str(path.parent)

    def read(self) -> bytes | None:
        """What was stored, or None if the file is missing or damaged."""
        try:
            stored = self.path.read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return payload if checksum == self._checksum(payload) else None

    def load_overload(self, signature: object, context: Any) -> object:
        """Numba's compiled function, or None to have it compiled."""
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        payload = self.read()
        if payload is None:
            return None
        # Compiled code needs only Numba's runtime. Numba's own cache would also load the whole
        # compiler and SciPy's linear algebra, which takes ten times as long.
        rtsys.initialize(context)
        target, parts = pickle.loads(payload)
        # Numba also takes a processor's name from a settings file, which the folder's name misses.
        if target != context.codegen().magic_tuple():
            return None
        return CompileResult._rebuild(context, *parts)

    def save_overload(self, signature: object, compiled: Any) -> None:
        """Store a compiled function, whole or not at all. A full disk costs only time."""
        from numba.core.serialize import dumps

        payload = dumps((compiled.codegen.magic_tuple(), compiled._reduce()))
        # Such code holds an address in this process, or needs one that the runtime does not give.
        if compiled.library.has_dynamic_globals or b"_numba_hashsecret" in payload:
            return
        draft = self.path.with_suffix(f".{os.urandom(8).hex()}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(self._checksum(payload) + payload)
            draft.replace(self.path)
        except OSError as error:
            log.debug("Cannot write %s: %s", self.path, error)
            with contextlib.suppress(OSError):
                draft.unlink()

    def _checksum(self, payload: bytes) -> bytes:
        return sha256(f"{self.path.parent.name}/{self.path.name}".encode() + payload).digest()


@cache
def digest_of_sources(source: Path) -> bytes:
    """A digest of the text of a file and of every file of ours that it imports."""
    digests = sorted(sha256(_text(file)).digest() for file in sources_of(source))
    return sha256(b"".join(digests)).digest()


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
    files: set[Path] = set()
    for module, names, whole_module in _IMPORT.findall(b"\n" + _text(file)):
        path = _PACKAGE.joinpath(*(module or whole_module).decode().split("."))
        if path.is_dir():
            stems = ["__init__", *re.findall(r"\w+", names.decode())]
            candidates = (path / f"{stem}.py" for stem in stems)
            files.update(filter(Path.is_file, candidates))
        else:
            files.add(path.with_suffix(".py"))
    return files


@cache
def folder() -> Path | None:
    """Where this processor's and this Python's kernels are kept; None if nowhere is writable."""
    for base in _candidates():
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else made is not to be trusted.
            if hasattr(os, "getuid") and base.stat().st_uid != os.getuid():
                continue
            # Not `tempfile`, which on Windows retries almost for ever where it may not write.
            probe = base / f".probe-{os.urandom(8).hex()}"
            probe.touch()
            probe.unlink()
        except OSError:
            continue
        return base / _name_of_target()
    return None


def _candidates() -> Iterator[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        yield Path(chosen, "dstt")
    try:
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "dstt")
    except RuntimeError:
        log.debug("There is no home folder")
    try:
        yield Path(tempfile.gettempdir(), f"dstt-{os.getuid() if hasattr(os, 'getuid') else 0}")
    except OSError:
        log.debug("There is no temporary folder")


def _name_of_target() -> str:
    """A name for the processor, Python and the compiler, found without importing Numba."""
    import llvmlite.binding as llvm
    from llvmlite import __version__ as llvmlite_version

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system.
        features = ""
    numba = find_spec("numba")
    assert numba and numba.origin
    settings = [
        setting
        for setting in sorted(os.environ.items())
        if setting[0].startswith("NUMBA_") and setting[0] not in _HARMLESS_SETTINGS
    ]
    facts = (
        (llvm.get_process_triple(), llvm.get_host_cpu_name(), features),
        (sys.version_info[:2], sysconfig.get_config_var("EXT_SUFFIX")),
        (_text(Path(numba.origin).with_name("_version.py")), llvmlite_version, np.__version__),
        settings,
    )
    return f"{sys.implementation.cache_tag}-{sha256(repr(facts).encode()).hexdigest()[:16]}"
