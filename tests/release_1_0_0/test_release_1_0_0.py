"""What release 1.0.0 promised. Every later release must pass these tests unchanged.

They use only the names that `dstt_cli` exports and the command line. `files/` was written by that
release (see `write_files.py`) and is never written again. A later release may add fields, columns
and files, reword its messages, correct its statistics, and find other schedules of equal value
with `auto` and `exact`.
"""

import csv
import io
import json
import logging
import re
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

import dstt_cli
from dstt_cli import (
    DsttError,
    InfeasibleError,
    InputError,
    Instance,
    NoScheduleError,
    Outage,
    Result,
    StudyConfig,
    Task,
    check_schedule,
    read_instance,
    run_study,
    solve,
    write_instance,
)
from dstt_cli.commands import cli, main

FILES = Path(__file__).parent / "files"
RECORDED = json.loads((FILES / "recorded.json").read_bytes())
FORMS = ("json", "csv", "xlsx")
STATIONS = ("periods", "clock", "dated", "crowded")
TABLES = {
    2: "table2_success_rate",
    3: "table3_iteration_ratio",
    4: "table4_best_value",
    5: "table5_selected_groups",
}
STATISTICS = {
    "claims": "claims.csv",
    "by_group": "statistics.csv",
    "by_size": "best_groups.csv",
    "by_budget": "best_by_budget.csv",
}
# Greedy gives the first task the only equipment that the second can use.
GREEDY_TRAP = {
    "value_matrix": [[10, 1], [1, None]],
    "tasks": [{"start": 0, "end": 2, "band": 0}, {"start": 1, "end": 3, "band": 1}],
}


@pytest.fixture(autouse=True)
def _among_copies(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))
    log = logging.getLogger("dstt_cli")
    level = log.level
    yield
    log.setLevel(level)


def run(command, code=0, stdin=None):
    result = CliRunner().invoke(cli, command.split(), input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def load(path):
    return json.loads(Path(path).read_bytes())


def write(path, text, encoding="utf-8"):
    Path(path).write_bytes(text.encode(encoding))


def arguments_for(path):
    flags = "", "--values ", "--outages "
    tables = RECORDED["instances"][path]["tables"]
    return " ".join(flag + table for flag, table in zip(flags, tables, strict=False))


def csv_rows(text):
    return list(csv.reader(io.StringIO(text.removeprefix("\ufeff"))))


def rows_of(path, sheet=None):
    if Path(path).suffix == ".xlsx":
        return [list(row) for row in openpyxl.load_workbook(path)[sheet].values]
    return csv_rows(Path(path).read_text("utf-8"))


def records(rows, columns):
    return [tuple(row[rows[0].index(column)] for column in columns) for row in rows[1:]]


def assert_keeps_columns(new, old):
    assert [column for column in new if column in old] == list(old)


def assert_keeps_table(new, old):
    assert_keeps_columns(new[0], old[0])
    assert records(new, old[0]) == records(old, old[0])


def assert_keeps(new, old, free=()):
    """`new`, an object or JSON, has all that `old` has. The values of `free` keys may differ."""
    if isinstance(old, dict):
        for key, value in old.items():
            found = new[key] if isinstance(new, dict) else getattr(new, key)
            if key not in free:
                assert_keeps(found, value)
    elif isinstance(old, list):
        for found, value in zip(new, old, strict=True):
            assert_keeps(found, value)
    else:
        assert (new.isoformat() if isinstance(new, datetime | time) else new) == old


def assert_is_instance(instance, path):
    assert_keeps(instance, RECORDED["instances"][path]["fields"])


def assert_is_study(folder, name):
    """The folder has the runs and tables of a stored study, and the rest of its files and keys."""
    for old in (FILES / name).iterdir():
        new = Path(folder, old.name)
        if old.name in ("study.sqlite", "comparison.csv"):
            continue
        assert new.stat().st_size
        if old.suffix == ".csv" and old.stem in ("runs", *TABLES.values()):
            assert new.read_bytes() == old.read_bytes(), old.name
        elif old.stem in TABLES.values():
            mark = "|" if old.suffix == ".md" else " & "  # Captions may be reworded.
            found, right = (
                [line for line in path.read_text("utf-8").splitlines() if mark in line]
                for path in (new, old)
            )
            assert found == right, old.name
        elif old.suffix == ".csv":
            assert_keeps_columns(rows_of(new)[0], rows_of(old)[0])
    new, old = load(Path(folder, "manifest.json")), load(FILES / name / "manifest.json")
    assert_keeps(new["config"], old["config"])
    assert {"format", "config", "versions", "machine", "written", "seconds"} <= set(new)
    assert {"new_runs", "reused_runs", "running_seconds"} <= set(new)
    assert set(old["versions"]) <= set(new["versions"])
    assert set(old["machine"]) <= set(new["machine"])


def runs_in(name):
    return len(rows_of(FILES / name / "runs.csv")) - 1


def effort(folder):
    manifest = load(Path(folder, "manifest.json"))
    return manifest["new_runs"], manifest["reused_runs"]


# Instances


@pytest.mark.parametrize("path", RECORDED["instances"])
def test_stored_instances_read_the_same(path):
    assert_is_instance(read_instance(*RECORDED["instances"][path]["tables"]), path)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", STATIONS)
def test_instances_are_written_the_same(name, form):
    Path("new").mkdir()
    path = f"{name}.{form}"
    written = write_instance(instance=read_instance(f"{name}.json"), path=f"new/{path}")
    assert written == [Path("new", table) for table in RECORDED["instances"][path]["tables"]]
    assert_is_instance(read_instance(*written), path)
    if form == "json":
        assert_keeps(load(written[0]), load(path))
    elif form == "csv":
        for new in written:
            assert_keeps_table(rows_of(new), rows_of(new.name))
    else:
        for sheet in ("tasks", "values", "outages"):
            assert_keeps_table(rows_of(written[0], sheet), rows_of(path, sheet))


@pytest.mark.parametrize("path", RECORDED["generated"])
def test_generate(path):
    command = RECORDED["generated"][path]
    assert_keeps(json.loads(run(command).stdout), load(path))
    assert_keeps(json.loads(run(f"{command} -o -").stdout), load(path))
    run(f"{command} --output new.xlsx")
    assert_is_instance(read_instance("new.xlsx"), path)


@pytest.mark.parametrize("form", FORMS)
def test_import_hfcc(form):
    run(f"{RECORDED['import']} --encoding utf-8 --decimal point --output new.{form}")
    values = "new.values.csv" if form == "csv" else None
    assert_is_instance(read_instance(f"new.{form}", values), f"hfcc.{form}")
    run(f"check new.{form} plans/hfcc.{form}" + f" --values {values}" * bool(values))


def test_import_hfcc_from_a_zip_and_without_values():
    with zipfile.ZipFile("season.zip", "w") as archive:
        archive.write("season.txt")
    command = RECORDED["import"].replace("season.txt", "season.zip")
    assert_keeps(json.loads(run(command).stdout), load("hfcc.json"), free=["format"])
    run(f"{command} -o new.json")
    template = run("import-hfcc season.txt --site XMP --from 2026-07-20", 2).stdout
    assert_keeps_columns(csv_rows(template)[0], rows_of("site_values.csv")[0])


@pytest.mark.parametrize(
    ("key", "answer", "row", "fields"),
    [
        ("times", "clock", "a;630;745;1", {"start": 390, "end": 465}),
        ("times", "periods", "a;1000;1130;1", {"start": 1000, "end": 1130}),
        ("date_order", "dmy", "a;03/04/2026 00:00;04/04/2026 00:00;1", {"end": 1440}),
        ("date_order", "mdy", "a;03/04/2026 00:00;04/04/2026 00:00;1", {"end": 31 * 1440}),
        ("decimal", "comma", "a;0;1;1,250", {"weight": 1.25}),
        ("decimal", "point", "a;0;1;1,250", {"weight": 1250}),
        ("encoding", "cp1251", "Новости;0;1;1", {"id": "Новости"}),
    ],
)
def test_what_a_table_leaves_open(key, answer, row, fields):
    write("t.csv", f"id;start;end;weight;band\n{row};49m\n", "cp1251")
    instance = read_instance(path="t.csv", values="site_values.csv", outages=None, **{key: answer})
    assert_keeps(instance.tasks, [fields])
    flags = f"--values site_values.csv --{key.replace('_', '-')} {answer}"
    run(f"solve t.csv {flags} --method greedy -o plan.json")
    assert load("plan.json")["value"] == 92 * instance.tasks[0].weight
    run(f"check t.csv plan.json {flags}")


def test_frequency_and_date_columns():
    write("t.csv", "date,start,end,frequency\n2026-07-20,23:00,01:00,9500\n")
    write("o.csv", "equipment,date,start,end\nTX2,2026-07-21,00:30,02:00\n")
    instance = read_instance("t.csv", "site_values.csv", "o.csv")
    assert instance.origin == datetime(2026, 7, 20)
    assert_keeps(instance.tasks, [{"start": 1380, "end": 1500, "band": 2}])
    assert instance.outages == (Outage(1, 1470, 1560),)


# Plans


@pytest.mark.parametrize("plan_form", FORMS)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", [*STATIONS, "hfcc"])
def test_stored_plans_pass_the_check(name, form, plan_form):
    plan = load(f"plans/{name}.json")
    command = f"check {arguments_for(f'{name}.{form}')} plans/{name}.{plan_form}"
    if plan["unassigned"]:
        run(command, 1)
        command += " --allow-unassigned"
    assert str(plan["value"]) in re.findall(r"\d+(?:\.\d+)?", run(command).stdout)


@pytest.mark.parametrize("name", STATIONS[:3])
def test_a_stored_plan_is_a_table_of_pinned_tasks(name):
    instance = read_instance(f"plans/{name}.csv", f"{name}.values.csv")
    assert [task.equipment for task in instance.tasks] == load(f"plans/{name}.json")["assignment"]
    spans = [{"start": t["start"], "end": t["end"]} for t in load(f"{name}.json")["tasks"]]
    assert_keeps(instance.tasks, spans)


@pytest.mark.parametrize("name", STATIONS)
def test_plans_are_written_the_same(name):
    command = f"solve {name}.json --method greedy" + " --allow-unassigned" * (name == "crowded")
    old = f"plans/{name}_greedy"
    for form in FORMS:
        run(f"{command} --output new.{form}")
    assert_keeps(load("new.json"), load(f"{old}.json"), free=["seconds"])
    assert_keeps_table(rows_of("new.csv"), rows_of(f"{old}.csv"))
    assert_keeps_table(csv_rows(run(f"{command} --format csv").stdout), rows_of(f"{old}.csv"))
    assert_keeps_table(rows_of("new.xlsx", "schedule"), rows_of(f"{old}.xlsx", "schedule"))
    found, right = (
        dict(records(rows_of(path, "summary"), ["field", "value"]))
        for path in ("new.xlsx", f"{old}.xlsx")
    )
    assert_keeps(found, right, free=["seconds"])


@pytest.mark.parametrize("arguments", RECORDED["solves"])
def test_repeatable_solves_give_the_same_plan(arguments):
    plan = json.loads(run(f"solve {arguments} --time-limit inf --format json").stdout)
    assert_keeps(plan, RECORDED["solves"][arguments], free=["seconds"])


@pytest.mark.parametrize("method", ["", "--method exact"])
@pytest.mark.parametrize("name", ["dated", "crowded", "hfcc"])
def test_optima_are_the_same(name, method):
    flag = "--allow-unassigned" * (name == "crowded")
    run(f"solve {name}.json {method} {flag} --time-limit 60 --jobs 1 --quiet -o new.json")
    free = "assignment", "seconds", "method"
    assert_keeps(load("new.json"), load(f"plans/{name}.json"), free)
    run(f"check {name}.json new.json {flag}")


def test_auto_takes_a_number_of_turns():
    command = "solve shape.json --method auto --iterations 5 --time-limit inf --format json -q"
    first, second = (json.loads(run(command).stdout) for _ in range(2))
    assert first["assignment"] == second["assignment"]


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_table_and_chart(suffix, mark):
    command = f"solve {arguments_for('clock.csv')} --method greedy --format table"
    assert "North" in run(f"{command} --plot chart.{suffix}").stdout
    assert mark in Path(f"chart.{suffix}").read_bytes()[:500]


# The command line


def test_the_entry_points():
    assert callable(main)
    command = [sys.executable, "-m", "dstt_cli", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=FILES.parents[2])
    assert dstt_cli.__version__ in done.stdout
    for name in ("", "solve", "check", "import-hfcc", "generate", "run-grid", "report", "compare"):
        assert run(f"{name} --help").stdout == run(f"{name} -h").stdout != ""


@pytest.mark.parametrize("command", ["run-grid", "compare"])
def test_scheduler_is_an_option(command):
    assert "--scheduler" in run(f"{command} --scheduler ADDRESS --help").stdout


def test_standard_input():
    plan = run("solve - --method greedy --format json", stdin=Path("clock.json").read_bytes())
    run("check clock.json -", stdin=plan.stdout)


def test_exit_codes():
    class CtrlC(io.BytesIO):
        def read(self, size=-1):
            if size:
                raise KeyboardInterrupt
            return b""

    write("trap.json", json.dumps(GREEDY_TRAP))
    write("clash.json", json.dumps({"assignment": [0, 0]}))
    write("moved.csv", Path("plans/clock.csv").read_text("utf-8").replace("06:40", "06:45"))
    run("check trap.json clash.json", 1)
    run("check clock.json moved.csv", 1)
    assert "missing.json" in run("solve missing.json", 2).stderr
    run("solve clock.json --no-such-flag", 2)
    run("solve crowded.json", 3)
    run("solve trap.json --method greedy", 4)
    run("solve -", 130, stdin=CtrlC())


# Studies


@pytest.mark.parametrize("path", RECORDED["configs"])
def test_stored_configs_read_the_same(path):
    config = StudyConfig.from_file(path=path)
    assert_keeps(config, RECORDED["configs"][path])
    assert_keeps(config.as_dict(), RECORDED["configs"][path])
    assert config == StudyConfig(**RECORDED["configs"][path])
    assert config == StudyConfig(*RECORDED["configs"][path].values())


@pytest.mark.parametrize("name", RECORDED["studies"])
def test_stored_studies_are_rebuilt_from_the_store_alone(name):
    Path("bare").mkdir()
    shutil.copy(f"{name}/study.sqlite", "bare")
    Path("dated.json").unlink()
    run("report bare --no-pictures --quiet")
    assert_is_study("bare", name)


@pytest.mark.parametrize("name", RECORDED["studies"])
def test_studies_run_the_same(name):
    run(f"run-grid {RECORDED['studies'][name]} --out new --jobs 2 --no-pictures --quiet")
    assert_is_study("new", name)
    assert effort("new") == (runs_in(name), 0)
    assert set(load(f"{name}/manifest.json")) <= set(load("new/manifest.json"))
    assert Path("new/study.sqlite").is_file()
    assert not Path("new/report.html").exists()


@pytest.mark.parametrize("name", RECORDED["studies"])
def test_stored_studies_need_no_new_runs(name):
    run(f"run-grid {RECORDED['studies'][name]} --out {name} --no-pictures -q")
    assert_is_study(name, name)
    assert effort(name) == (0, runs_in(name))


def test_a_partial_study_is_resumed():
    run("run-grid --sizes 4-5,8 --sequences 3 --step 0.2 --out partial --no-pictures")
    assert_is_study("partial", "random")
    assert effort("partial") == (runs_in("random") - runs_in("partial"), runs_in("partial"))


def test_other_settings_need_overwrite():
    command = f"run-grid {RECORDED['studies']['every_key']} --out partial --no-pictures"
    run(command, 2)
    run(f"{command} --overwrite")
    assert_is_study("partial", "every_key")


def test_a_config_names_the_folder():
    shutil.rmtree("random")
    run("run-grid --config random.toml --no-pictures")
    assert_is_study("random", "random")


def test_another_budget():
    run("report random --budget tasks --out new --no-pictures -q")
    assert_is_study("new", "random_at_tasks")


def test_compare():
    old = rows_of("random/comparison.csv")
    Path("random/comparison.csv").unlink()
    run("compare random --out new --jobs 1 --quiet")
    new = rows_of("new/comparison.csv")
    assert_keeps_columns(new[0], old[0])
    keys = ["size", "method", "evaluations"]
    assert set(records(old, keys)) <= set(records(new, keys))
    greedy = {row for row in records(old, old[0][:4]) if row[1] == "greedy"}
    assert greedy <= set(records(new, old[0][:4]))
    run("compare own -q")
    assert_keeps_columns(rows_of("own/comparison.csv")[0], old[0])


# Python


def test_the_exports():
    names = {"DsttError", "InfeasibleError", "InputError", "NoScheduleError", "Instance", "Outage"}
    names |= {"Result", "StudyConfig", "Task", "check_schedule", "read_instance", "run_study"}
    assert names | {"solve", "write_instance"} <= set(dstt_cli.__all__)


def test_instances_tasks_and_outages():
    task, outage = Task(2, 5, 0, "b", 1.5, 1), Outage(0, 6, 8)
    assert task == Task(start=2, end=5, band=0, id="b", weight=1.5, equipment=1)
    assert outage == Outage(equipment=0, start=6, end=8)
    assert_keeps(Task(0, 3, 1), {"id": None, "weight": 1, "equipment": None})
    matrix, names, bands = [[80, 55.5], [40, None]], ["North", "South"], ["49m", "25m"]
    instance = Instance(matrix, [Task(0, 3, 1), task], names, bands, [outage], time(0, 0))
    assert instance == Instance(
        value_matrix=matrix,
        tasks=[
            {"start": 0, "end": 3, "band": "25m"},
            {"id": "b", "start": 2, "end": 5, "band": 0, "weight": 1.5, "equipment": "south"},
        ],
        equipment=names,
        bands=bands,
        outages=[{"equipment": "North", "start": 6, "end": 8}],
        origin="00:00",
    )
    assert instance.value_matrix == ((80, 55.5), (40, None))
    assert (instance.equipment, instance.bands) == (tuple(names), tuple(bands))
    assert (instance.tasks, instance.outages) == ((Task(0, 3, 1, "T0"), task), (outage,))
    assert (instance.task_name(0), instance.task_name(index=1)) == ("T0", "b")
    unnamed = Instance(matrix, [{"start": 0, "end": 1, "band": 0, "equipment": 1}])
    assert_keeps(unnamed, {"equipment": ["E0", "E1"], "bands": ["B0", "B1"], "origin": None})
    assert unnamed.tasks[0].equipment == 1


def test_solve_and_its_result():
    (old,) = (plan for command, plan in RECORDED["solves"].items() if "--irf" in command)
    result = solve(
        instance=read_instance(Path("shape.json")),
        method="dpso",
        seed=5,
        irf=0.5,
        pbf=0.1,
        gbf=0.4,
        particles=7,
        iterations=25,
        time_limit=None,
        allow_unassigned=False,
        jobs=1,
        progress=lambda value, bound: None,
        seconds_spent=0.0,
    )
    assert isinstance(result, Result)
    assert_keeps(result, {k: v for k, v in old.items() if k not in ("format", "seconds")})
    assert result.assignment == tuple(old["assignment"])
    assert result.seconds >= 0
    crowded = solve(read_instance("crowded.json"), allow_unassigned=True)
    assert (crowded.method, crowded.status, crowded.unassigned) == ("auto", "optimal", (7,))


def test_a_result_can_be_made():
    fields = {"status": "feasible", "value": 75, "bound": 100, "assignment": (1, None)}
    fields |= {"method": "auto", "seed": 0, "seconds": 1.5, "stopped_by": "time limit"}
    result = Result(**fields)
    assert result == Result(*fields.values())
    assert (result.gap, result.unassigned) == (0.25, (1,))
    assert replace(result, bound=None).gap is None


def test_the_time_limit_and_an_interrupt_keep_the_best_schedule():
    def interrupt(value, bound):
        if value is not None:
            raise KeyboardInterrupt

    instance = read_instance("shape.json")
    solve(instance, "dpso", iterations=1)
    assert solve(instance, "dpso", iterations=10**8, time_limit=0.5).stopped_by == "time limit"
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(instance, "dpso", iterations=10**8, time_limit=60, progress=interrupt)
    assert caught.value.result.stopped_by == "interrupt"
    assert check_schedule(instance, caught.value.result.assignment).valid


def test_check_schedule():
    instance, plan = read_instance("crowded.json"), load("plans/crowded.json")
    verdict = check_schedule(
        instance=instance, assignment=plan["assignment"], allow_unassigned=True
    )
    assert (verdict.valid, verdict.value, verdict.violations) == (True, plan["value"], ())
    verdict = check_schedule(instance, tuple(plan["assignment"]))
    assert not verdict.valid
    assert "Extra" in verdict.violations[0]
    assert not check_schedule(instance, [0] * len(instance.tasks)).valid


def test_errors():
    for kind, code, cause in (
        (InputError, 2, lambda: Instance([[1]], [Task(2, 1, 0)])),
        (InputError, 2, lambda: StudyConfig(step=0.3)),
        (InfeasibleError, 3, lambda: solve(read_instance("crowded.json"))),
        (NoScheduleError, 4, lambda: solve(Instance(**GREEDY_TRAP), "greedy")),
    ):
        with pytest.raises(kind) as caught:
            cause()
        assert isinstance(caught.value, DsttError)
        assert caught.value.exit_code == code
    assert issubclass(InputError, ValueError)


def test_notes_go_to_the_logger(caplog):
    write("t.csv", "start,end,band,remarks\n0,1,49m,live\n")
    with caplog.at_level(logging.INFO, "dstt_cli"):
        read_instance("t.csv", "site_values.csv")
    assert any(record.name.startswith("dstt_cli") for record in caplog.records)


def test_the_default_config():
    config = StudyConfig()
    assert_keeps(config, RECORDED["configs"]["paper.toml"])
    assert len(config.grid) == 36
    assert config.shape(4).tasks == config.shape(size=4).tasks == 8


def test_run_study_and_its_summary():
    study = run_study(StudyConfig(sizes=[4, 5, 8], sequences=3, step=0.2), "new")
    assert (study.folder, study.new_runs, study.reused_runs) == (Path("new"), runs_in("random"), 0)
    assert study.seconds > 0
    assert_is_study("new", "random")
    assert [name for name in RECORDED["study files"] if not Path("new", name).exists()] == []

    summary = study.summary
    assert summary.outcomes is not None
    assert [table.number for table in summary.tables] == list(TABLES)
    for number, stem in TABLES.items():
        header, *rows = rows_of(f"random/{stem}.csv")
        assert list(summary.table(number).columns) == header
        assert len(summary.table(number=number)) == len(rows)
    for attribute, name in STATISTICS.items():
        assert_keeps_columns(getattr(summary, attribute).columns, rows_of(f"random/{name}")[0])
    assert summary.findings
    assert all(isinstance(finding, str) for finding in summary.findings)
    files = summary.text_files() | summary.pictured_files()
    assert set(RECORDED["study files"]) - set(files) <= {"figures", "manifest.json"}
    assert files["runs.csv"] == Path("random/runs.csv").read_bytes()


def test_run_study_by_keywords():
    study = run_study(
        config=StudyConfig(sizes=[8], sequences=2, step=0.25),
        out=Path("partial"),
        jobs=1,
        scheduler=None,
        overwrite=True,
        pictures=False,
        progress=True,
    )
    assert (study.new_runs, study.reused_runs) == (6, 0)
    assert study.summary.table(2) is None
