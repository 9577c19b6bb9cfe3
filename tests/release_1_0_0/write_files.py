"""How `files/` was written. It runs only with release 1.0.0 (commit 82bcbf8).

    PYTHONPATH=CHECKOUT_OF_1_0_0 python write_files.py NEW_FOLDER

`recorded.json` holds the commands and their answers, for the tests to replay.
"""

import json
import os
import shutil
import sys
from dataclasses import asdict
from pathlib import Path

from click.testing import CliRunner

import dstt_cli
from dstt_cli import Instance, StudyConfig, read_instance, write_instance
from dstt_cli.commands import cli

DAY = 24 * 60
ORIGINS = {"periods": None, "clock": "00:00", "dated": "2026-07-20T00:00"}
STATION = {
    "equipment": ["North", "Süd", "=Spare"],
    "bands": ["49m", "31m", "25m"],
    "value_matrix": [[80, 55.5, 31], [40, None, 72.25], [-3, 17, 0]],
    "tasks": [
        {"id": "News", "start": 0, "end": 180, "band": "31m"},
        {"id": "Música", "start": 120, "end": 300, "band": "49m", "weight": 1.5},
        {"id": "Talk, late", "start": 1380, "end": DAY + 30, "band": "25m"},
        {"id": "Pinned", "start": 150, "end": 390, "band": "49m", "equipment": "Süd"},
        {"id": "Drama", "start": 400, "end": 500, "band": "31m", "weight": 2},
        {"id": "Next day", "start": DAY + 60, "end": DAY + 120, "band": "49m"},
        {"id": "Day ten", "start": 10 * DAY + 480, "end": 10 * DAY + 540, "band": "25m"},
    ],
    "outages": [{"equipment": "North", "start": 360, "end": 480}],
}
ONE_TOO_MANY = {"id": "Extra", "start": 160, "end": 170, "band": "25m", "weight": 0.125}
INPUTS = {
    "site_values.csv": "equipment,49m,41m,31m,25m,19m\nTX1,92,88,70,55,\nTX2,75,80,90,84,60\n"
    "TX3,,52,78,93,95\n",
    "random.toml": 'format = 1\nsizes = [4, 5, 8]\nsequences = 3\nstep = 0.2\nout = "random"\n'
    "jobs = 1\n",
    "every_key.toml": "format = 1\nsizes = [3, 4, 5]\nsequences = 2\nseed = 7\nparticles = 6\n"
    "budget = 9\nstep = 0.5\ninclude_zero = true\nmax_iterations = 50\nenumerate_up_to = 3\n"
    "prove_up_to = 4\ntasks_per_equipment = 1\nload = 0.75\nmin_value = -5\nmax_value = 40\n"
    "instances = []\n",
}
STUDIES = {
    "random": "--config random.toml",
    "partial": "--sizes 4,8 --sequences 2 --step 0.2",
    "every_key": "--config every_key.toml",
    "own": "--instances dated.json --instances hfcc.xlsx --sequences 2 --seed 3 --particles 8 "
    "--budget tasks --step 0.25",
}
IMPORT = "import-hfcc season.txt --site XMP --from 2026-07-20 --days 2 --values site_values.csv"
GENERATED = {
    "size.json": "generate --size 5 --sequence 2 --seed 1",
    "shape.json": "generate --equipment 9 --periods 20 --tasks 40 --bands 4 --load 0.8 --seed 3",
}
SOLVES = [
    *(
        f"{name} --method {method}"
        for name in ("size.json", "clock.json", "crowded.json --allow-unassigned")
        for method in ("greedy", "enumeration", "dpso --seed 1", "genetic --seed 1")
    ),
    "shape.json --method greedy",
    "shape.json --method dpso",
    "shape.json --method dpso --seed 5 --irf 0.5 --pbf 0.1 --gbf 0.4 --particles 7 --iterations 25",
    "shape.json --method dpso --seed 2 --iterations tasks",
    "shape.json --method genetic --seed 5 --particles 9 --iterations scan",
]


def dstt(command):
    result = CliRunner().invoke(cli, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, (command, result.output)
    return result.stdout


def tables_of(path):
    """The arguments of `read_instance` for an instance's file."""
    beside = [Path(path).with_suffix(f".{table}.csv") for table in ("values", "outages")]
    return [path, *(p.name for p in beside if path.endswith(".csv") and p.exists())]


def write_instances():
    instances = {name: Instance(**STATION, origin=origin) for name, origin in ORIGINS.items()}
    crowded = STATION | {"tasks": [*STATION["tasks"], ONE_TOO_MANY]}
    instances["crowded"] = Instance(**crowded, origin="00:00")
    paths = list(GENERATED)
    for suffix in ("json", "csv", "xlsx"):
        for name, instance in instances.items():
            write_instance(instance, f"{name}.{suffix}")
        dstt(f"{IMPORT} --output hfcc.{suffix}")
        paths += [f"{name}.{suffix}" for name in (*instances, "hfcc")]
    for path, command in GENERATED.items():
        dstt(f"{command} --output {path}")
    return {
        path: {"tables": tables_of(path), "fields": asdict(read_instance(*tables_of(path)))}
        for path in paths
    }


def write_plans():
    Path("plans").mkdir()
    for name in (*ORIGINS, "crowded", "hfcc"):
        flag = "--allow-unassigned" * (name == "crowded")
        for suffix in ("json", "csv", "xlsx"):
            dstt(f"solve {name}.json --method exact {flag} --output plans/{name}.{suffix}")
    for suffix in ("json", "csv", "xlsx"):
        for name in (*ORIGINS, "crowded"):
            flag = "--allow-unassigned" * (name == "crowded")
            dstt(f"solve {name}.json --method greedy {flag} --output plans/{name}_greedy.{suffix}")


def write_studies():
    for name, flags in STUDIES.items():
        dstt(f"run-grid {flags} --out {name} --no-pictures")
    dstt("compare random")
    dstt("report random --budget tasks --out random_at_tasks --no-pictures")
    dstt("report random --out pictured")
    pictured = sorted(p.relative_to("pictured").as_posix() for p in Path("pictured").rglob("[!.]*"))
    shutil.rmtree("pictured")
    for lock in Path().rglob(".dstt.lock"):
        lock.unlink()
    return pictured


def main(folder):
    assert dstt_cli.__version__ == "1.0.0"
    configs = Path(dstt_cli.__file__).resolve().parents[1] / "configs"
    folder.mkdir()
    os.chdir(folder)
    shutil.copy(configs / "examples" / "season.txt", ".")
    shutil.copy(configs / "paper.toml", ".")
    for name, text in INPUTS.items():
        Path(name).write_text(text)
    recorded = {"import": IMPORT, "generated": GENERATED, "studies": STUDIES}
    recorded["instances"] = write_instances()
    write_plans()
    recorded["solves"] = {s: json.loads(dstt(f"solve {s} --format json")) for s in SOLVES}
    recorded["study files"] = write_studies()
    recorded["configs"] = {
        path.name: StudyConfig.from_file(path).as_dict() for path in sorted(Path().glob("*.toml"))
    }
    lines = []
    for key, value in recorded.items():
        if isinstance(value, dict):
            entries = (
                f"  {json.dumps(k)}: {json.dumps(v, default=lambda t: t.isoformat())}"
                for k, v in value.items()
            )
            lines.append(f' "{key}": {{\n' + ",\n".join(entries) + "\n }")
        else:
            lines.append(f' "{key}": {json.dumps(value)}')
    Path("recorded.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
