"""Compiling kernels with Numba, and keeping them in a cache that cannot go stale."""

import logging
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger(__name__)

compile_seconds = 0.0
"""Time spent compiling in this process, which does not count against a time limit."""


def inlined(function: F) -> F:
    """A step of a kernel, compiled into each of its callers."""
    return cast(F, numba.njit(forceinline=True, error_model="numpy")(function))


def kernel(*signatures: str, allocates: bool = True) -> Callable[[F], F]:
    """A compiled entry point that releases the GIL. It is built or loaded as its module loads.

    A kernel that allocates nothing is compiled without reference counts, which would otherwise
    be updated for every array that an inlined step receives.
    """

    @numba.core.compiler_lock.global_compiler_lock  # type: ignore[untyped-decorator]
    def build(function: F) -> F:
        global compile_seconds
        folder = _cache_folder()
        # Numba reads this setting once, as caching is turned on for a function.
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
        try:
            options = {"nogil": True, "error_model": "numpy", "_nrt": allocates}
            compiled = numba.njit(cache=folder is not None, **options)(function)
        finally:
            numba.config.CACHE_DIR = usual
        if numba.config.DISABLE_JIT:
            return function
        before = time.monotonic()
        with numba.core.event.install_listener("numba:compile", _Announcer()):
            for signature in signatures:
                _compile(compiled, signature)
        if compiled.stats.cache_misses:
            compile_seconds += time.monotonic() - before
        compiled.disable_compile()
        return cast(F, compiled)

    return cast("Callable[[F], F]", build)


def _compile(compiled: Any, signature: str) -> None:
    try:
        compiled.compile(signature)
    except numba.core.errors.NumbaError:
        raise
    except Exception:
        # A full disk or a damaged cache file must cost time, not the run.
        broken, compiled._cache = compiled._cache, numba.core.caching.NullCache()
        compiled.compile(signature)
        for file in Path(broken.cache_path or os.devnull).glob(f"*{compiled.__name__}-*"):
            file.unlink(missing_ok=True)


class _Announcer(numba.core.event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, event: object) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            later = "later runs skip this" if _cache_folder() else "no folder to cache them in"
            log.info("Compiling the solver kernels (%s)...", later)

    def on_end(self, event: object) -> None:
        pass


@cache
def _cache_folder() -> Path | None:
    """A writable folder named for all kernel sources: Numba itself watches one file a kernel."""
    digest = blake2b(digest_size=8)
    for source in sorted(Path(__file__).parent.parent.rglob("*.py")):
        if b"compiled.jit" in (text := source.read_bytes()):
            digest.update(text)
    for base in _cache_bases():
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else made is not to be trusted.
            if hasattr(os, "getuid") and base.stat().st_uid != os.getuid():
                continue
            folder = base / digest.hexdigest()
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_bases() -> Iterator[Path]:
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
