"""JSON and TOML, parsed within limits and with errors that name the line."""

import json
import re
import tomllib
from itertools import accumulate, islice
from typing import Any

from dstt_cli.model.errors import InputError, quoted
from dstt_cli.model.limits import MAX_CELLS, MAX_NESTING, MAX_ROWS

_MAX_CONTAINERS = 2 * MAX_ROWS
_MAX_VALUES = MAX_CELLS + 8 * MAX_ROWS
_DETAILS = "details"
_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_STRINGS = re.compile(_STRING, re.DOTALL)
_KEYS_AND_BRACES = re.compile(rf"({_STRING})(\s*:)?|[{{}}]", re.DOTALL)


class _RepeatedKey(Exception):
    pass


def parse_json(text: str, name: str) -> object:
    """The document. A repeated key is an error.

    Keys are put in lower case, except those in `details`, which are the user's own headers.
    """
    _require_modest(_STRINGS.sub("", text), name)
    to_lower: dict[int, dict[str, object]] = {}
    ordinary: set[str] = set()

    def as_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
        # The parser finishes an object before it tells which key the object stands under.
        if len(found := dict(pairs)) < len(pairs):
            raise _RepeatedKey
        for key in found.keys() - ordinary:
            if (plain := key.strip().lower()) != key:
                to_lower[id(found)] = found
            if plain == _DETAILS:
                to_lower.pop(id(found[key]), None)
            elif plain == key:
                ordinary.add(key)
        return found

    try:
        document = json.loads(text, object_pairs_hook=as_object)
        for found in to_lower.values():
            lowered = _unique_keys(list(found.items()))
            found.clear()
            found.update(lowered)
        return document
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg.removesuffix(' at')}") from None
    except _RepeatedKey:
        line, key = _first_repeated_key(text)
        raise InputError(f"{name}, line {line}: the key {quoted(key)} is repeated") from None
    except ValueError:
        raise InputError(f"{name}: a number has thousands of digits") from None


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The document, with its top-level keys in lower case."""
    bare = _STRINGS.sub("", re.sub("#.*", "", text))
    _require_modest(bare, name)
    if re.search(rf"(?:\.[^.\n,=]*+){{{MAX_NESTING}}}", bare):
        raise InputError(f"{name}: keys are nested too deeply; the limit is {MAX_NESTING} levels")
    try:
        return _unique_keys(list(tomllib.loads(text + "\n").items()))
    except _RepeatedKey as repeat:
        raise InputError(f"{name}: the key {quoted(repeat.args[0])} is repeated") from None
    except (ValueError, RecursionError) as error:
        cause = str(error).replace("Cannot overwrite a value", "a key is repeated")
        raise InputError(f"{name}: not valid TOML: {cause}") from None


def require_format(document: dict[str, object], known: int, name: str) -> None:
    """Take the version out of a document, refusing one that this release does not know."""
    version = document.pop("format", known)
    if isinstance(version, bool) or version not in range(1, known + 1):
        newer = isinstance(version, int) and version > known
        cause = "needs a newer dstt" if newer else "is not a version"
        raise InputError(f"{name}: format {quoted(version)} {cause}; this one reads format {known}")


def _require_modest(bare: str, name: str) -> None:
    """Refuse, before parsing, a document that would take far more memory than its size."""
    brackets = islice(re.finditer(r"[][{}]", bare), 2 * _MAX_CONTAINERS)
    if (
        max(accumulate(1 if found[0] in "[{" else -1 for found in brackets), default=0)
        > MAX_NESTING
    ):
        raise InputError(f"{name}: nested too deeply; the limit is {MAX_NESTING} levels")
    if bare.count("[") + bare.count("{") > _MAX_CONTAINERS or bare.count(",") > _MAX_VALUES:
        limit = f"{_MAX_CONTAINERS:,} lists and objects, and {_MAX_VALUES:,} values"
        raise InputError(f"{name}: too many items; the limit is {limit}")


def _unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found = {}
    for key, value in pairs:
        if (plain := key.strip().lower()) in found:
            raise _RepeatedKey(plain)
        found[plain] = value
    return found


def _first_repeated_key(text: str) -> tuple[int, str]:
    """The parser does not say where it is, so find the place again."""
    open_objects: list[tuple[str, set[str]]] = []
    key, after_key = "", 0
    for token in _KEYS_AND_BRACES.finditer(text):
        if token[0] == "{":
            # An object in a list does not stand directly under the list's key.
            is_value = text[after_key : token.start()].isspace() or after_key == token.start()
            open_objects.append((key if is_value else "", set()))
        elif token[0] == "}":
            open_objects.pop()
        elif token[2]:
            under, seen = open_objects[-1]
            key, after_key = json.loads(token[1]), token.end()
            if (key := key if under == _DETAILS else key.strip().lower()) in seen:
                return text.count("\n", 0, token.start()) + 1, key
            seen.add(key)
    raise AssertionError("the parser met a repeated key")
