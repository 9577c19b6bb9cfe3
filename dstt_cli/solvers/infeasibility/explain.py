"""Why an instance has no schedule, in the user's names."""

import math
import threading
from collections.abc import Iterable

import numpy as np

from dstt_cli.model.clock import show_span
from dstt_cli.model.errors import counted, listed
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import FORBIDDEN, Ints, Problem, Reduction, reduce_instance
from dstt_cli.solvers.control import Infeasible, new_stop_flag
from dstt_cli.solvers.infeasibility.hall_check import hall_check

_NARROWING_SECONDS = 0.4
_NAMES = 60


def explain(instance: Instance, suspects: Ints) -> str:
    """The plainest cause that there is. `suspects` is a set of tasks proven impossible."""
    # Reduced as optional, the problem has nothing barred on account of other tasks' pins.
    plain = reduce_instance(instance, allow_unassigned=True)
    return (
        _homeless_task(instance, plain)
        or _colliding_pins(instance, plain)
        or _too_many_at_once(instance, plain)
        or _too_few_between_them(instance, plain)
        or _conflict(instance, plain, suspects)
    )


def _homeless_task(instance: Instance, plain: Reduction) -> str | None:
    homeless = plain.order[(plain.problem.gains == FORBIDDEN).all(axis=1)].tolist()
    if not homeless:
        return None
    task = instance.tasks[homeless[0]]
    band, when = instance.bands[task.band], show_span(task.start, task.end, instance.origin)
    able = [e for e, row in enumerate(instance.value_matrix) if row[task.band] is not None]
    if not able:
        users = _names(instance, (j for j in homeless if instance.tasks[j].band == task.band))
        return f"no equipment can use the band {band}, which is needed by: {users}"
    if task.equipment is not None:
        trouble = f"has an outage then ({when})" if task.equipment in able else f"cannot use {band}"
        return f"{task.id} is pinned to {instance.equipment[task.equipment]}, which {trouble}"
    out = listed(instance.equipment[e] for e in able)
    return (
        f"{task.id} ({when}) needs {band}, and all equipment that can use it has an outage: {out}"
    )


def _colliding_pins(instance: Instance, plain: Reduction) -> str | None:
    latest: dict[int, int] = {}
    for j in plain.order.tolist():
        task = instance.tasks[j]
        if task.equipment is not None:
            k = latest.get(task.equipment)
            if k is not None and instance.tasks[k].end > task.start:
                where, when = instance.equipment[task.equipment], _shared_time(instance, [k, j])
                names = f"{instance.task_name(k)} and {task.id}"
                return f"pins collide: {names} are both pinned to {where} in {when}"
            latest[task.equipment] = j
    return None


def _too_many_at_once(instance: Instance, plain: Reduction) -> str | None:
    crowded = np.flatnonzero(plain.problem.running > len(instance.equipment))
    if not len(crowded):
        return None
    moment = instance.tasks[plain.order[crowded[0]]].start
    tasks = [j for j, task in enumerate(instance.tasks) if task.start <= moment < task.end]
    return (
        f"{len(tasks)} tasks run at once for {len(instance.equipment)} equipment "
        f"in {_shared_time(instance, tasks)}: {_names(instance, tasks)}"
    )


def _too_few_between_them(instance: Instance, plain: Reduction) -> str | None:
    try:
        hall_check(plain.problem)
    except Infeasible as crowd:
        tasks = sorted(plain.order[crowd.tasks].tolist())
        return (
            f"in {_shared_time(instance, tasks)}, these {len(tasks)} tasks "
            f"({_names(instance, tasks)}) can use only {_usable(instance, plain, crowd.tasks)}"
        )
    return None


def _conflict(instance: Instance, plain: Reduction, suspects: Ints) -> str:
    blind = plain.problem.value_blind()
    involved = np.zeros(blind.tasks, bool)
    involved[suspects] = True
    core = np.concatenate([tasks for tasks in blind.components() if involved[tasks].any()])
    core = _narrow(blind, core)
    tasks = sorted(plain.order[core].tolist())
    start = min(instance.tasks[j].start for j in tasks)
    when = show_span(start, max(instance.tasks[j].end for j in tasks), instance.origin)
    return (
        f"in {when}, these {counted(len(tasks), 'task')} ({_names(instance, tasks)}) cannot each "
        f"keep one equipment from start to end; they can use only {_usable(instance, plain, core)}"
    )


def _narrow(blind: Problem, core: Ints) -> Ints:
    """Drop tasks, in ever smaller runs, for as long as the rest are still provably impossible."""
    from dstt_cli.solvers.lagrangian.beam import beam_search
    from dstt_cli.solvers.lagrangian.bound import relax

    stop = new_stop_flag()
    timer = threading.Timer(_NARROWING_SECONDS, stop.fill, [1])
    timer.start()
    run = len(core)
    while run > 1 and not stop[0]:
        run, at = (run + 1) // 2, 0
        while at < len(core) and not stop[0]:
            rest = np.delete(core, slice(at, at + run))
            if len(rest):
                relaxed = relax(blind.part(rest), np.zeros(len(rest)))
                outcome = beam_search(relaxed, 2000, math.inf, 0, stop)
                if outcome.position is None and outcome.unseen == -math.inf:
                    core = rest
                    continue
            at += run
    timer.cancel()
    return core


def _names(instance: Instance, tasks: Iterable[int]) -> str:
    return listed(map(instance.task_name, tasks), _NAMES)


def _usable(instance: Instance, plain: Reduction, tasks: Ints) -> str:
    usable = np.flatnonzero((plain.problem.gains[tasks] != FORBIDDEN).any(axis=0))
    return f"{len(usable)} equipment ({listed((instance.equipment[e] for e in usable), _NAMES)})"


def _shared_time(instance: Instance, tasks: list[int]) -> str:
    start = max(instance.tasks[j].start for j in tasks)
    return show_span(start, min(instance.tasks[j].end for j in tasks), instance.origin)
