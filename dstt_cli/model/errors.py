"""The errors that a user can act on, and help in wording their messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice


class DsttError(Exception):
    """The base of all errors whose message is meant for the user.

    Attributes:
        exit_code: What the command line exits with on this error.
    """

    exit_code = 1


class WriteError(DsttError):
    """A file could not be written."""


class InputError(DsttError, ValueError):
    """A file or an argument is wrong or beyond a limit, or a method does not honour a rule.

    The message names the file or argument, the place in it, and the cause. The exit code is 2.
    """

    exit_code = 2


class FieldError(InputError):
    """Bad input at a known place in an instance, which a reader can turn into a row or a key."""

    def __init__(self, cause: str, *path: str | int) -> None:
        super().__init__(cause, *path)
        self.cause = cause
        self.path = path

    def __str__(self) -> str:
        steps = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path]
        if not steps:
            return self.cause
        place = "".join(steps).lstrip(".")  # Such as `tasks[3].start`.
        return f"{place}: {self.cause}"


class InfeasibleError(DsttError):
    """It is proven that no schedule exists.

    The message names tasks that cannot all be placed, and says what would help. The exit code is 3.
    """

    exit_code = 3


class NoScheduleError(DsttError):
    """The search found no schedule, which does not prove that there is none.

    Another method or a longer time limit may find one. The exit code is 4.
    """

    exit_code = 4


@contextmanager
def in_file(name: str) -> Iterator[None]:
    """Put a file's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def quoted(value: object) -> str:
    """A user's value as it should appear in a message: unambiguous and never a screenful."""
    if isinstance(value, int) and value.bit_length() > 1000:
        return "a number of hundreds of digits"
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listed(names: Iterable[object], most: int = 20) -> str:
    """Names for a message, with a count in place of the tail of a long list."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as `1 task` or `2 tasks`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that a word is likeliest to be a misspelling of, if any is near."""
    folded = {choice.casefold(): choice for choice in islice(choices, 5000)}
    near = get_close_matches(word[:100].casefold(), folded, n=1)
    return folded[near[0]] if near else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the choices."""
    known = list(choices)
    near = nearest(word, known)
    if near is not None:
        return f"did you mean {near!r}?"
    return f"expected one of: {listed(known)}" if known else "there are none"
