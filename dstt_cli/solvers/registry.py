"""The methods by name. Each is imported only when used, so that `dstt --help` starts at once."""

import logging
from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING

from dstt_cli.model.errors import FieldError, quoted, suggestion
from dstt_cli.solvers.reading import Reading

if TYPE_CHECKING:
    from dstt_cli.solvers.method import Method

log = logging.getLogger(__name__)

METHODS = {
    "auto": "auto.method:Auto",
    "dpso": "dpso.swarm:Dpso",
    "greedy": "baselines.greedy:Greedy",
    "enumeration": "baselines.enumeration:Enumeration",
    "exact": "mip.exact:Exact",
    "genetic": "genetic:Genetic",
}
"""The module under `solvers`, and the class in it. The first is the default."""

DEFAULT_METHOD = next(iter(METHODS))

# The settings that only some methods use. A method that is not listed is taken to use them all.
_SETTINGS = {
    "auto": {"seed", "iterations", "jobs"},
    "dpso": {"seed", "iterations", "particles", "irf", "pbf", "gbf", *Reading.declarations()},
    "greedy": set[str](),
    "enumeration": set[str](),
    "exact": set[str](),
    "genetic": {"seed", "iterations", "particles"},
}


def method_named(name: object) -> "Method":
    """The method of this name."""
    if not isinstance(name, str) or name not in METHODS:
        cause = f"unknown method {quoted(name)}; {suggestion(str(name), METHODS)}"
        raise FieldError(cause, "method")
    module, _, kind = METHODS[name].partition(":")
    method: Method = getattr(import_module(f"{__package__}.{module}"), kind)()
    return method


def note_unused(method: str, given: Iterable[str]) -> None:
    """Warn of each given setting that a method does not use, and name the methods that do."""
    flags: dict[str, list[str]] = {}
    for key in given:
        users = [name for name, keys in _SETTINGS.items() if key in keys]
        if users and method in _SETTINGS and method not in users:
            flags.setdefault(" or ".join(users), []).append(f"--{key.replace('_', '-')}")
    for users_named, unused in flags.items():
        log.warning("%s does not use %s; --method %s does.", method, ", ".join(unused), users_named)
