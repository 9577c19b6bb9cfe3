"""Schedule transmission tasks on broadcast equipment, and study the DPSO that does so."""

from importlib import import_module
from typing import TYPE_CHECKING

from dstt_cli.version import __version__ as __version__

if TYPE_CHECKING:
    from dstt_cli.compare.api import compare_study as compare_study
    from dstt_cli.compare.export import export_study as export_study
    from dstt_cli.compare.tuning.api import tune_method as tune_method
    from dstt_cli.compare.user_methods.run import BudgetSpent as BudgetSpent
    from dstt_cli.compare.user_methods.run import Run as Run
    from dstt_cli.instances import read_instance as read_instance
    from dstt_cli.instances import write_instance as write_instance
    from dstt_cli.model.errors import DsttError as DsttError
    from dstt_cli.model.errors import InfeasibleError as InfeasibleError
    from dstt_cli.model.errors import InputError as InputError
    from dstt_cli.model.errors import NoScheduleError as NoScheduleError
    from dstt_cli.model.instance import Instance as Instance
    from dstt_cli.model.instance import Outage as Outage
    from dstt_cli.model.instance import Task as Task
    from dstt_cli.planning.api import Interrupted as Interrupted
    from dstt_cli.planning.api import Result as Result
    from dstt_cli.planning.api import check_schedule as check_schedule
    from dstt_cli.planning.api import solve as solve
    from dstt_cli.planning.hfcc_import import import_hfcc as import_hfcc
    from dstt_cli.study.api import report_study as report_study
    from dstt_cli.study.api import run_study as run_study
    from dstt_cli.study.config import StudyConfig as StudyConfig
    from dstt_cli.sweep.api import run_sweep as run_sweep
    from dstt_cli.verify import verify_study as verify_study

# Loaded on first use, so that `dstt --help` does not wait for Numba and pandas.
_HOMES = {
    "instances": ("read_instance", "write_instance"),
    "model.errors": ("DsttError", "InfeasibleError", "InputError", "NoScheduleError"),
    "model.instance": ("Instance", "Outage", "Task"),
    "compare.user_methods.run": ("BudgetSpent", "Run"),
    "study.config": ("StudyConfig",),
    "compare.api": ("compare_study",),
    "compare.export": ("export_study",),
    "compare.tuning.api": ("tune_method",),
    "planning.hfcc_import": ("import_hfcc",),
    "planning.api": ("Interrupted", "Result", "check_schedule", "solve"),
    "study.api": ("report_study", "run_study"),
    "sweep.api": ("run_sweep",),
    "verify": ("verify_study",),
}
if not TYPE_CHECKING:
    __all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*(name for names in _HOMES.values() for name in names), "__version__"]
