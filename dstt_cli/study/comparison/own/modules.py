"""Which modules are the user's own code, and importing those for one run only."""

import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[3]


@cache
def is_library(file: str) -> bool:
    """Whether a file belongs to Python, to dstt or to an installed package."""
    path, homes = Path(file).resolve(), (sysconfig.get_path("stdlib"), _PACKAGE)
    installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return installed or any(path.is_relative_to(Path(str(home)).resolve()) for home in homes)


def is_own(module: object) -> bool:
    """Whether a module is Python source of the user's."""
    return (source := _source_of(module)) != "" and not is_library(source)


def _source_of(module: object) -> str:
    """A module's .py file, or the folder of a package that has none; otherwise empty."""
    # Not with getattr, which would make a lazy module load.
    names = getattr(module, "__dict__", {})
    if isinstance(file := names.get("__file__"), str):
        return file if file.endswith(".py") else ""
    with suppress(KeyError, TypeError):
        return str(next(iter(names["__path__"]), ""))
    return ""


@contextmanager
def passing_imports(package: str) -> Iterator[None]:
    """Forget afterwards the modules of the user and of this package, with all that they hold.

    What a run left in them would otherwise reach whichever run came next in this process.
    """
    before, folder = set(sys.modules), Path.cwd()
    path, finders = sys.path.copy(), sys.meta_path.copy()
    try:
        yield
    finally:
        sys.path[:], sys.meta_path[:] = path, finders
        with suppress(OSError):
            os.chdir(folder)
        for name in sys.modules.keys() - before:
            source = _source_of(sys.modules[name])
            if source and (name.partition(".")[0] == package or not is_library(source)):
                del sys.modules[name]
