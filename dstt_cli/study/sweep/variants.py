"""What a sweep varies, and the variants of a study that follow from it."""

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from dstt_cli.model.errors import FieldError, InputError, in_file, quoted, suggestion
from dstt_cli.model.fields.names import one_line
from dstt_cli.model.fields.scalars import whole
from dstt_cli.solvers.reading import CHOICES
from dstt_cli.study.config import KEYS, StudyConfig

BASELINE = "baseline"
DESIGNS = ("one-at-a-time", "full")
DEFAULT_SEEDS = 3
MAX_STUDIES = 1000

Vary = Mapping[str, Any]
"""For each study key, a value or a list of values."""

_ROOMY_LOAD = 0.7
_GENERATOR_KEYS = ("sizes", "tasks_per_equipment", "load", "min_value", "max_value")
_DEFAULT_VARY = {
    **CHOICES,
    "particles": (10, 100),
    "max_iterations": (50, 200),
    "load": (_ROOMY_LOAD,),
    "min_value": (60,),
    "tasks_per_equipment": (3,),
}


@dataclass(frozen=True)
class Variant:
    """The baseline, with some keys changed."""

    changes: tuple[str, ...]
    """Each as `key=value`."""
    config: StudyConfig
    """That of its first seed."""

    @property
    def name(self) -> str:
        """`baseline`, or `particles=10 load=0.7`."""
        return " ".join(self.changes) or BASELINE


@dataclass(frozen=True)
class Design:
    """A sweep's variants, the baseline first, and how many seeds each gets."""

    variants: tuple[Variant, ...]
    seeds: int

    @classmethod
    def of(
        cls,
        baseline: StudyConfig,
        vary: Vary | None = None,
        design: str = DESIGNS[0],
        seeds: int = DEFAULT_SEEDS,
    ) -> "Design":
        """With `vary` None, the default sweep. Refuses too many studies before making any."""
        seeds = whole(seeds, "seeds", least=1)
        if design not in DESIGNS:
            raise FieldError(f"expected {' or '.join(DESIGNS)}, not {quoted(design)}", "design")
        values = values_by_key(_default_vary(baseline) if vary is None else vary)
        _require_few(max(map(len, values.values()), default=1), seeds)
        steps = [[{key: v} for v in _others(baseline, key, values[key])] for key in values]
        changes: list[dict[str, Any]]
        if design == "full":
            _require_few(math.prod(len(each) + 1 for each in steps), seeds)
            combinations = product(*([*each, {}] for each in steps))
            changes = [{k: v for step in one for k, v in step.items()} for one in combinations]
            changes.sort(key=len)
        else:
            _require_few(sum(map(len, steps)) + 1, seeds)
            changes = [{}, *(step for each in steps for step in each)]
            if vary is None and baseline.load == 1 and not baseline.instances:
                # On a full station no target is ever free, so `skip` needs room to be tried.
                skip = {"conflict": "skip"}
                changes = [c | {"load": _ROOMY_LOAD} if c == skip else c for c in changes]
        return cls(tuple(_variant(baseline, change) for change in changes), seeds)

    @property
    def baseline(self) -> StudyConfig:
        """The config from which the variants differ."""
        return self.variants[0].config

    def as_dict(self) -> dict[str, Any]:
        """The baseline's settings, the variants' names and the seeds, as JSON values."""
        names = [variant.name for variant in self.variants]
        return self.baseline.as_dict() | {"variants": names, "seeds": self.seeds}


def parse_vary(flags: Iterable[str]) -> dict[str, list[Any]]:
    """The values of flags like `particles=10,100`, typed as a config file would have them."""
    vary: dict[str, list[Any]] = {}
    for flag in flags:
        key, _, listing = flag.partition("=")
        if not all(texts := [text.strip() for text in listing.split(",")]):
            raise InputError(f"--vary: expected KEY=V1,V2, not {quoted(flag)}")
        key = _study_key(key)
        vary.setdefault(key, []).extend(texts if key == "instances" else map(_typed, texts))
    return vary


def changes_between(old: StudyConfig, new: StudyConfig) -> list[str]:
    """`key=value` for each key in which the new config differs."""
    values = {key: getattr(new, key) for key in KEYS}
    return [f"{k}={_text(k, value)}" for k, value in values.items() if value != getattr(old, k)]


def _study_key(given: object) -> str:
    """A key of StudyConfig, which may be spelled as its flag is."""
    if (key := str(given).strip().lower().replace("-", "_")) not in KEYS:
        raise FieldError(f"{quoted(given)} is not a study key; {suggestion(key, KEYS)}", "vary")
    return key


def _typed(text: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _default_vary(baseline: StudyConfig) -> Vary:
    idle = _GENERATOR_KEYS if baseline.instances else ()
    return {key: values for key, values in _DEFAULT_VARY.items() if key not in idle}


def values_by_key(vary: Vary) -> dict[str, list[Any]]:
    """`vary` with its keys checked, and a list for each."""
    if not isinstance(vary, Mapping):
        raise FieldError(f"expected keys with their values, not {quoted(vary)}", "vary")
    values: dict[str, list[Any]] = {}
    for key, given in vary.items():
        several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        if not (listing := list(given) if several else [given]):
            raise FieldError("expected at least one value", "vary", str(key))
        values.setdefault(_study_key(key), []).extend(listing)
    return values


def _require_few(variants: int, seeds: int) -> None:
    if variants * seeds > MAX_STUDIES:
        raise InputError(
            f"the sweep is too large: {variants * seeds:,} studies (variants × seeds); the limit "
            f"is {MAX_STUDIES:,}. Vary less, or use fewer --seeds"
        )


def _others(baseline: StudyConfig, key: str, values: Sequence[Any]) -> list[Any]:
    """The distinct values that are not the baseline's, as a config holds them."""
    with in_file("vary"):
        plain = [getattr(replace(baseline, **{key: value}), key) for value in values]
    return [value for value in dict.fromkeys(plain) if value != getattr(baseline, key)]


def _variant(baseline: StudyConfig, changes: dict[str, Any]) -> Variant:
    names = tuple(f"{key}={_text(key, value)}" for key, value in changes.items())
    with in_file(f"variant {' '.join(names)}"):
        config = replace(baseline, **changes)
        if config.instances and (idle := [key for key in changes if key in _GENERATOR_KEYS]):
            raise InputError(f"{idle[0]} shapes random sequences, and changes no instance file")
    return Variant(names, config)


def _text(key: str, value: Any) -> str:
    if key == "sizes" and value[-1] - value[0] == len(value) - 1 > 0:
        return f"{value[0]}-{value[-1]}"
    if isinstance(value, tuple):
        return one_line(",".join(map(str, value)))
    return str(value).lower()
