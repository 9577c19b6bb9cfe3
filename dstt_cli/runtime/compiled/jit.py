"""Kernels: functions that Numba compiles, or loads from the cache, when they are first needed.

A kernel's signature comes from the annotations of its parameters, as `signatures.py` describes.
Numba takes half a second to import, so declaring a kernel does not import it.
"""

from collections.abc import Callable, Mapping
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar, cast

from dstt_cli.model.errors import InputError
from dstt_cli.runtime.compiled.cache import CachedKernel, digest_of_sources, folder
from dstt_cli.runtime.compiled.signatures import argument_types

P = ParamSpec("P")
R = TypeVar("R")

KERNELS: dict[tuple[str, str], "Kernel"] = {}
"""Every kernel whose module has been imported, by its `key`."""


class Kernel:
    """A compiled entry point with one signature. It may call other kernels."""

    def __init__(
        self,
        function: Callable[..., object],
        allocates: bool,
        releases_gil: bool,
        variant: Mapping[str, object],
    ) -> None:
        self._function = function
        self._variant = variant
        self._options = {"nogil": releases_gil, "error_model": "numpy", "_nrt": allocates}
        self._dispatcher: Any = None
        # Read now: the files may be upgraded while this process still runs what it has imported.
        self._sources = digest_of_sources(Path(function.__code__.co_filename))
        self.key = function.__module__, f"{function.__qualname__}{variant or ''}"
        """Its module and its name there, by which another process can find it."""
        KERNELS[self.key] = self

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self.load())(*arguments)

    @property
    def _numba_type_(self) -> object:
        """What Numba asks for when it meets this kernel inside another."""
        return self.load()._numba_type_

    @cached_property
    def cached(self) -> CachedKernel | None:
        """Its file in the cache, which need not exist yet; None if there can be no cache."""
        where = folder()
        if where is None:
            return None
        digest = sha256(self._sources + repr(self.key).encode()).hexdigest()[:16]
        return CachedKernel(where / f"{self._function.__name__}-{digest}.kernel")

    @property
    def loaded(self) -> bool:
        """Whether it can be called at once."""
        return self._dispatcher is not None

    @property
    def needs_compiling(self) -> bool:
        """Whether loading it would take seconds, since the cache has no sound copy."""
        return not self.loaded and (self.cached is None or self.cached.read() is None)

    def load(self) -> Any:
        """Load it from the cache, or else compile it. Returns Numba's dispatcher."""
        numba = _numba()
        with numba.core.compiler_lock.global_compiler_lock:
            if self._dispatcher is None:
                dispatcher = numba.njit(**self._options)(self._function)
                if self.cached:
                    dispatcher._cache = self.cached
                dispatcher.compile(argument_types(self._function, self._variant))
                dispatcher.disable_compile()
                self._dispatcher = dispatcher
        return self._dispatcher

    def entry_point(self) -> Callable[..., Any]:
        """The compiled function itself. It saves the dispatcher's time, and checks no types."""
        compiled = self.load()
        return cast(Callable[..., Any], compiled.get_overload(compiled.signatures[0]))


class TypedKernel(Kernel, Generic[P, R]):
    """A kernel whose calls are type-checked against the function that it was made from."""

    if TYPE_CHECKING:

        def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> R: ...

    @property
    def interpreted(self) -> Callable[P, R]:
        """The function as plain Python, which runs only if it uses no intrinsics."""
        return cast(Callable[P, R], self._function)


def kernel(
    *,
    allocates: bool = True,
    releases_gil: bool = True,
    **variant: object,
) -> Callable[[Callable[P, R]], TypedKernel[P, R]]:
    """Make a function a kernel.

    Args:
        allocates: False compiles it without reference counts, which would otherwise be updated
            for every array that an inlined step receives. It can then create no array.
        releases_gil: False keeps other threads out while it runs.
        variant: Types that replace the annotations of the parameters that they name, so that one
            function can be compiled for several.
    """
    return lambda function: TypedKernel(function, allocates, releases_gil, variant)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A step of a kernel, compiled into each of its callers."""
    return cast(Callable[P, R], _numba().njit(forceinline=True, error_model="numpy")(function))


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """A step that allocates nothing, compiled apart for whatever types its callers pass."""
    compile_lazily = _numba().njit(nogil=True, error_model="numpy", _nrt=False)
    return cast(Callable[P, R], compile_lazily(function))


@cache
def _numba() -> ModuleType:
    import numba

    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but dstt's kernels use vector instructions that only run "
            "compiled. Unset it, and start Python again"
        )
    return cast(ModuleType, numba)
