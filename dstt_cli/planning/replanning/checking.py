"""A list of exceptions as the week that it makes of the shift's orders, for `check`."""

from collections import defaultdict

from dstt_cli.model.airings import Airing, same_broadcast
from dstt_cli.model.days import show_days
from dstt_cli.model.errors import quoted
from dstt_cli.model.lines import weekday_of
from dstt_cli.planning.plans.changes import show_broadcast
from dstt_cli.planning.plans.reading import Plan
from dstt_cli.planning.plans.stored import PlanRow
from dstt_cli.planning.replanning.orders import Orders
from dstt_cli.planning.replanning.replan import Replan


def week_of_list(replan: Replan, rows: list[PlanRow], day_one: str | None = None) -> Plan:
    """Apply a list as the shift would, and say where the outcome is not the instance's week."""
    instance = replan.instance
    ordered = [airing._replace(place="") for airing in replan.ordered]
    start = replan.once.start if replan.once else 0
    orders = Orders(instance, replan.wanted, ordered, day_one=day_one or "mon", week_start=start)
    plan = Plan([None] * len(instance.tasks), violations=orders.apply(rows))
    equipment = {name: e for e, name in enumerate(instance.equipment)}
    aired = replan.past.aired if replan.past else {}
    days_of = defaultdict(list)
    for airing in orders.airings:
        j = airing.task
        if not airing.equipment:
            continue
        is_as_aired = j in aired and not airing.place
        fault = None if is_as_aired else _fault(replan, airing)
        if fault:
            days_of[airing.place or "the list", fault].append(weekday_of(instance, airing.start))
        if j is not None:
            plan.assignment[j] = equipment.get(airing.equipment)
            if airing.equipment not in equipment:
                plan.unreadable.add(j)
    for (place, fault), days in days_of.items():
        when = show_days(day for day in days if day is not None)
        plan.violations.append(f"{place}: {fault} ({when})" if when else f"{place}: {fault}")
    return plan


def _fault(replan: Replan, airing: Airing) -> str | None:
    instance = replan.instance
    line = airing.line
    if airing.task is None:
        if airing.place:
            return f"the instance has no task {quoted(line)}"
        return f"it does not cancel {line}, which the instance no longer has"
    wanted = replan.wanted[airing.task]
    if not same_broadcast(instance, airing, wanted):
        here = show_broadcast(instance, airing)
        right = show_broadcast(instance, wanted)
        return f"it leaves {line} at {here}, but the instance has {right}"
    if airing.equipment not in instance.equipment:
        return f"{line} is on unknown equipment {quoted(airing.equipment)}"
    return None
