"""What a sweep varies, the studies that follow from that, and the stores that hold their runs."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from itertools import chain, product
from pathlib import Path
from typing import Any, Self

from dstt_cli.model.errors import FieldError, InputError, in_file, quoted, suggestion
from dstt_cli.model.names import one_line
from dstt_cli.model.validation import whole
from dstt_cli.study.config import GENERATOR_KEYS, KEYS, StudyConfig, default_vary
from dstt_cli.study.instance_sets import (
    MAX_MOVES,
    InstanceSet,
    instance_sets_of,
    most_moves,
    require_small_enough,
)
from dstt_cli.study.running.store import FILE_NAME

BASELINE = "baseline"
DESIGNS = ("one-at-a-time", "full")
DESIGN_KEYS = ("vary", "design", "seeds")
DEFAULT_SEEDS = 3
MAX_STUDIES = 1000
MAX_SWEEP_RUNS = 20_000_000
STUDIES = "studies"
"""The subfolder of the stores."""

Vary = Mapping[str, object]
"""For each study key, a value or a list of values."""

_ROOMY_LOAD = 0.7
_BETWEEN_CHANGES = re.compile(f" (?=(?:{'|'.join(KEYS)})=)")
_PLAIN_FOLDER_NAME = re.compile(r"[a-z0-9_=,.-]{0,79}[a-z0-9]")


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
    ) -> Self:
        """With `vary` None, the default sweep. Refuses too many studies before making any."""
        seeds = whole(seeds, "seeds", least=1)
        if design not in DESIGNS:
            raise FieldError(f"expected {' or '.join(DESIGNS)}, not {quoted(design)}", "design")
        values = values_by_key(default_vary(baseline) if vary is None else vary)
        require_few(max(map(len, values.values()), default=1), seeds)
        if design == "full":
            changes = _combinations(baseline, values, seeds)
        else:
            changes = [{}, *chain.from_iterable(_single_changes(baseline, values))]
            require_few(len(changes), seeds)
            if vary is None and baseline.load == 1 and not baseline.instances:
                # On a full station no target is ever free, so `skip` needs room to be tried.
                skip = {"conflict": "skip"}
                changes = [c | {"load": _ROOMY_LOAD} if c == skip else c for c in changes]
        return cls(tuple(_variant(baseline, change) for change in changes), seeds)

    @classmethod
    def named(cls, baseline: StudyConfig, names: Sequence[str], seeds: object) -> Self:
        """The design whose `as_dict` has these variants."""
        seeds = whole(seeds, "seeds", least=1)
        require_few(len(names), seeds)
        if BASELINE not in names[:1] or len(set(names)) < len(names):
            raise FieldError(f"expected distinct names, starting with {BASELINE}", "variants")
        return cls(tuple(_variant(baseline, _changes_in(name)) for name in names), seeds)

    def crossed(self, starts: Iterable[Variant], vary: Vary) -> Self:
        """This design, and after it every combination of the values with each of the variants."""
        variants = {variant.config: variant for variant in self.variants}
        for start in starts:
            for change in _combinations(start.config, values_by_key(vary), self.seeds):
                own = _differences(self.baseline, start.config) | change
                changes = {k: v for k, v in own.items() if v != getattr(self.baseline, k)}
                # Each value is valid, but some contradict another key of the variant.
                with contextlib.suppress(InputError):
                    variant = _variant(self.baseline, changes)
                    variants.setdefault(variant.config, variant)
        require_few(len(variants), self.seeds)
        return replace(self, variants=tuple(variants.values()))

    @property
    def baseline(self) -> StudyConfig:
        """The config from which the variants differ."""
        return self.variants[0].config

    @property
    def departures(self) -> dict[str, str]:
        """Each `key=value` of any variant that departs from the paper's text, and how it does."""
        return {
            f"{key}={value}": StudyConfig.declarations()[key].departs[value]
            for variant in self.variants
            for key, value in variant.config.departures_from_text.items()
        }

    def as_dict(self) -> dict[str, object]:
        """The baseline's settings, the variants' names and the seeds, as JSON values."""
        names = [variant.name for variant in self.variants]
        return self.baseline.as_dict() | {"variants": names, "seeds": self.seeds}


def parse_vary(flags: Iterable[str]) -> dict[str, list[object]]:
    """The values of flags like `particles=10,100`, typed as a config file would have them."""
    vary: dict[str, list[object]] = {}
    for flag in flags:
        key, _, listing = flag.partition("=")
        texts = [text.strip() for text in listing.split(",")]
        if not all(texts):
            raise InputError(f"--vary: expected KEY=V1,V2, not {quoted(flag)}")
        key = _study_key(key)
        vary.setdefault(key, []).extend(texts if key == "instances" else map(_typed, texts))
    return vary


def changed(config: StudyConfig, changes: Mapping[str, Any]) -> StudyConfig:
    """The config with other values for some keys, which it checks."""
    return replace(config, **changes)


def changes_between(old: StudyConfig, new: StudyConfig) -> list[str]:
    """`key=value` for each key in which the new config differs."""
    return [f"{key}={_text(key, value)}" for key, value in _differences(old, new).items()]


def _differences(old: StudyConfig, new: StudyConfig) -> dict[str, object]:
    return {key: getattr(new, key) for key in KEYS if getattr(new, key) != getattr(old, key)}


def _single_changes(
    config: StudyConfig, values: Mapping[str, Sequence[object]]
) -> list[list[dict[str, object]]]:
    """For each key, the ways to change it alone."""
    return [[{key: value} for value in _others(config, key, values[key])] for key in values]


def _combinations(
    config: StudyConfig, values: Mapping[str, Sequence[object]], seeds: int
) -> list[dict[str, object]]:
    """Every way to change some of the keys, the smallest changes first. The first is none."""
    choices = [[*changes, {}] for changes in _single_changes(config, values)]
    require_few(math.prod(map(len, choices)), seeds)
    combinations = [
        {key: value for change in chosen for key, value in change.items()}
        for chosen in product(*choices)
    ]
    return sorted(combinations, key=len)


def _study_key(given: object) -> str:
    """A key of StudyConfig, which may be spelled as its flag is."""
    key = str(given).strip().lower().replace("-", "_")
    if key not in KEYS:
        raise FieldError(f"{quoted(given)} is not a study key; {suggestion(key, KEYS)}", "vary")
    return key


def _typed(text: str) -> object:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def values_by_key(vary: Vary) -> dict[str, list[object]]:
    """`vary` with its keys checked, and a list for each."""
    if not isinstance(vary, Mapping):
        raise FieldError(f"expected keys with their values, not {quoted(vary)}", "vary")
    values: dict[str, list[object]] = {}
    for key, given in vary.items():
        listing = [given]
        if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
            listing = list(given)
        if not listing:
            raise FieldError("expected at least one value", "vary", str(key))
        values.setdefault(_study_key(key), []).extend(listing)
    return values


def require_few(variants: int, seeds: int) -> None:
    """Refuse a sweep of more than MAX_STUDIES studies."""
    if variants * seeds > MAX_STUDIES:
        raise InputError(
            f"the sweep is too large: {variants * seeds:,} studies (variants × seeds); the limit "
            f"is {MAX_STUDIES:,}. Vary less, or use fewer --seeds"
        )


def _others(baseline: StudyConfig, key: str, values: Sequence[object]) -> list[object]:
    """The distinct values that are not the baseline's, as a config holds them."""
    with in_file("vary"):
        plain = [StudyConfig.declarations()[key].parse(value, key) for value in values]
    return [value for value in dict.fromkeys(plain) if value != getattr(baseline, key)]


def _variant(baseline: StudyConfig, changes: Mapping[str, object]) -> Variant:
    names = tuple(f"{key}={_text(key, value)}" for key, value in changes.items())
    with in_file(f"variant {' '.join(names)}"):
        config = changed(baseline, changes)
        idle = [key for key in changes if key in GENERATOR_KEYS]
        if config.instances and idle:
            raise InputError(f"{idle[0]} shapes random sequences, and changes no instance file")
    return Variant(names, config)


def _changes_in(name: str) -> dict[str, object]:
    """The keys and values in a variant's name."""
    if name == BASELINE:
        return {}
    changes: dict[str, object] = {}
    for change in _BETWEEN_CHANGES.split(name):
        key, _, text = change.partition("=")
        key = _study_key(key)
        value = text.split(",") if key == "instances" else _typed(text)
        changes[key] = StudyConfig.declarations()[key].parse(value, key)
    return changes


def _text(key: str, value: object) -> str:
    if not isinstance(value, tuple):
        return str(value).lower()
    is_range = key == "sizes" and len(value) > 1 and value[-1] - value[0] == len(value) - 1
    return f"{value[0]}-{value[-1]}" if is_range else one_line(",".join(map(str, value)))


@dataclass(frozen=True)
class Member:
    """One study of a sweep: a variant at a seed."""

    variant: Variant
    config: StudyConfig
    instance_sets: Sequence[InstanceSet]

    @property
    def store(self) -> Path:
        """Where its own store would be, within the sweep's folder."""
        name = ",".join(sorted(self.variant.changes)) or BASELINE
        if not _PLAIN_FOLDER_NAME.fullmatch(name):
            digest = blake2b(name.encode(errors="replace"), digest_size=4).hexdigest()
            name = f"{re.sub('[^a-z0-9=]+', '_', name.lower())[:60]}-{digest}"
        return Path(STUDIES, name, f"seed={self.config.seed}", FILE_NAME)

    def covers(self, other: "Member") -> bool:
        """Of two studies with equal settings: whether the other's runs are the start of ours."""
        limits = {(s.label, s.text): s.limit(self.config) for s in self.instance_sets}
        return self.config.sequences >= other.config.sequences and all(
            limits.get((s.label, s.text), 0) >= s.limit(other.config) for s in other.instance_sets
        )


@dataclass(frozen=True)
class Roster:
    """All the studies of a sweep, in the order of its report."""

    members: Sequence[Member]
    sources: Sequence[Member]
    """For each, the one whose store it reads: itself, or one that covers it."""

    @classmethod
    def of(cls, design: Design) -> Self:
        """Reads any instance files, and refuses a sweep that is too large."""
        members: list[Member] = []
        files: dict[Sequence[str], list[InstanceSet]] = {}
        for variant in design.variants:
            config = variant.config
            with in_file(f"variant {variant.name}"):
                instance_sets = files.get(config.instances) or instance_sets_of(config)
                require_small_enough(config, instance_sets)
            if config.instances:
                files[config.instances] = instance_sets
            seeds = range(config.seed, config.seed + design.seeds)
            members += [
                Member(variant, replace(config, seed=seed), instance_sets) for seed in seeds
            ]
        roster = cls(members, _sources(members))
        _require_affordable(roster.runners)
        return roster

    @property
    def runners(self) -> list[Member]:
        """Those that make runs."""
        return [m for m, source in zip(self.members, self.sources, strict=True) if m is source]


def _sources(members: Sequence[Member]) -> list[Member]:
    def settings(member: Member) -> object:
        return member.config.sequence_settings, member.config.swarm_settings

    runners: dict[object, list[Member]] = defaultdict(list)
    for member in members:
        alike = runners[settings(member)]
        if not any(runner.covers(member) for runner in alike):
            alike[:] = [runner for runner in alike if not member.covers(runner)]
            alike.append(member)
    return [next(r for r in runners[settings(member)] if r.covers(member)) for member in members]


def _require_affordable(runners: Sequence[Member]) -> None:
    runs = moves = 0
    for member in runners:
        config = member.config
        instance_sets = member.instance_sets
        each = config.sequences * len(config.grid)
        runs += each * len(instance_sets)
        moves += most_moves(config, instance_sets, [each * s.limit(config) for s in instance_sets])
    for count, limit, what in ((runs, MAX_SWEEP_RUNS, "runs"), (moves, MAX_MOVES, "moves")):
        if count > limit:
            raise InputError(
                f"the sweep is too large: up to {count:.1e} {what}; the limit is {limit:.0e}. "
                "Vary less, or use fewer seeds, sequences or sizes"
            )
