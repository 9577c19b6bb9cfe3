"""The methods by name. Each is imported only when used, so that `dstt --help` starts at once."""

from importlib import import_module
from typing import TYPE_CHECKING

from dstt_cli.model.errors import FieldError, quoted, suggestion

if TYPE_CHECKING:
    from dstt_cli.solvers.method import Method

METHODS = {
    "auto": "auto.method:Auto",
    "dpso": "swarm.dpso:Dpso",
    "greedy": "baselines.greedy:Greedy",
    "enumeration": "baselines.enumeration:Enumeration",
    "exact": "mip.exact:Exact",
    "genetic": "swarm.genetic:Genetic",
}
"""The module under `solvers`, and the class in it. The first is the default."""

DEFAULT_METHOD = next(iter(METHODS))


def method_named(name: object) -> "Method":
    """The method of this name."""
    if not isinstance(name, str) or name not in METHODS:
        cause = f"unknown method {quoted(name)}; {suggestion(str(name), METHODS)}"
        raise FieldError(cause, "method")
    module, _, kind = METHODS[name].partition(":")
    method: Method = getattr(import_module(f"{__package__}.{module}"), kind)()
    return method
