"""Settings that are declared once.

A setting is a field of a dataclass that derives from `Settings`. Its declaration, made with
`setting` or `choice`, gives its default, its help and its valid values. The config file, the flags,
the keywords in Python, the store and the default sweep are all derived from these declarations.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import ParamSpec, TypeVar

from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.model.validation import finite, whole

T = TypeVar("T")
P = ParamSpec("P")

Parser = Callable[[object, str], T]
"""Turns what was given for a key into its value, or raises a FieldError that names the key."""


@dataclass(frozen=True)
class Declaration:
    """All that is known about one setting. `setting` and `choice` explain the fields."""

    default: object
    help: str
    parse: Parser[object]
    metavar: str | None = None
    sweep: Sequence[object] = ()
    selects_runs: bool = False
    study_only: bool = False
    choices: tuple[str, ...] = ()
    departs: Mapping[str, str] = field(default_factory=dict)


def setting(
    default: T,
    help: str,
    parse: Parser[object],
    *,
    metavar: str | None = None,
    sweep: Sequence[T] = (),
    selects_runs: bool = False,
    study_only: bool = False,
) -> T:
    """Declare a setting.

    Args:
        default: Its value when none is given. The flag takes values of the same type.
        help: What it does, in whole sentences.
        parse: Checks a given value, and brings it into its standard form.
        metavar: How the flag's help shows the form of a value.
        sweep: The values that the default sweep tries, where they differ from its baseline's.
        selects_runs: True if it only decides which runs a study needs, and changes none of them.
            Such a setting may be changed in a folder that already holds a study.
        study_only: True if no run of a comparison or a tuning depends on it, so that it is no part
            of their cache keys.
    """
    declaration = Declaration(
        default,
        help,
        parse,
        metavar=metavar,
        sweep=sweep,
        selects_runs=selects_runs,
        study_only=study_only,
    )
    return field(default=default, metadata={Declaration: declaration})


def choice(
    *choices: str,
    help: str,
    departs: Mapping[str, str] | None = None,
    sweep: bool = True,
    selects_runs: bool = False,
    study_only: bool = False,
) -> str:
    """Declare a setting whose value is one of a few names.

    Args:
        choices: The names, with the default first.
        help: What it does, in whole sentences.
        departs: For each name that contradicts the paper's text, a clause that says what the text
            has instead. The help, and every output that shows the name, then say that it departs.
        sweep: Whether the default sweep tries each name.
        selects_runs: As for `setting`.
        study_only: As for `setting`.
    """

    def parse(given: object, key: str) -> str:
        name = given.strip().lower().replace("-", "_") if isinstance(given, str) else ""
        if name not in choices:
            raise FieldError(f"expected {' or '.join(choices)}, not {quoted(given)}", key)
        return name

    departs = departs or {}
    for name, how in departs.items():
        help += f" `{name}` departs from the paper's text, {how}."
    default = choices[0]
    declaration = Declaration(
        default,
        help,
        parse,
        metavar="|".join(choices),
        sweep=choices if sweep else (),
        selects_runs=selects_runs,
        study_only=study_only,
        choices=choices,
        departs=departs,
    )
    return field(default=default, metadata={Declaration: declaration})


def whole_number(least: int | None = None, most: int | None = None) -> Parser[int]:
    """A parser of whole numbers within these limits."""

    def parse(given: object, key: str) -> int:
        number = whole(given, key, least=least)
        if most is not None and number > most:
            raise FieldError(f"the limit is {most:,}", key)
        return number

    return parse


def as_written(given: object, key: str) -> float:
    """Parse a number as it is written, so that a float32 of 0.1 is 0.1."""
    number = float(finite(given, key))
    is_from_numpy = hasattr(given, "dtype")
    return float(str(given)) if is_from_numpy else number


@dataclass(frozen=True)
class Settings:
    """A set of declared settings, whose values are checked when it is made."""

    def __post_init__(self) -> None:
        for key, declaration in self.declarations().items():
            parsed = declaration.parse(getattr(self, key), key)
            object.__setattr__(self, key, parsed)  # The dataclass is frozen.

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        """Each key's declaration, in the order of the constructor's arguments."""
        ordered = sorted(fields(cls), key=lambda each: bool(each.kw_only))
        return {each.name: each.metadata[Declaration] for each in ordered}

    @property
    def changes(self) -> dict[str, object]:
        """The keys that are not at their default, with their values."""
        return {
            key: getattr(self, key)
            for key, declaration in self.declarations().items()
            if getattr(self, key) != declaration.default
        }

    @property
    def departures_from_text(self) -> dict[str, str]:
        """The keys whose values contradict the paper's text, with those values."""
        return {
            key: getattr(self, key)
            for key, declaration in self.declarations().items()
            if getattr(self, key) in declaration.departs
        }

    def describe_changes(self) -> str:
        """The changes for a report, such as `conflict = skip`. Each departure is marked."""
        descriptions = []
        for key, value in self.changes.items():
            mark = " (departs from the paper's text)" if key in self.departures_from_text else ""
            descriptions.append(f"{key} = {value}{mark}")
        return ", ".join(descriptions)


def with_arguments(docstring: str | None, settings: type[Settings]) -> str:
    """A docstring in which the line `{settings}` has become an `Args` entry for each setting."""
    entries = []
    for key, declaration in settings.declarations().items():
        choices = f" One of {', '.join(declaration.choices)}." if declaration.choices else ""
        entry = f"{key}: {declaration.help}{choices}"
        entries.append(textwrap.fill(entry, 96, initial_indent=" " * 4, subsequent_indent=" " * 8))
    return inspect.cleandoc(docstring or "").replace("    {settings}", "\n".join(entries))


def takes_keywords(
    settings: type[Settings], before: str
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Decorate a function whose `**keywords` are the keys of `settings`.

    Its signature then lists those keys ahead of the parameter `before`, its docstring explains them
    in place of the line `{settings}`, and any other keyword is a TypeError.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(function)
        *own, _keywords = signature.parameters.values()
        declared = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for parameter in inspect.signature(settings).parameters.values()
        ]
        place = list(signature.parameters).index(before)
        signature = signature.replace(parameters=[*own[:place], *declared, *own[place:]])

        @functools.wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> T:
            for key in keywords:
                if key not in signature.parameters:
                    name = function.__name__
                    raise TypeError(f"{name}() got an unexpected keyword argument {key!r}")
            return function(*arguments, **keywords)

        call.__doc__ = with_arguments(function.__doc__, settings)
        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    return decorate
