"""The methods by name. Each is imported only when used, so that `dstt --help` starts at once."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING

from dstt_cli.model.errors import FieldError, quoted, suggestion
from dstt_cli.solvers.options import FIELD_OF_KEYWORD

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

OPTIONS_USED: dict[str, set[str]] = {
    "auto": {"seed", "iterations", "jobs"},
    "dpso": {"seed", "iterations", "particles", "factors", "reading"},
    "greedy": set(),
    "enumeration": set(),
    "exact": set(),
    "genetic": {"seed", "iterations", "particles"},
}
"""The fields of `Options` that each method reads. One that is not listed is taken to read them all.

They are listed here, and not in each method's class, so that a warning need import no method.
"""


def method_named(name: object) -> "Method":
    """The method of this name."""
    if not isinstance(name, str) or name not in METHODS:
        cause = f"unknown method {quoted(name)}; {suggestion(str(name), METHODS)}"
        raise FieldError(cause, "method")
    module_name, class_name = METHODS[name].split(":")
    module = import_module(f"{__package__}.{module_name}")
    method: Method = getattr(module, class_name)()
    return method


def note_unused(method: str, given: Iterable[str]) -> None:
    """Warn of each given keyword that a method does not use, and name the methods that do."""
    if method not in OPTIONS_USED:
        return
    unused_flags: dict[str, list[str]] = defaultdict(list)
    for keyword in given:
        field = FIELD_OF_KEYWORD.get(keyword)
        users = [name for name, fields in OPTIONS_USED.items() if field in fields]
        if users and method not in users:
            flag = "--" + keyword.replace("_", "-")
            unused_flags[" or ".join(users)].append(flag)
    for alternatives, flags in unused_flags.items():
        log.warning("%s does not use %s; --method %s does.", method, ", ".join(flags), alternatives)
