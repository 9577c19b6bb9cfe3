"""Repeating plans beside CP-SAT, on the same model and with the same time limit."""

import json
import logging
import random
import sys
from dataclasses import replace
from pathlib import Path

from benchmarks import public
from benchmarks.measure import dstt, measure, show, verdict
from benchmarks.networks import repeating_network
from dstt_cli import Instance, import_hfcc, write_instance
from dstt_cli.model.bands import SHORTWAVE_KHZ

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
_LOADS = (0.7, 0.8, 0.9)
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
    logging.getLogger("dstt_cli").setLevel(logging.ERROR)  # Notes on the season are no results.
    rows, season = [], public.data_folder() / "hfcc" / "A26all00.TXT"
    for site, (plain, retuning) in SITES.items() if season.exists() else ():
        week = site_week(season, site, retuning, scratch)
        for name, instance in (
            (site, site_week(season, site, plain, scratch)),
            (f"{site}, all rules", replace(week, changeover=3, continuous=True)),
        ):
            rows.append(_beside_cpsat(name, instance, scratch)[0])
    show(f"Repeating weeks of public sites, {SECONDS} s", _HEADERS, rows)
    rows = []
    for load in _LOADS:
        row, gap, megabytes = _beside_cpsat(f"load {load}", repeating_network(load=load), scratch)
        rows.append([*row, f"{megabytes:.0f} MB", verdict(gap <= 0.02 and megabytes <= 1024)])
    show(f"Repeating networks, {SECONDS} s", [*_HEADERS, "memory", "2% and 1 GB"], rows)


def _beside_cpsat(name: str, instance: Instance, scratch: Path) -> tuple[list[str], float, float]:
    write_instance(instance, file := scratch / "instance.json")
    ours = dstt("solve", file, "--time-limit", SECONDS, "--format", "json", "--quiet", allowed=(4,))
    plan = json.loads(ours.output or "{}")
    command = sys.executable, "-m", "benchmarks.peer", "cpsat", file, SECONDS
    peer = measure(*command, cap=2 * SECONDS)
    theirs = float(peer.output.split()[-1]) if peer.output.strip() else None
    row = [
        name,
        f"{len(instance.equipment)} × {len(instance.tasks):,}",
        f"{plan['value']:,}" if plan else "none",
        "" if not plan else "proven" if plan["status"] == "optimal" else f"{plan['gap']:.2%}",
        f"{ours.seconds:.1f} s",
        "none" if theirs is None else f"{theirs / plan['value']:.4f}" if plan else f"{theirs:,.0f}",
        f"{peer.seconds:.1f} s",
    ]
    return row, plan.get("gap", 1.0), ours.megabytes
