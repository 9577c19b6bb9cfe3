"""How `files/` was written. It runs only with release 1.2.0 (commit 1d90887).

    PYTHONPATH=CHECKOUT_OF_1_2_0 python write_files.py /tmp/project

The new folder was then moved to `files/`. `compare.sqlite` holds the full path of `mine.py`, which
is why the folder has a neutral name. `recorded.json` holds the interface, and the commands with
their answers, for the tests to replay.
"""

import hashlib
import inspect
import json
import os
import shutil
import sys
from dataclasses import asdict
from functools import reduce
from pathlib import Path

import click
from click.testing import CliRunner

import dstt_cli
from dstt_cli import Instance, StudyConfig, read_instance, write_instance
from dstt_cli.commands import cli

FORMS = ("json", "csv", "xlsx")
QUICK = {"jobs": 1, "pictures": False}
STATION = {
    "equipment": ["North", "Süd", "=Spare"],
    "bands": ["49m", "31m"],
    "value_matrix": [[80, 55.5], [40, 72.25], [17, 3]],
}
WEEK = [
    {"id": "News", "start": 360, "end": 420, "frequency": 5950, "days": "Mo-Fr"},
    {"id": "Música", "start": 400, "end": 480, "frequency": 9500, "days": "Mo-We"},
    {"id": "Late", "start": 1380, "end": 1470, "frequency": 9600, "days": "SaSu"},
]
# Between them, these have every key of version 3. Each has one best plan.
INSTANCES = {
    "allowed": {
        "tasks": [
            {"id": "a", "start": 0, "end": 3, "band": "49m", "allowed": ["Süd", "=Spare"]},
            {"id": "b", "start": 2, "end": 5, "band": "31m", "allowed": ["North"]},
            {"id": "c", "start": 4, "end": 8, "band": "49m"},
        ],
    },
    "required": {
        "tasks": [
            {"id": "a", "start": 0, "end": 3, "band": "49m", "weight": 0.5, "required": True},
            {"id": "b", "start": 0, "end": 3, "band": "49m", "weight": 3},
            {"id": "c", "start": 0, "end": 3, "band": "31m", "weight": 2},
            {"id": "d", "start": 0, "end": 3, "band": "31m"},
        ],
    },
    "details": {
        "origin": "2026-07-20T00:00",
        "site": "XMP",
        "time_zone": "UTC",
        "tasks": [
            {"id": "a", "start": 60, "end": 120, "band": "49m", "details": {"Antenna": "A3"}},
            {"id": "b", "start": 90, "end": 150, "band": "31m", "details": {"value": "=é, 1"}},
        ],
    },
    "seconds": {
        "origin": "00:00",
        "unit": "second",
        "cycle": "day",
        "changeover": 90,
        "tasks": [
            {"id": "a", "start": 21600, "end": 21645, "frequency": 5950, "weight": 2},
            {"id": "b", "start": 21700, "end": 22000, "frequency": 6000},
        ],
    },
    "milliseconds": {
        "origin": "00:00",
        "unit": "millisecond",
        "tasks": [
            {"id": "a", "start": 1000, "end": 2500, "band": "49m", "weight": 2},
            {"id": "b", "start": 2250, "end": 4000, "band": "49m"},
        ],
    },
    "week": {"site": "XMP", "changeover": 5, "tasks": WEEK},
}
# Tuesday from 05:00 to 10:00.
OUTAGE = {"equipment": "North", "start": 1740, "end": 2040}
IMPORT = "import-hfcc season.txt --site XMP --from 2026-07-20 --repeat week --values site.csv"
GENERATED = {
    "shape.json": "generate --equipment 6 --periods 12 --tasks 20 --bands 4 --load 0.7 --seed 3",
    "half_square.json": "generate --size 5 --sequence 1 --task-count half_square",
}
INPUTS = {
    "site.csv": "equipment,49m,41m,31m,25m,19m\nTX1,92,88,70,55,\nTX2,75,80,90,84,60\n"
    "TX3,,52,78,93,95\n",
    "twelve.csv": "id,start,end,band\na,11:30,1:30,49m\nb,1:30,2:15,31m\n",
    "month.csv": "id,day,start,end,band\na,12,06:00,07:00,49m\nb,20,06:30,08:00,31m\n",
    "zoned.csv": "id,days,start,end,band\na,Mo-Fr,06:00,07:00,49m\n",
    "zoned.outages.csv": "equipment,days,start,end\nTX1,Tu,04:00,04:30\n",
    "choices.csv": "id,start,end,band,equipment,must air,Studio\n"
    "a,06:00,07:00,49m,TX1 or TX2,yes,S1\nb,06:30,08:00,31m,,,S2\n",
    "eibi.csv": "kHz:75;Time(UTC):93;Days:59;ITU:49;Station:201;Lng:49;Target:62;Remarks:135;P:35;"
    "Start:60;Stop:60;\n5950;0600-0700;Mo-Fr;XAA;Harbour;E;NAm;sa;1;;\n"
    "9420;2300-0100;;XAB;Hill;SA;Eu;k;8;;\n9500;1000-1100;Sa;XAB;Dale;SA;Eu;k;6;0107;3107\n",
    "sweep.toml": "sizes = [4, 8]\nsequences = 2\nstep = 0.25\nparticles = 5\nmax_iterations = 40\n"
    'longest_budget = "scan"\nseeds = 1\n\n[vary]\nno_gain = ["same_task"]\n',
    "small_search.toml": "sizes = [4, 8]\nsequences = 10\nstep = 0.25\nparticles = 5\n"
    'max_iterations = 40\nlongest_budget = "scan"\nprove_up_to = 7\nseeds = 1\ndesign = "full"\n\n'
    '[vary]\nno_gain = ["stay"]\n\n[[stages]]\nmin_value = [60]\n\n'
    "[confirm]\nseed = 2000\nsequences = 12\n",
    "mine.py": """def climb(run):
    schedule = run.random_schedule()
    value = run.evaluate(schedule)
    while True:
        task = (run.seed + run.remaining) % len(run.instance.tasks)
        other = run.move(schedule, task, run.remaining // 3 % len(run.instance.equipment))
        found = run.evaluate(other)
        if found >= value:
            schedule = other
            value = found
""",
}
TABLES = {
    "twelve.csv": {"times": "12-hour"},
    "month.csv": {"month": "2026-07"},
    "zoned.csv": {
        "outages": "zoned.outages.csv",
        "zone": ["tasks=Europe/Berlin", "outages=UTC"],
        "week_of": "2026-07-20",
    },
    "choices.csv": {},
    "eibi.csv": {"week_of": "2026-07-20"},
}
# The instance, and the flags that both `solve` and `check` take.
PLANS = {
    "allowed": ("allowed.json", ""),
    "details": ("details.json", ""),
    "seconds": ("seconds.json", ""),
    "milliseconds": ("milliseconds.json", ""),
    "week": ("week.json", ""),
    "fewest": ("required.json", "--leave-out fewest"),
    "cheapest": ("required.json", "--leave-out cheapest"),
    "once": ("repair.json", "--keep plans/week.json --once"),
}
DPSO = "shape.json --method dpso --seed 2 --particles 5 --iterations 12"
SMALL = {"sizes": [5, 8], "sequences": 2, "step": 0.25, "particles": 5, "max_iterations": 60}
MORE = {"sizes": [4, 5, 8], "sequences": 3}
# For each store: its config, and what then extends it.
STUDIES = {
    "same_task": (SMALL | {"no_gain": "same_task", "acceptance": "not_worse"}, MORE),
    "stay": (
        SMALL | {"no_gain": "stay", "task_count": "half_square", "longest_budget": "scan"},
        MORE,
    ),
    "own": (
        {"instances": ["allowed.json", "details.json"], "sequences": 2, "step": 0.25},
        {"sequences": 3},
    ),
}
# The paper's sizes and groups, and enough sequences, so that every claim is tested.
CLOSEST = "run-grid --config closest.toml --sequences 10 --particles 5 --max-iterations 40"
EXACT = ("runs.csv", "table[2-5]_*.csv", "claims.csv")
METHODS = (
    *("Instance.task_name", "StudyConfig.as_dict", "StudyConfig.from_file", "StudyConfig.shape"),
    *("Result.exceptions", "Result.plot", "Result.plot_history", "Result.to_frame"),
    *("Run.evaluate", "Run.move", "Run.random_schedule"),
)
RETURNED = {
    "result": "status value bound gap assignment placed unassigned leave_out most_placed moves "
    "moved added kept dropped once week_start method seed seconds stopped_by history instance",
    "study": "folder summary runs new_runs reused_runs seconds",
    "sweep": "folder summary new_runs reused_runs seconds",
    "comparison": "path by_size overall statistics pairs config failures text new_runs reused_runs",
    "export": "folder budget study_runs comparison_runs",
}


def dstt(command):
    result = CliRunner().invoke(cli, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, (command, result.output)
    return result.stdout


def parameters(function):
    """[name, kind] for each, and then its default if it has one."""
    found = []
    for parameter in inspect.signature(function).parameters.values():
        facts = [parameter.name, parameter.kind.name]
        if parameter.default is not parameter.empty:
            facts.append(parameter.default)
        found.append(facts)
    return found


def signatures():
    names = [name for name in dstt_cli.__all__ if not name.endswith(("Error", "Spent"))]
    found = {}
    for name in [*names, *METHODS]:
        found[name] = parameters(reduce(getattr, name.split("."), dstt_cli))
    return found


def flags(command):
    found = {}
    for option in command.params:
        if isinstance(option, click.Option):
            facts = {key: getattr(option, key) for key in ("is_flag", "multiple", "required")}
            facts["choices"] = list(getattr(option.type, "choices", ()))
            if isinstance(option.default, str | int | float) and not option.is_flag:
                facts["default"] = option.default
            found |= dict.fromkeys(option.opts + option.secondary_opts, facts)
    return found


def write_instances():
    for name, keys in INSTANCES.items():
        for form in FORMS:
            write_instance(Instance(**STATION, **keys), f"{name}.{form}")
    write_instance(Instance(**STATION, **INSTANCES["week"], outages=[OUTAGE]), "repair.json")
    dstt(f"{IMPORT} --output hfcc.json")
    for path, command in GENERATED.items():
        dstt(f"{command} --output {path}")
    found = {}
    for name in INSTANCES:
        for form in FORMS:
            values = f"{name}.values.csv" if form == "csv" else None
            found[f"{name}.{form}"] = asdict(read_instance(f"{name}.{form}", values))
    return found


def read_tables():
    found = {}
    for path, keywords in TABLES.items():
        instance = read_instance(path, "site.csv", **keywords)
        found[path] = {"keywords": keywords, "instance": asdict(instance)}
    return found


def write_plans():
    Path("plans").mkdir()
    for form in FORMS:
        for name, (instance, rules) in PLANS.items():
            dstt(f"solve {instance} {rules} --method exact --output plans/{name}.{form}")
    return PLANS


def write_traces():
    Path("traces").mkdir()
    found = {}
    for no_gain in ("random", "same_task", "stay"):
        command = f"solve {DPSO} --no-gain {no_gain} --format json"
        plan = json.loads(dstt(f"{command} --trace traces/{no_gain}.csv"))
        found[no_gain] = {"command": command, "plan": plan}
    return found


def exact_files(folder):
    return sorted(path for pattern in EXACT for path in Path(folder).glob(pattern))


def digests(folder):
    found = {p.name: hashlib.sha256(p.read_bytes()).hexdigest() for p in exact_files(folder)}
    shutil.rmtree(folder)
    return found


def write_studies():
    found = {}
    for name, (config, more) in STUDIES.items():
        folder = Path("studies", name)
        dstt_cli.run_study(config, folder, **QUICK)
        for path in [*folder.glob("*.md"), *folder.glob("*.tex")]:
            path.unlink()
        dstt_cli.run_study(config | more, "scratch", **QUICK)
        found[name] = {"config": config, "more": more, "extended": digests("scratch")}
    return found


def run_closest():
    dstt(f"{CLOSEST} --out scratch --jobs 1 --no-pictures")
    shutil.copy("scratch/claims.csv", "closest.claims.csv")
    config = StudyConfig.from_file("closest.toml").as_dict()
    return {"config": config, "command": CLOSEST, "digests": digests("scratch")}


def write_sweep(config, folder):
    dstt(f"sweep --config {config} --out {folder} --jobs 1 --no-pictures")
    members = {}
    for store in sorted(Path(folder).rglob("study.sqlite")):
        dstt_cli.report_study(store.parent, out="scratch", pictures=False)
        members[store.parent.relative_to(folder).as_posix()] = digests("scratch")
    return {"config": config, "members": members}


def write_comparison():
    dstt_cli.run_study(SMALL | {"no_gain": "same_task"}, "compared", **QUICK)
    dstt("compare compared --method mine.py:climb --group 0.3,0.3,0.4 --jobs 1 --no-pictures")
    dstt("export compared --format ioh --out scratch")
    found = {}
    for path in sorted(Path("scratch").rglob("*.json")):
        index = json.loads(path.read_bytes())
        data = [(path.parent / each["path"]).read_text("utf-8") for each in index["scenarios"]]
        found[path.relative_to("scratch").as_posix()] = {
            "index": {key: index[key] for key in ("function_id", "maximization", "scenarios")},
            "keys": list(index),
            "algorithm": index["algorithm"]["name"],
            "columns": data[0].splitlines()[0].split(),
            "values": [[" ".join(line.split()[:2]) for line in d.splitlines()] for d in data],
        }
    shutil.rmtree("scratch")
    return found


def plain(value):
    if isinstance(value, frozenset):
        return sorted(value)
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return dict(value)


def write_recorded(recorded):
    """One line for each entry."""
    parts = []
    for key, value in recorded.items():
        if isinstance(value, dict):
            lines = [f"  {json.dumps(k)}: {json.dumps(v, default=plain)}" for k, v in value.items()]
            parts.append(f' "{key}": {{\n' + ",\n".join(lines) + "\n }")
        else:
            parts.append(f' "{key}": {json.dumps(value)}')
    Path("recorded.json").write_bytes(("{\n" + ",\n".join(parts) + "\n}\n").encode())


def main(folder):
    assert dstt_cli.__version__ == "1.2.0"
    configs = Path(dstt_cli.__file__).resolve().parents[1] / "configs"
    folder.mkdir()
    os.chdir(folder)
    for name in ("examples/season.txt", "closest.toml", "search.toml"):
        shutil.copy(configs / name, ".")
    for name, text in INPUTS.items():
        Path(name).write_bytes(text.encode())
    recorded = {"exports": dstt_cli.__all__, "import": IMPORT, "generated": GENERATED}
    recorded["signatures"] = signatures()
    recorded["returned"] = {kind: names.split() for kind, names in RETURNED.items()}
    recorded["flags"] = {name: flags(command) for name, command in cli.commands.items()}
    recorded["instances"] = write_instances()
    recorded["tables"] = read_tables()
    recorded["plans"] = write_plans()
    recorded["traces"] = write_traces()
    recorded["studies"] = write_studies()
    recorded["closest"] = run_closest()
    recorded["sweeps"] = {
        "sweep": write_sweep("sweep.toml", "sweep"),
        "search": write_sweep("small_search.toml", "search"),
    }
    recorded["export"] = write_comparison()
    for lock in Path().rglob(".dstt.lock"):
        lock.unlink()
    shutil.rmtree("__pycache__", ignore_errors=True)
    write_recorded(recorded)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
