"""A function of this Python session, with all that it refers to, as bytes for a worker process."""

import functools
import io
import linecache
import marshal
import pickle
import random
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from types import CodeType
from typing import Any

import cloudpickle
import numpy as np

from dstt_cli.model.errors import InputError
from dstt_cli.study.comparison.own.modules import is_own

_CACHED_FUNCTION = type(functools.cache(len))


@dataclass(frozen=True)
class Pickled:
    """Each load gives a new copy of the function, with its globals as they were when pickled."""

    module: str
    data: bytes
    lines: dict[str, list[str]]
    """By file or notebook cell: the source, for tracebacks."""

    def load(self) -> Any:
        """The function."""
        for file, lines in self.lines.items():
            linecache.cache[file] = 0, None, lines, file
        return pickle.loads(self.data)


def pickled(function: object) -> Pickled:
    """The function with the user's modules by value, so that a worker needs no copy of them."""
    with suppress(Exception), ExitStack() as undo:
        already = cloudpickle.list_registry_pickle_by_value()
        for name, module in list(sys.modules.items()):
            if is_own(module) and module.__name__ == name and name not in already:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return _dump(function)
    try:
        # A module that holds an open file or a lock can still be imported by name.
        return _dump(function)
    except Exception as error:
        raise InputError(
            f"it cannot be sent to a worker process ({error}). Make that object inside the "
            "function, or put the function in a file and give 'FILE.py:FUNCTION'"
        ) from None


def _dump(function: object) -> Pickled:
    (pickler := _Pickler(data := io.BytesIO())).dump(function)
    lines = {file: linecache.getlines(file) for file in pickler.files}
    return Pickled(str(getattr(function, "__module__", "")), data.getvalue(), lines)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.files: set[str] = set()

    def reducer_override(self, obj: Any) -> Any:
        # After `from random import randrange`, a copy of the generator would escape the run's seed.
        for library in ("random", "numpy"):
            if obj is _global_generator(library):
                return _global_generator, (library,)
        # These are otherwise sent by name, and a worker has no notebook to look that up in.
        if isinstance(obj, _CACHED_FUNCTION) and _goes_by_value(obj):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        # cloudpickle's own way drops the name of the file, which a traceback needs.
        if isinstance(obj, CodeType):
            self.files.add(obj.co_filename)
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def _goes_by_value(function: Any) -> bool:
    module = sys.modules.get(function.__module__)
    return module is None or function.__module__ == "__main__" or is_own(module)


def _global_generator(library: str) -> object:
    return vars(random)["_inst"] if library == "random" else vars(np.random.mtrand)["_rand"]


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
