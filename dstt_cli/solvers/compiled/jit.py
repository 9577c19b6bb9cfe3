"""Kernels: functions that Numba compiles, or loads from the cache, when they are first needed.

Numba itself takes half a second to import, so this module imports it only then.
"""

import logging
import os
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

from dstt_cli.model.errors import InputError
from dstt_cli.solvers.compiled.cache import folder_for

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger(__name__)

KERNELS: dict[tuple[str, str], "Kernel"] = {}
"""Every kernel whose module has been imported, by its `key`."""


class Kernel:
    """A compiled entry point with one signature. It releases the GIL, and may call other kernels.

    A kernel that allocates nothing is compiled without reference counts, which would otherwise
    be updated for every array that an inlined step receives. One that uses
    Python objects keeps the GIL, and is called through `entry_point`.
    """

    def __init__(
        self, function: Callable[..., Any], signature: str, allocates: bool, uses_objects: bool
    ) -> None:
        self.interpreted = function
        """The function as plain Python, which runs only if it uses no intrinsics."""
        self.key = function.__module__, f"{function.__qualname__}{signature}"
        self._signature = signature
        self._options = {"nogil": not uses_objects, "error_model": "numpy", "_nrt": allocates}
        self._compiled: Any = None
        KERNELS[self.key] = self

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.load())(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """What Numba asks for when it meets this kernel inside another."""
        return self.load()._numba_type_

    @cached_property
    def folder(self) -> Path | None:
        """Its own folder in the cache, so that two processes never write one index."""
        return folder_for(Path(self.interpreted.__code__.co_filename), self.key[1])

    @property
    def loaded(self) -> bool:
        """Whether it can be called at once."""
        return self._compiled is not None

    @property
    def needs_compiling(self) -> bool:
        """A quick guess, made without Numba. A wrong one costs only time."""
        if self.loaded or self.folder is None:
            return not self.loaded
        try:
            edited = Path(self.interpreted.__code__.co_filename).stat().st_mtime
            return not any(file.stat().st_mtime >= edited for file in self.folder.glob("*/*.nbc"))
        except OSError:
            return True

    def load(self) -> Any:
        """Load it from the cache, or else compile it. Returns Numba's dispatcher."""
        numba = _numba()
        with numba.core.compiler_lock.global_compiler_lock:
            if self._compiled is None:
                self._compiled = self._build(numba)
        return self._compiled

    def entry_point(self) -> Callable[..., Any]:
        """The compiled function itself. It saves the dispatcher's time, and checks no types."""
        compiled = self.load()
        return cast(Callable[..., Any], compiled.get_overload(compiled.signatures[0]))

    def _build(self, numba: Any) -> Any:
        # Numba reads this setting once, as caching is turned on for a function.
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self.folder or "")
        try:
            compiled = numba.njit(cache=self.folder is not None, **self._options)(self.interpreted)
        finally:
            numba.config.CACHE_DIR = usual
        try:
            compiled.compile(self._signature)
        except numba.core.errors.NumbaError:
            raise
        except Exception:
            # A full disk or a damaged cache file must cost time, not the run.
            broken, compiled._cache = compiled._cache, numba.core.caching.NullCache()
            compiled.compile(self._signature)
            for file in Path(broken.cache_path or os.devnull).glob("*.nb[ic]"):
                file.unlink(missing_ok=True)
        compiled.disable_compile()
        return compiled


def kernel(
    signature: str, allocates: bool = True, uses_objects: bool = False
) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a function a Kernel."""
    return lambda function: Kernel(function, signature, allocates, uses_objects)


def inlined(function: F) -> F:
    """A step of a kernel, compiled into each of its callers."""
    return cast(F, _numba().njit(forceinline=True, error_model="numpy")(function))


def subroutine(function: F) -> F:
    """A step that allocates nothing, compiled apart for whatever types its callers pass."""
    return cast(F, _numba().njit(nogil=True, error_model="numpy", _nrt=False)(function))


@cache
def _numba() -> Any:
    import numba

    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but dstt's kernels use vector instructions that only run "
            "compiled. Unset it, and start Python again"
        )
    return numba
