"""Keyword arguments for a user's function. They are Python literals: parsed, and never run."""

import ast
import inspect
import keyword
import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from dstt_cli.model.errors import FieldError, InputError, in_file, quoted, suggestion
from dstt_cli.model.names import first_repeat
from dstt_cli.model.tasks import as_list

Keywords = Mapping[str, object]
GivenVary = str | Iterable[str] | Mapping[str, Iterable[object]]

# What `ast.parse` and `ast.literal_eval` raise for text that they cannot take.
_UNREADABLE = (SyntaxError, ValueError, TypeError, MemoryError, RecursionError)
_LITERALS = "a finite number, text in quotes, True, False, None, or a list, tuple or dict of those"


def keywords_text(keywords: Keywords) -> str:
    """Such as `heat=0.5, order='random'`."""
    return ", ".join(f"{key}={value!r}" for key, value in keywords.items())


def is_word(text: str) -> bool:
    """Whether text needs no quotes in `--vary`, such as `first-fit` or `2opt`."""
    bare = text.replace("-", "").replace("_", "")
    return bare.isalnum() and not bare.isdigit()


def read_keywords(text: str) -> dict[str, object]:
    """The keywords of text such as `(heat=0.5, order='random')`."""
    malformed = InputError(f"expected keywords such as (heat=0.5, steps=3), not {quoted(text)}")
    source = f"function{text}"
    try:
        call = ast.parse(source, mode="eval").body
    except _UNREADABLE:
        raise malformed from None
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name) or call.args:
        raise malformed
    keywords = {}
    for each in call.keywords:
        if each.arg is None:
            raise malformed
        if each.arg in keywords:
            raise FieldError("it is given twice", each.arg)
        try:
            value = ast.literal_eval(each.value)
        except _UNREADABLE:
            written = quoted(ast.get_source_segment(source, each.value))
            raise FieldError(f"expected {_LITERALS}, not {written}", each.arg) from None
        keywords[each.arg] = _plain(value, each.arg)
    return keywords


def read_vary(given: GivenVary) -> dict[str, list[object]]:
    """The values of each key, from a mapping or from text such as `heat=0.1,0.5`."""
    vary: dict[str, list[object]] = {}
    with in_file("vary"):
        if isinstance(given, Mapping):
            listings = [(key, as_list(values, str(key))) for key, values in given.items()]
        else:
            flags = [given] if isinstance(given, str) else as_list(given)
            listings = [_read_flag(flag) for flag in flags]
        if not listings:
            raise InputError("expected at least one KEY=V1,V2")
        for key, values in listings:
            if not isinstance(key, str) or not key.isidentifier() or keyword.iskeyword(key):
                raise InputError(f"{quoted(key)} cannot be the name of a keyword argument")
            vary.setdefault(key, []).extend(_plain(value, key) for value in values)
        for key, values in vary.items():
            if not values:
                raise FieldError("expected at least one value", key)
            repeated = first_repeat([repr(value) for value in values])
            if repeated is not None:
                raise FieldError(f"{quoted(values[repeated])} is given twice", key)
    return vary


def _read_flag(flag: object) -> tuple[str, list[object]]:
    key, _, listing = str(flag).partition("=")
    texts = _split_at_commas(listing)
    if not isinstance(flag, str) or not all(texts):
        raise InputError(f"expected KEY=V1,V2, not {quoted(flag)}")
    return key.strip(), [_read_value(text, key) for text in texts]


def _split_at_commas(listing: str) -> list[str]:
    """A comma between brackets or quotes is part of its value."""
    source = f"[{listing}]"
    try:
        items = ast.parse(source, mode="eval").body
    except _UNREADABLE:
        items = None
    if isinstance(items, ast.List) and items.elts:
        return [str(ast.get_source_segment(source, item)) for item in items.elts]
    return [text.strip() for text in listing.split(",")]


def _read_value(text: str, key: str) -> object:
    """A literal, or else a word, which needs no quotes because a shell would remove them."""
    if text in ("true", "false"):
        return text == "true"
    try:
        return ast.literal_eval(text)
    except _UNREADABLE:
        if is_word(text):
            return text
        raise FieldError(f"expected a word or {_LITERALS}, not {quoted(text)}", key) from None


def _plain(value: object, key: str) -> object:
    """The value in Python's own types. Its `repr` is then the same everywhere, and reads back."""
    if isinstance(value, np.floating):
        value = float(str(value))  # Through text, a float32 of 0.1 is 0.1.
    elif isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if type(value) is list or type(value) is tuple:
        return type(value)(_plain(item, key) for item in value)
    if type(value) is dict:
        return {_plain(name, key): _plain(item, key) for name, item in value.items()}
    is_finite_float = type(value) is float and math.isfinite(value)
    if is_finite_float or value is None or type(value) in (bool, int, str):
        return value
    raise FieldError(f"expected {_LITERALS}, not {quoted(value)}", key)


def why_not_callable(function: Callable[..., object], keywords: Keywords) -> str | None:
    """Why a function cannot be called with a run and these keywords, if its signature shows it."""
    try:
        own = inspect.signature(function, follow_wrapped=False)
        # A decorator's `**keywords` go to the function that it wraps.
        wrapped = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    parameters = [*list(own.parameters.values())[1:], *list(wrapped.parameters.values())[1:]]
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    if not (_takes_any_keyword(own) and _takes_any_keyword(wrapped)):
        for key in keywords:
            if key not in named:
                return f"it has no keyword {key!r}; {suggestion(key, dict.fromkeys(named))}"
    try:
        own.bind("the run", **keywords)
    except TypeError as error:
        return f"it cannot be called with a run and these keywords: {error}"
    return None


def _takes_any_keyword(signature: inspect.Signature) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
