"""Schedule transmission tasks on broadcast equipment, and study the DPSO that does so."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dstt_cli.version import __version__ as __version__

if TYPE_CHECKING:
    from dstt_cli.formats.instances import read_instance, write_instance
    from dstt_cli.model.check import check_schedule
    from dstt_cli.model.errors import DsttError, InfeasibleError, InputError, NoScheduleError
    from dstt_cli.model.instance import Instance, Outage, Task
    from dstt_cli.study.config import StudyConfig
    from dstt_cli.workflows.planning import Interrupted, Result, solve
    from dstt_cli.workflows.study import run_study

__all__ = [
    "DsttError",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Interrupted",
    "NoScheduleError",
    "Outage",
    "Result",
    "StudyConfig",
    "Task",
    "check_schedule",
    "read_instance",
    "run_study",
    "solve",
    "write_instance",
]

# Loaded on first use, so that `dstt --help` does not wait for Numba and pandas.
_HOMES = {
    "formats.instances": ("read_instance", "write_instance"),
    "model.check": ("check_schedule",),
    "model.errors": ("DsttError", "InfeasibleError", "InputError", "NoScheduleError"),
    "model.instance": ("Instance", "Outage", "Task"),
    "workflows.planning": ("Interrupted", "Result", "solve"),
    "study.config": ("StudyConfig",),
    "workflows.study": ("run_study",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
