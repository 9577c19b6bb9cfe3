"""Which methods a comparison has, and what their rows are called.

The study decides the built-in ones. The user's groups and methods accumulate in a `Roster`, from
which the same methods get the same names however many commands it took to add them.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from numbers import Real
from typing import Self

from dstt_cli.compare.results import BASELINES, dpso_name, is_dpso
from dstt_cli.compare.user_methods.loading import Identity, UserMethod
from dstt_cli.model.errors import FieldError, InputError, in_file, listed, quoted, suggestion
from dstt_cli.model.tasks import as_list
from dstt_cli.solvers.options import Factors, Options
from dstt_cli.study.grid import PAPER_GROUPS

GivenGroup = str | Sequence[float]
GivenGroups = GivenGroup | Iterable[GivenGroup] | None

_BUILT_IN_REVISION = "1.2.0"
"""The last release that changed a built-in method's runs. It is part of their cache keys."""
# Groups that agree in this many digits are one group.
_DIGITS = 10


@dataclass(frozen=True)
class Competitor:
    """One method of a comparison."""

    name: str
    key: str
    """What its runs are stored under. It changes with whatever could change them."""
    group: Factors | None = None
    """Set for DPSO."""
    method: UserMethod | None = None
    """Set for a user's method that this command was given. The store holds no code."""
    identity: Identity | None = None
    """Set for every user's method."""

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of DPSO's groups or a baseline."""
        return self.identity is None


def read_groups(given: GivenGroups) -> list[Factors]:
    """One group or several, each as three numbers or as text such as `0.3,0.3,0.4`."""
    if given is None:
        return []
    items = [given] if isinstance(given, str) else as_list(given, "group")
    is_one = bool(items) and all(isinstance(item, Real) for item in items)
    return [_read_group(each) for each in ([items] if is_one else items)]


def _read_group(given: object) -> Factors:
    is_text = isinstance(given, str)
    parts = re.split("[,/]", str(given).strip(" ()")) if is_text else as_list(given, "group")
    try:
        # Through text, a float32 of 0.1 is 0.1. Adding 0 turns -0 into 0.
        irf, pbf, gbf = (round(float(str(part)), _DIGITS) + 0 for part in parts)
    except ValueError:
        cause = f"expected IRF,PBF,GBF such as 0.3,0.3,0.4, not {quoted(given)}"
        raise FieldError(cause, "group") from None
    with in_file(f"group {quoted(given)}"):
        Options(factors=(irf, pbf, gbf))
    return irf, pbf, gbf


@dataclass(frozen=True)
class Roster:
    """The groups and methods that the user has added, in the order of their first mention."""

    groups: tuple[Factors, ...] = ()
    methods: tuple[Identity, ...] = ()

    @classmethod
    def from_names(cls, names: Sequence[str]) -> Self:
        """The roster that gives the user's methods these names, where their code is not known."""
        plain = [Identity(name, "", "", f"unknown code of {name}") for name in names]
        parsed = []
        for each in plain:
            match = re.fullmatch(r"(?P<name>.+?) \((?P<origin>.+)\)(?: \d+)?", each.name)
            parsed.append(replace(each, **match.groupdict()) if match else each)
        roster = cls((), tuple(parsed))
        return roster if roster._method_names() == list(names) else cls((), tuple(plain))

    @property
    def fingerprints(self) -> set[str]:
        """The keys under which the methods' runs are stored."""
        return {method.fingerprint for method in self.methods}

    def adding(self, groups: Sequence[Factors], methods: Sequence[UserMethod]) -> Self:
        """The roster with these too. A method that it already has takes its own earlier place."""
        places = list(self.methods)
        free = list(range(len(places)))
        unplaced = list(methods)
        # Of several earlier methods with one name, the unchanged ones are recognised first. Equal
        # code that comes from elsewhere has been moved or cloned.
        for belongs_at in (_is_unchanged, UserMethod.is_a_version_of, _has_the_code_of):
            for method in unplaced.copy():
                place = next((k for k in free if belongs_at(method, places[k])), None)
                if place is not None:
                    places[place] = method.identity
                    free.remove(place)
                    unplaced.remove(method)
        return type(self)(
            tuple(dict.fromkeys([*self.groups, *groups])),
            (*places, *(method.identity for method in unplaced)),
        )

    def dropping(self, names: Sequence[str]) -> Self:
        """The roster without the groups and methods whose rows have these names."""
        groups = {dpso_name(group, digits=_DIGITS): group for group in self.groups}
        methods = dict(zip(self._method_names(), self.methods, strict=True))
        for name in names:
            if name not in groups | methods:
                raise InputError(
                    f"cannot drop {quoted(name)}: no method or group of that name was added at "
                    f"this budget; {suggestion(name, groups | methods)}"
                )
        return type(self)(
            tuple(group for name, group in groups.items() if name not in names),
            tuple(method for name, method in methods.items() if name not in names),
        )

    def competitors(
        self,
        selected: Sequence[Factors],
        recommended: Mapping[str, Factors],
        given: Sequence[UserMethod],
    ) -> list[Competitor]:
        """All the methods, in the order of their rows.

        `selected` are the groups of Table 5, and `recommended` those that the study recommends for
        `short` and `long` runs. Those, and the user's groups, get a row only if they have none.
        """
        groups = {dpso_name(group, "ours"): group for group in selected}
        groups |= {dpso_name(group, "paper"): group for group in PAPER_GROUPS}
        more = {dpso_name(group, length): group for length, group in recommended.items()}
        more |= {dpso_name(group, digits=_DIGITS): group for group in self.groups}
        for name, group in more.items():
            if _group_key(group) not in map(_group_key, groups.values()):
                groups[name] = group
        code = {method.identity.fingerprint: method for method in given}
        return [
            *(Competitor(name, _group_key(g), g) for name, g in groups.items()),
            *(Competitor(name, f"{name} {_BUILT_IN_REVISION}") for name in BASELINES),
            *(
                Competitor(name, each.fingerprint, method=code.get(each.fingerprint), identity=each)
                for name, each in zip(self._method_names(), self.methods, strict=True)
            ),
        ]

    def _method_names(self) -> list[str]:
        """A name that is taken gets the method's origin added, and then a number if need be."""
        counts = Counter(method.name for method in self.methods)
        names: list[str] = []
        for method in self.methods:
            stem = method.name
            if counts[stem] > 1 or stem in BASELINES or is_dpso(stem):
                stem = f"{stem} ({method.origin})"
            name = stem
            number = 1
            while name in names:
                number += 1
                name = f"{stem} {number}"
            names.append(name)
        return names


def not_matching(names: Sequence[str], patterns: Sequence[str]) -> list[str]:
    """The names that `--only` hides. Only `*` is special, since a name may hold brackets."""
    shown = set()
    for pattern in patterns:
        literal_but_for_stars = re.sub(r"[\[?]", r"[\g<0>]", pattern)
        matches = [name for name in names if fnmatchcase(name, literal_but_for_stars)]
        if not matches:
            cause = f"no row matches {quoted(pattern)}; the rows are {listed(map(repr, names), 40)}"
            raise FieldError(cause, "only")
        shown.update(matches)
    return [name for name in names if patterns and name not in shown]


def _has_the_code_of(method: UserMethod, earlier: Identity) -> bool:
    return method.identity.fingerprint == earlier.fingerprint


def _is_unchanged(method: UserMethod, earlier: Identity) -> bool:
    return method.is_a_version_of(earlier) and _has_the_code_of(method, earlier)


def _group_key(group: Factors) -> str:
    return f"{dpso_name(group, digits=_DIGITS)} {_BUILT_IN_REVISION}"
