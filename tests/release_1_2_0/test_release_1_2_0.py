"""What release 1.2.0 added to the earlier promises. Every later release must pass these unchanged.

They use only the names that `dstt_cli` exports, the command line, and the two modules that the docs
name for adding a method. `files/` was written by that release (see `write_files.py`) and is never
written again. A later release may add names, parameters, flags, fields, columns and files, and
rewrite all text that is meant for people. The runs, and the CSV files of Tables 2-5 and of the
claims, stay the same to the byte.
"""

import csv
import hashlib
import inspect
import io
import json
import logging
import shutil
import sqlite3
import tomllib
from collections.abc import Mapping
from contextlib import closing
from datetime import datetime, time
from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import dstt_cli
from dstt_cli import (
    InputError,
    Instance,
    StudyConfig,
    Task,
    check_schedule,
    compare_study,
    export_study,
    import_hfcc,
    read_instance,
    report_study,
    run_study,
    run_sweep,
    solve,
    write_instance,
)
from dstt_cli.commands import cli
from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Problem
from dstt_cli.solvers.method import Method

FILES = Path(__file__).parent / "files"
RECORDED = json.loads((FILES / "recorded.json").read_bytes())
FORMS = ("json", "csv", "xlsx")
QUICK = {"jobs": 1, "pictures": False}
EXACT = ("runs.csv", "table[2-5]_*.csv", "claims.csv", "sweep_claims.csv")
# Timings, and text for people.
FREE = ("seconds", "blocked_by", "blocked by", "evidence")
GROUP = "dpso 0.3/0.3/0.4"


@pytest.fixture(autouse=True)
def _among_copies(tmp_path, monkeypatch):
    """The folders are not copied until a test asks for one with `stored`."""
    folders = shutil.ignore_patterns("studies", "sweep", "search", "compared")
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files", ignore=folders))
    log = logging.getLogger("dstt_cli")
    level = log.level
    yield
    log.setLevel(level)


def stored(name):
    return shutil.copytree(FILES / name, Path(name))


def run(command, code=0, stdin=None):
    result = CliRunner().invoke(cli, command.split(), input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def load(path):
    return json.loads(Path(path).read_bytes())


def rows_of(path, sheet=None):
    if Path(path).suffix == ".xlsx":
        return [list(row) for row in openpyxl.load_workbook(path)[sheet].values]
    return list(csv.reader(io.StringIO(Path(path).read_text("utf-8-sig"))))


def records(rows, columns):
    return [tuple(row[rows[0].index(column)] for column in columns) for row in rows[1:]]


def tables_of(path):
    return [path, path.replace(".csv", ".values.csv")] if path.endswith(".csv") else [path]


def runs_in(folder, name="runs.csv"):
    return len(rows_of(Path(folder, name))) - 1


def version_of(store):
    with closing(sqlite3.connect(store)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def assert_starts_with(new, old):
    assert list(new)[: len(old)] == list(old)


def assert_keeps_table(new, old):
    """A new column may come before the last one, whose header holds the version and the rules."""
    assert [column for column in new[0] if column in old[0]] == old[0]
    columns = [column for column in old[0] if column not in FREE]
    assert records(new, columns) == records(old, columns)


def assert_keeps_rows(new, old, columns=None):
    """Every old row is still there, in these columns or else in all that are not free."""
    old_rows = rows_of(old)
    columns = columns or [column for column in old_rows[0] if column not in FREE]
    assert set(records(old_rows, columns)) <= set(records(rows_of(new), columns)), old.name


def assert_keeps(new, old):
    """`new`, an object or JSON, has all that `old` has. The values of free keys may differ."""
    if isinstance(old, dict):
        for key, value in old.items():
            found = new[key] if isinstance(new, Mapping) else getattr(new, key)
            if key not in FREE:
                assert_keeps(found, value)
    elif isinstance(old, list):
        for found, value in zip(new, old, strict=True):
            assert_keeps(found, value)
    else:
        assert (new.isoformat() if isinstance(new, datetime | time) else new) == old


def assert_is_returned(found, kind):
    assert [name for name in RECORDED["returned"][kind] if not hasattr(found, name)] == []


def assert_has_digests(folder, digests):
    for name, digest in digests.items():
        assert hashlib.sha256(Path(folder, name).read_bytes()).hexdigest() == digest, name


def assert_keeps_folder(folder, name):
    """The same runs, tables and claims to the byte, and the rest of the files, columns and keys."""
    for old in (FILES / name).glob("*.*"):
        if old.suffix == ".sqlite":
            continue
        new = Path(folder, old.name)
        assert new.stat().st_size
        if any(old.match(pattern) for pattern in EXACT):
            assert new.read_bytes() == old.read_bytes(), old.name
        elif old.suffix == ".csv":
            assert_starts_with(rows_of(new)[0], rows_of(old)[0])
        elif old.suffix == ".json":
            # A report makes no runs, so its manifest does not say how they were made.
            assert set(load(old)) - {"jobs", "new_moves"} <= set(load(new))
            assert_keeps(load(new)["config"], load(old)["config"])


# The interface


def test_the_exports():
    assert set(RECORDED["exports"]) <= set(dstt_cli.__all__)


@pytest.mark.parametrize("name", RECORDED["signatures"])
def test_parameters(name):
    new = inspect.signature(reduce(getattr, name.split("."), dstt_cli)).parameters
    old = RECORDED["signatures"][name]
    names = [each[0] for each in old]
    assert_starts_with(new, [key for key, kind, *_ in old if kind != "KEYWORD_ONLY"])
    for key, kind, *default in old:
        assert new[key].kind.name == kind, key
        if default:
            assert_keeps(new[key].default, default[0])
    for added in (new[key] for key in new if key not in names):
        assert added.default is not added.empty or added.kind.name.startswith("VAR_")


@pytest.mark.parametrize("name", RECORDED["flags"])
def test_flags(name):
    command = cli.get_command(cli.make_context("dstt", [name]), name)
    new = {flag: each for each in command.params for flag in each.opts + each.secondary_opts}
    for flag, old in RECORDED["flags"][name].items():
        option = new[flag]
        assert option.is_flag == old["is_flag"], flag
        assert option.multiple >= old["multiple"], flag
        assert option.required <= old["required"], flag
        assert set(old["choices"]) <= set(getattr(option.type, "choices", old["choices"])), flag
        if "default" in old:
            assert option.default == old["default"], flag
    added = (new[flag] for flag in set(new) - set(RECORDED["flags"][name]) if flag[0] == "-")
    assert not any(option.required for option in added)


def test_exit_codes():
    class CtrlC(io.BytesIO):
        def read(self, size=-1):
            if size:
                raise KeyboardInterrupt
            return b""

    tasks = [Task(0, 2, 0), Task(1, 3, 0, allowed=[0])]
    write_instance(Instance([[9], [1]], [*tasks, Task(0, 2, 0, allowed=[0])]), "none.json")
    write_instance(Instance([[9], [1]], tasks), "trap.json")
    Path("later.json").write_text(json.dumps(load("allowed.json") | {"format": 1000}))
    run("check required.json plans/fewest.json", 1)
    run("solve later.json", 2)
    run("solve week.json --once", 2)
    run("solve week.json --output plan.pdf", 2)
    run("solve repair.json --keep plans/once.csv", 2)
    run("solve required.json --method exact", 3)
    run("solve none.json --method exact", 3)
    run("solve trap.json --method greedy", 4)
    run("solve -", 130, stdin=CtrlC())


def test_what_an_added_method_uses():
    class LastFit(Method):
        def run(self, search, options):
            problem = search.problem
            free_from = np.zeros(problem.equipment, int)
            position = np.full(problem.tasks, LEFT_OUT)
            for j, gains in enumerate(problem.gains):
                free = np.flatnonzero((free_from <= j) & (gains != FORBIDDEN))
                if len(free) and not search.stopped:
                    position[j] = free[-1]
                    free_from[free[-1]] = problem.next_compatible[j]
            search.offer(position)

    problem = Problem(np.array([[1, FORBIDDEN], [2, 3], [4, 5]]), np.array([3, 3, 3]))
    offered = []
    method = LastFit()
    method.run(SimpleNamespace(problem=problem, stopped=False, offer=offered.append), None)
    assert offered[0].tolist() == [0, 1, LEFT_OUT]
    assert method.honours
    assert list(method.kernels(problem, None)) == []


# Instances


@pytest.mark.parametrize("path", RECORDED["instances"])
def test_instances_are_read_and_written_the_same(path):
    tables = tables_of(path)
    instance = read_instance(*tables)
    assert_keeps(instance, RECORDED["instances"][path])
    Path("new").mkdir()
    written = write_instance(instance, f"new/{path}")
    assert_starts_with(written, [Path("new", table) for table in tables])
    assert read_instance(*written) == instance
    if path.endswith(".json"):
        assert load(path)["format"] == 3
        assert_keeps(load(written[0]), load(path))
    elif path.endswith(".csv"):
        for new, old in zip(written, tables, strict=False):
            assert_keeps_table(rows_of(new), rows_of(old))
    else:
        for sheet in ("tasks", "values"):
            assert_keeps_table(rows_of(written[0], sheet), rows_of(path, sheet))


@pytest.mark.parametrize("path", RECORDED["tables"])
def test_tables_are_read_the_same(path):
    old = RECORDED["tables"][path]
    instance = read_instance(path, "site.csv", **old["keywords"])
    assert_keeps(instance, old["instance"])
    flags = "--values site.csv"
    for key, value in old["keywords"].items():
        for each in value if isinstance(value, list) else [value]:
            flags += f" --{key.replace('_', '-')} {each}"
    run(f"solve {path} {flags} --method exact --output plan.json")
    run(f"check {path} plan.json {flags}")
    assert load("plan.json")["value"] == solve(instance, "exact").value


def test_import_hfcc():
    assert_keeps(json.loads(run(RECORDED["import"]).stdout), load("hfcc.json"))
    week = import_hfcc("season.txt", "XMP", "2026-07-20", "site.csv", repeat="week")
    old = read_instance("hfcc.json")
    assert (week.site, week.time_zone) == ("XMP", "UTC")
    for task, old_task in zip(week.tasks, old.tasks, strict=True):
        assert_keeps(task.details, dict(old_task.details))


def test_an_import_keeps_the_earlier_file():
    Path("mine.json").write_bytes(b"edited")
    run(f"{RECORDED['import']} --output mine.json")
    assert Path("mine.old.json").read_bytes() == b"edited"


@pytest.mark.parametrize("path", RECORDED["generated"])
def test_generate(path):
    assert_keeps(json.loads(run(RECORDED["generated"][path]).stdout), load(path))


# Plans


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", RECORDED["plans"])
def test_plans_are_checked_and_written_the_same(name, form):
    """Each instance has only one best plan."""
    instance, rules = RECORDED["plans"][name]
    old = f"plans/{name}.{form}"
    new = f"new.{form}"
    run(f"check {instance} {old} {rules}")
    run(f"solve {instance} {rules} --method exact --output {new}")
    run(f"check {instance} {new} {rules}")
    if form == "json":
        assert load(old)["format"] == 3
        assert_keeps(load(new), load(old))
    elif form == "csv":
        assert_keeps_table(rows_of(new), rows_of(old))
    else:
        sheets = set(openpyxl.load_workbook(old).sheetnames)
        assert sheets <= set(openpyxl.load_workbook(new).sheetnames)
        for sheet in sheets & {"schedule", "exceptions", "left out", "moves"}:
            assert_keeps_table(rows_of(new, sheet), rows_of(old, sheet))
        fields = {row[0] for row in rows_of(old, "summary")} & set(load(f"plans/{name}.json"))
        assert fields <= {row[0] for row in rows_of(new, "summary")}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", [name for name in RECORDED["plans"] if name != "once"])
def test_plans_are_kept(name, form):
    instance, rules = RECORDED["plans"][name]
    command = f"solve {instance} {rules} --method exact --keep plans/{name}.{form} --format json"
    new = json.loads(run(command).stdout)
    old = load(f"plans/{name}.json")
    assert (new["assignment"], new["value"], new["moved"]) == (old["assignment"], old["value"], [])


@pytest.mark.parametrize("name", RECORDED["plans"])
def test_auto_finds_the_same_value(name):
    instance, rules = RECORDED["plans"][name]
    new = json.loads(run(f"solve {instance} {rules} --jobs 1 --format json").stdout)
    assert (new["status"], new["value"]) == ("optimal", load(f"plans/{name}.json")["value"])


def test_an_edited_exception_is_checked():
    text = Path("plans/once.csv").read_text("utf-8-sig")
    Path("edited.csv").write_text(text.replace("'=Spare", "Süd"), "utf-8-sig")
    run("check repair.json edited.csv --keep plans/week.json --once", 1)


def test_a_result_for_one_week():
    old = load("plans/once.json")
    usual = solve("week.json", "exact")
    instance = read_instance("repair.json")
    result = solve(instance, "exact", keep=usual, once=True)
    assert_is_returned(result, "result")
    assert (result.once, result.week_start, result.value) == (True, 0, old["value"])
    assert (result.moved, len(result.added), len(result.dropped)) == ((1,), 0, 0)
    assert result.kept[1] == "North"
    assert_keeps(result.exceptions().to_dict("records"), old["exceptions"])
    assert check_schedule(instance, result, keep=usual, once=True).valid
    assert not check_schedule(instance, result.assignment).valid
    with pytest.raises(InputError):
        usual.exceptions()


@pytest.mark.parametrize("leave_out", ["fewest", "cheapest"])
def test_a_result_that_leaves_tasks_out(leave_out):
    old = load(f"plans/{leave_out}.json")
    instance = read_instance("required.json")
    result = solve(instance, "exact", leave_out=leave_out)
    assert (result.leave_out, result.placed, result.unassigned) == (leave_out, 3, (3,))
    assert result.most_placed == old.get("most_placed")
    assert set(rows_of(f"plans/{leave_out}.csv")[0][:-1]) <= set(result.to_frame().columns)
    verdict = check_schedule(instance, result, leave_out=leave_out)
    assert (verdict.valid, verdict.value) == (True, old["value"])
    assert not check_schedule(instance, [None, 0, 1, 2], leave_out=leave_out).valid


def test_cheapest_leaves_out_more_than_fewest():
    instance = Instance([[10]], [Task(0, 4, 0, weight=3), Task(0, 2, 0), Task(2, 4, 0)])
    assert solve(instance, "exact", leave_out="fewest").unassigned == (0,)
    assert solve(instance, "exact", leave_out="cheapest").unassigned == (1, 2)


@pytest.mark.parametrize("no_gain", RECORDED["traces"])
def test_a_reading_makes_the_same_moves(no_gain):
    old = RECORDED["traces"][no_gain]
    assert_keeps(json.loads(run(f"{old['command']} --trace new.csv").stdout), old["plan"])
    assert_keeps_table(rows_of("new.csv"), rows_of(f"traces/{no_gain}.csv"))


def test_a_history():
    keywords = {"seed": 2, "particles": 5, "iterations": 12, "no_gain": "stay"}
    result = solve("shape.json", "dpso", trace="new.csv", **keywords)
    assert_keeps_table(rows_of("new.csv"), rows_of("traces/stay.csv"))
    history = result.history
    assert_starts_with(history.columns, ["seconds", "iteration", "placed", "value", "bound"])
    assert history["iteration"].iloc[0] == 1
    assert history["value"].iloc[-1] == result.value
    assert result.plot_history("history.svg").axes
    assert b"<svg" in Path("history.svg").read_bytes()
    assert result._repr_html_()
    assert result.instance._repr_html_()


# Studies


@pytest.mark.parametrize("name", RECORDED["studies"])
def test_a_study_runs_the_same(name):
    study = run_study(RECORDED["studies"][name]["config"], "new", **QUICK)
    assert_is_returned(study, "study")
    assert (study.new_runs, study.reused_runs) == (runs_in("new"), 0)
    assert_keeps_folder("new", f"studies/{name}")
    assert version_of("new/study.sqlite") == 3
    old = pd.read_csv(FILES / "studies" / name / "runs.csv")
    pd.testing.assert_frame_equal(study.runs[old.columns], old, check_dtype=False)
    assert study._repr_html_()


@pytest.mark.parametrize("name", RECORDED["studies"])
def test_a_store_is_reported_resumed_exported_and_extended(name):
    old = RECORDED["studies"][name]
    folder = stored(f"studies/{name}")
    runs = runs_in(folder)
    study = report_study(folder, out="new", pictures=False)
    assert (study.new_runs, study.reused_runs) == (0, runs)
    assert_keeps_folder("new", f"studies/{name}")
    study = run_study(old["config"], folder, **QUICK)
    assert (study.new_runs, study.reused_runs) == (0, runs)
    assert_keeps_folder(folder, f"studies/{name}")
    assert export_study(folder, "exported").study_runs == runs
    with pytest.raises(InputError):
        run_study(old["config"] | {"no_gain": "random", "seed": 1}, folder, **QUICK)
    study = run_study(StudyConfig(**old["config"] | old["more"]), folder, **QUICK)
    assert (study.new_runs, study.reused_runs) == (runs_in(folder) - runs, runs)
    assert_has_digests(folder, old["extended"])


def test_a_store_resumes_by_flags():
    folder = stored("studies/stay")
    flags = "--sizes 5,8 --sequences 2 --step 0.25 --particles 5 --max-iterations 60"
    flags += " --task-count half_square --longest-budget scan --out studies/stay --no-pictures"
    run(f"run-grid {flags} --jobs 1", 2)
    run(f"run-grid {flags} --jobs 1 --no-gain stay")
    assert load(folder / "manifest.json")["new_runs"] == 0
    assert_keeps_folder(folder, "studies/stay")


def test_the_closest_config_gives_the_same_runs_and_claims():
    old = RECORDED["closest"]
    assert_keeps(StudyConfig.from_file("closest.toml"), old["config"])
    run(f"{old['command']} --jobs 1 --no-pictures")
    assert rows_of("results/closest/claims.csv") == rows_of("closest.claims.csv")
    assert_has_digests("results/closest", old["digests"])


# Sweeps and searches


def assert_is_the_sweep(folder, name):
    assert_keeps_folder(folder, name)
    for old in (FILES / name).glob("*.csv"):
        assert_keeps_rows(Path(folder, old.name), old)


@pytest.mark.parametrize("name", RECORDED["sweeps"])
def test_a_sweep_runs_the_same(name):
    run(f"sweep --config {RECORDED['sweeps'][name]['config']} --out new --jobs 1 --no-pictures")
    assert_is_the_sweep("new", name)


@pytest.mark.parametrize("name", RECORDED["sweeps"])
def test_a_sweep_reopens_and_extends(name):
    old = RECORDED["sweeps"][name]
    folder = stored(name)
    runs = load(folder / "manifest.json")["new_runs"]
    for member, digests in old["members"].items():
        report_study(folder / member, out="member", pictures=False)
        assert_has_digests("member", digests)
    sweep = run_sweep(old["config"], folder, **QUICK)
    assert_is_returned(sweep, "sweep")
    assert (sweep.folder, sweep.new_runs, sweep.reused_runs) == (folder, 0, runs)
    assert_starts_with(sweep.summary.claims.columns, rows_of(FILES / name / "sweep_claims.csv")[0])
    assert_starts_with(sweep.summary.groups.columns, rows_of(FILES / name / "sweep_groups.csv")[0])
    assert sweep._repr_html_()
    assert_is_the_sweep(folder, name)
    sweep = run_sweep(old["config"], folder, seeds=2, **QUICK)
    assert sweep.new_runs > 0
    assert sweep.reused_runs > 0


def test_a_search_by_keywords():
    config = tomllib.loads(Path("small_search.toml").read_text("utf-8"))
    keywords = {key: config.pop(key) for key in ("vary", "design", "seeds", "stages", "confirm")}
    folder = stored("search")
    assert run_sweep(StudyConfig(**config), folder, **keywords, **QUICK).new_runs == 0
    assert_is_the_sweep(folder, "search")


def test_the_search_config_is_taken():
    """The whole search takes too long, so its variants are replaced or made tiny."""
    stages = tomllib.loads(Path("search.toml").read_text("utf-8"))["stages"]
    text = Path("search.toml").read_text("utf-8").replace("sequences = 1000", "sequences = 1")
    Path("tiny.toml").write_text("sizes = [4]\nsequences = 1\nstep = 0.25\n" + text, "utf-8")
    run_sweep("tiny.toml", vary={}, **QUICK)
    config = load("results/search/resolved_config.json")["config"]
    assert [set(stage) for stage in config["stages"]] == [set(stage) for stage in stages]
    assert_keeps(config["confirm"], {"seed": 2000, "sequences": 1})


# Comparisons


def assert_is_the_comparison(folder):
    for old in (FILES / "compared").glob("comparison*"):
        new = Path(folder, old.name)
        assert new.stat().st_size
        if old.suffix == ".csv":
            assert_starts_with(rows_of(new)[0], rows_of(old)[0])
    for name in ("comparison.csv", "comparison_runs.csv"):
        assert_keeps_rows(Path(folder, name), FILES / "compared" / name)


def assert_is_the_export(folder):
    for name, old in RECORDED["export"].items():
        path = Path(folder, name)
        index = load(path)
        assert set(old["keys"]) <= set(index)
        assert index["algorithm"]["name"] == old["algorithm"]
        assert_keeps(index, old["index"])
        for scenario, values in zip(index["scenarios"], old["values"], strict=True):
            lines = (path.parent / scenario["path"]).read_text("utf-8").splitlines()
            assert_starts_with(lines[0].split(), old["columns"])
            assert [" ".join(line.split()[:2]) for line in lines] == values


def methods_of(comparison):
    return set(comparison.overall["method"])


def test_a_stored_comparison_is_reported_and_exported():
    folder = stored("compared")
    run("report compared --no-pictures")
    assert_keeps_folder(folder, "compared")
    assert_is_the_comparison(folder)
    export = export_study(folder, "new")
    assert_is_returned(export, "export")
    assert export.study_runs == runs_in(folder)
    assert export.comparison_runs == runs_in(folder, "comparison_runs.csv")
    assert_is_the_export("new")


def test_a_stored_comparison_is_rebuilt_from_its_store():
    folder = stored("compared")
    runs = runs_in(folder, "comparison_runs.csv")
    assert version_of(folder / "compare.sqlite") == 1
    for path in folder.glob("comparison*"):
        path.unlink()
    comparison = compare_study(folder, **QUICK)
    assert_is_returned(comparison, "comparison")
    assert comparison.reused_runs == runs
    assert {"climb", GROUP} <= methods_of(comparison)
    assert comparison._repr_html_()
    assert_is_the_comparison(folder)
    run("export compared --format ioh --out new")
    assert_is_the_export("new")


def test_trajectories_alone_keep_what_was_added():
    folder = stored("compared")
    (folder / "compare.sqlite").unlink()
    assert {"climb", GROUP} <= methods_of(compare_study(folder, **QUICK))
    assert_is_the_comparison(folder)


def test_a_stored_comparison_is_added_to_and_dropped_from():
    folder = stored("compared")
    runs = runs_in(folder, "comparison_runs.csv")
    comparison = compare_study(folder, group=(0.5, 0.2, 0.3), **QUICK)
    assert comparison.reused_runs == runs
    assert "dpso 0.5/0.2/0.3" in methods_of(comparison)
    assert_is_the_comparison(folder)
    comparison = compare_study(folder, drop="climb", **QUICK)
    assert comparison.new_runs == 0
    assert methods_of(comparison) & {"climb", GROUP} == {GROUP}
    run("compare compared --fresh --jobs 1 --no-pictures")
    assert (GROUP,) not in records(rows_of(folder / "comparison.csv"), ["method"])


def test_a_stored_method_is_given_again():
    """The project has moved since the store was written. Its runs may be reused or made again."""
    folder = stored("compared")
    run("compare compared --method mine.py:climb --jobs 1 --no-pictures")
    assert_is_the_comparison(folder)


def test_a_comparison_runs_the_same():
    folder = stored("compared")
    keywords = {"methods": "mine.py:climb", "groups": ["0.3,0.3,0.4"], "budget": "scan"}
    comparison = compare_study(folder, "new", **keywords, **QUICK)
    assert comparison.new_runs == runs_in("new", "comparison_runs.csv")
    assert (comparison.reused_runs, comparison.failures) == (0, [])
    assert_is_the_comparison("new")
    old = FILES / "compared"
    assert_starts_with(comparison.by_size.columns, rows_of(old / "comparison.csv")[0])
    assert_starts_with(comparison.pairs.columns, rows_of(old / "comparison_pairs.csv")[0])
    header = rows_of(old / "comparison_statistics.csv")[0]
    assert_starts_with(comparison.statistics.columns, header)
    assert set(header[1:]) <= set(comparison.overall.columns)
    assert compare_study(folder, "new", **keywords, **QUICK).new_runs == 0


def test_a_failed_method_exits_with_1():
    folder = stored("compared")
    Path("broken.py").write_bytes(b"def broken(run):\n    raise ValueError\n")
    run("compare compared --method broken.py:broken --jobs 1 --no-pictures", 1)
    assert_is_the_comparison(folder)
