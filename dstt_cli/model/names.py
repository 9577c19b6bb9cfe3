"""Names of equipment, bands and tasks, and looking one up as a person would type it."""

import re
import unicodedata
from collections.abc import Container, Sequence
from functools import cached_property
from numbers import Real

from dstt_cli.model.errors import FieldError, quoted, suggestion
from dstt_cli.model.limits import MAX_NAME_LENGTH
from dstt_cli.model.validation import finite, whole

# Control characters, which a terminal would obey and a workbook cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_DASHES = str.maketrans("‐‑–—−〜", "-----~")  # noqa: RUF001


def as_name(value: object, *path: str | int) -> str:
    """`value` as a name; a number is named by its digits."""
    if not isinstance(value, str) and isinstance(value, Real) and not isinstance(value, bool):
        return str(value if isinstance(value, int) else finite(value, *path))
    if not isinstance(value, str) or not value.strip():
        raise FieldError(f"expected a name, not {quoted(value)}", *path)
    if len(value) > MAX_NAME_LENGTH:
        raise FieldError(f"a name may have at most {MAX_NAME_LENGTH} characters", *path)
    if _UNPRINTABLE.search(value):
        raise FieldError(f"the name {quoted(value)} holds a control character", *path)
    return str(value)


def as_text(value: object, *path: str | int) -> str:
    """`value` as free text, with a space in place of any control character."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise FieldError(f"expected text, not {quoted(value)}", *path)
    return _UNPRINTABLE.sub(" ", str(value).replace("\r\n", "\n"))


def loose(name: str) -> str:
    """A name without the case, width and spaces in which two typings of it may differ."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def normalized(cell: str) -> str:
    """A cell without the differences in case, width, dashes and spaces that patterns ignore."""
    return " ".join(unicodedata.normalize("NFKC", cell).lower().translate(_DASHES).split())


def column_key(header: str) -> str:
    """A header without case, spaces, underscores or a unit in brackets."""
    return re.sub(r"[(\[].*|[_\-:*]", "", loose(header[:100]))


def one_line(name: str) -> str:
    """A name for a place that has no room for line breaks or tabs."""
    return " ".join(name.split())


class Names:
    """A list of distinct names of one kind, such as those of the equipment.

    `numbers` are the names that the user gave as numbers. A reference that could be either such a
    name or another one's index is refused.
    """

    def __init__(self, kind: str, names: Sequence[str], numbers: Container[str] = ()) -> None:
        self._numbers = numbers
        self.kind = kind
        self.names = names
        self._exact = {name: index for index, name in enumerate(names)}

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        found: dict[str, int | None] = {}
        for index, name in enumerate(self.names):
            key = loose(name)
            found[key] = None if key in found else index
        return found

    def find(self, name: str) -> int | None:
        """The index of this name, or of the only one that differs just in case and spaces."""
        return self._exact[name] if name in self._exact else self._loose.get(loose(name))

    def as_label(self, reference: object) -> object:
        """A number as the name that it spells, if there is one; anything else as it is."""
        if isinstance(reference, Real) and not isinstance(reference, bool):
            name = str(reference).removesuffix(".0")
            return name if name in self._exact else reference
        return reference

    def resolve(self, reference: object, *path: str | int) -> int:
        """The index that a name, or an index from 0, refers to."""
        if type(reference) is int and 0 <= reference < len(self.names) and not self._numbers:
            return reference
        if isinstance(reference, str):
            found = self.find(reference)
            if found is None:
                hint = suggestion(reference, self.names)
                raise FieldError(f"unknown {self.kind} {quoted(reference)}; {hint}", *path)
            return found
        if reference is None or isinstance(reference, bool | list | dict):
            raise FieldError(f"expected a name or an index, not {quoted(reference)}", *path)
        index = whole(reference, *path)
        if 0 <= index < len(self.names):
            if self._numbers and str(index) in self._numbers and self.names[index] != str(index):
                cause = f"{index} could be a name or an index; put a name in quotes"
                raise FieldError(cause, *path)
            return index
        if str(index) in self._exact:
            return self._exact[str(index)]
        last = len(self.names) - 1
        raise FieldError(f"unknown {self.kind} {index}; indices run from 0 to {last}", *path)


def first_repeat(names: Sequence[str | None]) -> int | None:
    """The index of the first name that came before, apart from spaces around or inside it."""
    seen: set[str] = set()
    for index, name in enumerate(names):
        if name is not None:
            key = one_line(name)
            if key in seen:
                return index
            seen.add(key)
    return None
