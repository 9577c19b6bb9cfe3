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
_KEYS_AND_BRACES = re.compile(rf"(?P<string>{_STRING})(?P<colon>\s*:)?|[{{}}]", re.DOTALL)

_SLIPS = {
    r",\s*[]}]": "a comma may not follow the last item",
    r"//|/\*|#": "it cannot have comments",
    r"['‘’\u201c\u201d]": 'text needs straight double quotes, as in "49m"',
    r"\d\d?:\d\d|0\d|\d{4}-\d\d": 'a time needs quotes, as in "06:00"',
    r"True\b|False\b|None\b": "write true, false or null, in lower case",
    r"\w*[^\W\d]": 'keys and names need double quotes, as in "band": "49m"',
}
"""What people type by hand that is not JSON, each with what to tell them."""


class _RepeatedKey(Exception):
    pass


def parse_json(text: str, name: str) -> object:
    """The document. A repeated key is an error.

    Keys are put in lower case, except those in `details`, which are the user's own headers.
    """
    _require_modest(_STRINGS.sub("", text), name)
    objects = _Objects()
    try:
        document = json.loads(text, object_pairs_hook=objects.build)
        objects.lower_keys()
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {_syntax_cause(error)}") from None
    except _RepeatedKey:
        line, key = _first_repeated_key(text)
        raise InputError(f"{name}, line {line}: the key {quoted(key)} is repeated") from None
    except ValueError:
        raise InputError(f"{name}: a number has thousands of digits") from None
    return document


def _syntax_cause(error: json.JSONDecodeError) -> str:
    """The slip that stopped the parser, if it is a common one, or else the parser's own words."""
    before = error.doc[: error.pos]
    rest = error.doc[error.pos :]
    # The parser may have gone past the slip's beginning: the 0 of 06:00, or a last comma.
    if rest.startswith(("]", "}")):
        passed = "," if before.rstrip().endswith(",") else ""
    else:
        passed = before[len(before.rstrip("0123456789")) :]
    if error.msg.startswith(("Expecting", "Illegal trailing comma", "Extra data")):
        for pattern, cause in _SLIPS.items():
            if re.match(pattern, passed + rest[:100]):
                return cause
    return error.msg.removesuffix(" at")


class _Objects:
    """Builds a document's objects, and remembers those whose keys are not in lower case.

    The parser finishes an object before it tells which key the object stands under. So keys are
    lowered only at the end, when it is known which objects are `details`.
    """

    def __init__(self) -> None:
        self._to_lower: dict[int, dict[str, object]] = {}
        self._ordinary_keys: set[str] = set()
        """Keys that need nothing done. Nearly all are, and each is looked at only once."""

    def build(self, pairs: list[tuple[str, object]]) -> dict[str, object]:
        """The object with these keys and values."""
        built = dict(pairs)
        if len(built) < len(pairs):
            raise _RepeatedKey
        for key in built.keys() - self._ordinary_keys:
            lowered = _lowered(key)
            if lowered != key:
                self._to_lower[id(built)] = built
            if lowered == _DETAILS:
                self._to_lower.pop(id(built[key]), None)
            elif lowered == key:
                self._ordinary_keys.add(key)
        return built

    def lower_keys(self) -> None:
        """Put the keys in lower case, in place."""
        for built in self._to_lower.values():
            lowered = _with_lower_keys(built)
            built.clear()
            built.update(lowered)


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """The document, with its top-level keys in lower case."""
    bare = _STRINGS.sub("", re.sub("#.*", "", text))
    _require_modest(bare, name)
    if re.search(rf"(?:\.[^.\n,=]*+){{{MAX_NESTING}}}", bare):
        raise InputError(f"{name}: keys are nested too deeply; the limit is {MAX_NESTING} levels")
    try:
        return _with_lower_keys(tomllib.loads(text + "\n"))
    except _RepeatedKey as repeat:
        raise InputError(f"{name}: the key {quoted(repeat.args[0])} is repeated") from None
    except (ValueError, RecursionError) as error:
        cause = str(error).replace("Cannot overwrite a value", "a key is repeated")
        raise InputError(f"{name}: not valid TOML: {cause}") from None


def require_format(document: dict[str, object], known: int, name: str) -> None:
    """Take the version out of a document, refusing one that this release does not know."""
    version = document.pop("format", known)
    if isinstance(version, str) and version.isdecimal():
        raise InputError(f"{name}: format {quoted(version)} must be a number; drop the quotes")
    if isinstance(version, bool) or version not in range(1, known + 1):
        newer = isinstance(version, int) and version > known
        cause = "needs a newer dstt" if newer else "is not a version"
        raise InputError(f"{name}: format {quoted(version)} {cause}; this one reads format {known}")


def _require_modest(bare: str, name: str) -> None:
    """Refuse, before parsing, a document that would take far more memory than its size.

    `bare` is its text without the strings, in which brackets and commas mean nothing.
    """
    brackets = islice(re.finditer(r"[][{}]", bare), 2 * _MAX_CONTAINERS)
    depths = accumulate(1 if bracket[0] in "[{" else -1 for bracket in brackets)
    if max(depths, default=0) > MAX_NESTING:
        raise InputError(f"{name}: nested too deeply; the limit is {MAX_NESTING} levels")
    containers = bare.count("[") + bare.count("{")
    if containers > _MAX_CONTAINERS or bare.count(",") > _MAX_VALUES:
        limit = f"{_MAX_CONTAINERS:,} lists and objects, and {_MAX_VALUES:,} values"
        raise InputError(f"{name}: too many items; the limit is {limit}")


def _lowered(key: str) -> str:
    return key.strip().lower()


def _with_lower_keys(given: dict[str, object]) -> dict[str, object]:
    found = {}
    for key, value in given.items():
        lowered = _lowered(key)
        if lowered in found:
            raise _RepeatedKey(lowered)
        found[lowered] = value
    return found


def _first_repeated_key(text: str) -> tuple[int, str]:
    """The line and the key. The parser does not say where it is, so the text is scanned again."""
    # For each object that is open: the key that it stands under, and its own keys so far.
    open_objects: list[tuple[str, set[str]]] = []
    key = ""
    end_of_key = 0
    for token in _KEYS_AND_BRACES.finditer(text):
        if token[0] == "{":
            # An object in a list does not stand directly under the list's key.
            is_under_key = not text[end_of_key : token.start()].strip()
            open_objects.append((key if is_under_key else "", set()))
            end_of_key = token.start()
        elif token[0] == "}":
            open_objects.pop()
        elif token["colon"]:
            under, seen = open_objects[-1]
            key = json.loads(token["string"])
            if under != _DETAILS:
                key = _lowered(key)
            if key in seen:
                return text.count("\n", 0, token.start()) + 1, key
            seen.add(key)
            end_of_key = token.end()
    raise AssertionError("the parser met a repeated key")
