"""The methods that a user names or passes, each with a name for its rows."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from dstt_cli.model.errors import FieldError, InputError, in_file, quoted
from dstt_cli.model.fields.names import as_name, one_line
from dstt_cli.model.fields.records import as_list
from dstt_cli.study.comparison.own.pickling import Pickled, pickled
from dstt_cli.study.comparison.own.sources import Sources, file_sources, module_sources

GivenMethod = str | Callable[[Any], object]
GivenMethods = GivenMethod | Iterable[GivenMethod] | Mapping[str, GivenMethod] | None

_FORMS = "FILE.py:FUNCTION or MODULE:FUNCTION"


@dataclass(frozen=True)
class OwnMethod:
    """A user's function, fit to be sent to a worker."""

    name: str
    """What its rows are called; no other method of the comparison has it."""
    function_name: str
    """What its seeds depend on, so that they are the same in any company."""
    origin: str
    code: Sources | Pickled


def own_methods(given: GivenMethods, is_built_in: Callable[[str], bool]) -> list[OwnMethod]:
    """One method or several; a mapping names them. None of their code is run."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        named = ((one_line(as_name(name, "methods")), each) for name, each in given.items())
        methods = [replace(_method(each), name=name, function_name=name) for name, each in named]
    else:
        several = [given] if isinstance(given, str) or callable(given) else given
        methods = [_method(each) for each in as_list(several, "methods")]
    counts, seen = Counter(method.name for method in methods), Counter[str]()
    for k, method in enumerate(methods):
        name = method.name
        if counts[name] > 1 or is_built_in(name):
            name = f"{name} ({method.origin})"
        seen[name] += 1
        methods[k] = replace(method, name=f"{name} {seen[name]}" if seen[name] > 1 else name)
    return methods


def _method(given: object) -> OwnMethod:
    if isinstance(given, str):
        with in_file(f"method {given}"):
            return _named(given)
    if not callable(given):
        raise FieldError(f"expected a function, {_FORMS}, not {quoted(given)}", "methods")
    inner: object = given
    while isinstance(inner, functools.partial):
        inner = inner.func
    name = one_line(str(getattr(inner, "__name__", type(inner).__name__))).strip("<>")
    with in_file(f"method {name}"):
        return OwnMethod(name, name, "own", pickled(given))


def _named(text: str) -> OwnMethod:
    place, _, function = text.rpartition(":")
    if not place or "\0" in place or not _is_dotted(function):
        raise InputError(f"expected {_FORMS}, such as mine.py:climb")
    if place.lower().endswith(".py"):
        code = file_sources(place, function)
    elif _is_dotted(place):
        code = module_sources(place, function)
    else:
        raise InputError(f"{quoted(place)} is neither a .py file nor the name of a module")
    name = function.rpartition(".")[2]
    return OwnMethod(name, name, one_line(place.encode(errors="replace").decode()), code)


def _is_dotted(name: str) -> bool:
    return all(part.isidentifier() for part in name.split("."))
