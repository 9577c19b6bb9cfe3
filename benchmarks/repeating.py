"""Repeating plans: beside CP-SAT on the same model, and on stations short of transmitters."""

import json
import logging
import random
import sys
from dataclasses import replace
from pathlib import Path

from benchmarks import public
from benchmarks.measure import dstt, measure, show, verdict
from benchmarks.networks import overloaded_week, repeating_network
from benchmarks.solving import solve_file, standing
from dstt_cli import Instance, Outage, Task, import_hfcc, write_instance
from dstt_cli.model.bands import SHORTWAVE_KHZ
from dstt_cli.model.clock import DAY
from dstt_cli.planning.plans.reading import read_plan

SECONDS = 10
# The sites of season A26 with the most lines, and the fewest transmitters that each needs as
# imported, and with a changeover of 3 minutes and continuous broadcasts.
SITES = {
    "KAS": (15, 20),
    "YAM": (18, 25),
    "KUN": (15, 20),
    "BEI": (31, 38),
    "NAU": (13, 15),
    "XIA": (11, 16),
    "URU": (17, 24),
    "ISS": (10, 14),
}
# The widest gap to reach at each load.
_LOADS = {0.7: 0.02, 0.8: 0.02, 0.9: 0.025}
# The most tasks that `overloaded` can place, and their highest value.
_OVERLOADED_OPTIMUM = 1150, 61_177
_ONCE_SECONDS = 3
_HEADERS = ["instance", "equipment × tasks", "auto", "gap", "time", "CP-SAT ÷ auto", "its time"]


def site_week(season: Path, site: str, equipment: int, scratch: Path) -> Instance:
    """A site's repeating week. No values are public, so they are seeded."""
    draw = random.Random(1).random
    rows = [["equipment", *SHORTWAVE_KHZ]]
    rows += [
        [f"TX{e + 1}", *(str(1 + int(draw() * 100)) for _ in SHORTWAVE_KHZ)]
        for e in range(equipment)
    ]
    (values := scratch / "values.csv").write_text("".join(f"{','.join(row)}\n" for row in rows))
    return import_hfcc(season, site, "2026-07-20", values, repeat="week")


def run(scratch: Path) -> None:
    """The largest sites of a public season, if it is at hand, and generated networks."""
    write_instance(repeating_network(load=0.7), scratch / "warm-up.json")
    dstt("solve", scratch / "warm-up.json", "--time-limit", 3, "--quiet")
    rows, season = [], _season()
    for site, (plain, retuning) in SITES.items() if season.exists() else ():
        week = site_week(season, site, retuning, scratch)
        for name, instance in (
            (site, site_week(season, site, plain, scratch)),
            (f"{site}, all rules", replace(week, changeover=3, continuous=True)),
        ):
            rows.append(_beside_cpsat(name, instance, scratch)[0])
    show(f"Repeating weeks of public sites, {SECONDS} s", _HEADERS, rows)
    rows = []
    for load, widest in _LOADS.items():
        row, gap, megabytes = _beside_cpsat(f"load {load}", repeating_network(load=load), scratch)
        met = verdict(gap <= widest and megabytes <= 1024)
        rows.append([*row, f"{megabytes:.0f} MB", f"{widest:.1%} and 1 GB: {met}"])
    show(f"Repeating networks, {SECONDS} s", [*_HEADERS, "memory", "targets"], rows)


def short_of_transmitters(scratch: Path) -> None:
    """Overloaded weeks, and a public site that loses a transmitter for two hours."""
    cases = {"overloaded": public.scale_instance("overloaded")}
    for seed, kinds in ((1, 1), (2, 1), (3, 1), (1, 3), (1, 20)):
        cases[f"seed {seed}, kinds of transmitter: {kinds}"] = overloaded_week(seed, kinds)
    rows = []
    for name, instance in cases.items():
        (file,) = write_instance(instance, scratch / "overloaded.json")
        plan = solve_file(file, SECONDS, "--allow-unassigned")
        assert plan, "leaving every task out is a schedule"
        placed = len(instance.tasks) - len(plan["unassigned"])
        met = plan["status"] == "optimal" and (placed, plan["value"]) == _OVERLOADED_OPTIMUM
        counts = f"{placed:,}", f"{plan.get('most_placed', placed):,}"
        target = f"the optimum, proven: {verdict(met)}" if name == "overloaded" else ""
        rows.append([name, *counts, *standing(plan), f"{plan['wall']:.1f} s", target])
    headers = ["instance", "placed", "at most", "value", "bound", "gap", "time", "target"]
    show(f"Overloaded weeks, 20 × 1,400, {SECONDS} s", headers, rows)
    if _season().exists():
        week = site_week(_season(), "KAS", SITES["KAS"][0], scratch)
        _replan_once(week, scratch)
        _replan_in_mid_week(week, scratch)


def _replan_once(week: Instance, scratch: Path) -> None:
    """Each of three transmitters in turn is out for two hours on Wednesday."""
    (file,), kept = write_instance(week, scratch / "week.json"), scratch / "plan.json"
    dstt("solve", file, "--quiet", "-o", kept)
    rows = []
    for e, hour in ((0, 9), (1, 13), (2, 20)):
        start = 2 * DAY + 60 * hour
        outage = Outage(equipment=e, start=start, end=start + 120)
        (file,) = write_instance(replace(week, outages=(outage,)), scratch / "outage.json")
        plan = solve_file(file, SECONDS, "--keep", kept, "--once")
        assert plan, "the other transmitters have room at these hours"
        met = verdict(plan["status"] == "optimal" and plan["wall"] <= _ONCE_SECONDS)
        name = f"{week.equipment[e]} from {hour:02}:00"
        rows.append([name, len(plan["moved"]), *standing(plan), f"{plan['wall']:.1f} s", met])
    headers = ["out", "moved", "value", "bound", "gap", "time", f"proven in {_ONCE_SECONDS} s"]
    show("KAS with a transmitter out for two hours, --once", headers, rows)


def _replan_in_mid_week(week: Instance, scratch: Path) -> None:
    """The guide's three steps. Each builds on the lists of those before it."""
    (usual,) = write_instance(week, scratch / "usual.xlsx")
    kept = scratch / "plan.xlsx"
    dstt("solve", usual, "--quiet", "-o", kept)
    start = 3 * DAY + 18 * 60
    urgent = Task(start, start + 180, id="Urgent Thu", series="Urgent", frequency=9720)
    with_urgent = replace(week, tasks=(*week.tasks, urgent))
    (extended,) = write_instance(with_urgent, scratch / "urgent.xlsx")
    assignment = read_plan(kept, week).assignment

    def failure(day: int, hour: int) -> str:
        """The first transmitter that is on the air at ten past this hour is out for two hours."""
        now = day * DAY + 60 * hour + 10
        placed = zip(week.tasks, assignment, strict=True)
        e = min(e for task, e in placed if e is not None and task.start < now < task.end)
        date = f"2026-07-{20 + day}"
        return f"{week.equipment[e]},{date} {hour:02}:10,{date} {hour + 2:02}:10"

    steps = (
        ("a failure", usual, "Tue 19:10", failure(day=1, hour=19)),
        ("an urgent line", extended, "Thu 09:00", ""),
        ("a second failure", extended, "Fri 08:10", failure(day=4, hour=8)),
    )
    flags: list[object] = ["--keep", kept, "--week-of", "2026-07-20"]
    rows = []
    for k, (name, file, now, outage) in enumerate(steps):
        if outage:
            outages = scratch / f"outage{k}.csv"
            outages.write_text(f"equipment,start,end\n{outage}\n")
            flags += ["--outages", outages]
        plan = solve_file(file, SECONDS, *flags, "--now", now)
        assert plan, "the other transmitters have room at these hours"
        issued = scratch / f"list{k}.json"
        issued.write_text(json.dumps(plan))
        flags += ["--issued", issued]
        met = verdict(plan["status"] == "optimal" and plan["wall"] <= _ONCE_SECONDS)
        count = len(plan["exceptions"])
        rows.append([f"{now}: {name}", count, *standing(plan), f"{plan['wall']:.1f} s", met])
    headers = ["step", "exceptions", "value", "bound", "gap", "time"]
    show("KAS in mid-week, --now and --issued", [*headers, f"proven in {_ONCE_SECONDS} s"], rows)


def _season() -> Path:
    logging.getLogger("dstt_cli").setLevel(logging.ERROR)  # Notes on the season are no results.
    return public.data_folder() / "hfcc" / "A26all00.TXT"


def _beside_cpsat(name: str, instance: Instance, scratch: Path) -> tuple[list[str], float, float]:
    write_instance(instance, file := scratch / "instance.json")
    plan = solve_file(file, SECONDS) or {}
    command = sys.executable, "-m", "benchmarks.peer", "cpsat", file, SECONDS
    peer = measure(*command, cap=2 * SECONDS)
    theirs = float(peer.output.split()[-1]) if peer.output.strip() else None
    row = [
        name,
        f"{len(instance.equipment)} × {len(instance.tasks):,}",
        f"{plan['value']:,}" if plan else "none",
        standing(plan)[-1] if plan else "",
        f"{plan['wall']:.1f} s" if plan else "",
        "none" if theirs is None else f"{theirs / plan['value']:.4f}" if plan else f"{theirs:,.0f}",
        f"{peer.seconds:.1f} s",
    ]
    return row, plan.get("gap", 1.0), plan.get("megabytes", 0.0)
