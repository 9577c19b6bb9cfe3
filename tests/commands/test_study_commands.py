"""`dstt run-grid` and `dstt report`, as a user runs them."""

import json
import shutil
from pathlib import Path

import pytest

from dstt_cli import Instance, write_instance
from tests.support import csv_files, figures_by_group, read_csv

QUICK = "--no-pictures -q"


def test_flags_override_the_file_which_overrides_the_defaults(dstt):
    Path("c.toml").write_bytes(
        '# Étude\r\nSizes = "4-5"\r\nsequences = 2.0\r\nseed = 7\r\nout = "s"'.encode("utf-16")
    )
    done = dstt("run-grid --config c.toml --seed 8 --no-pictures")
    config = json.loads(Path("s/manifest.json").read_bytes())["config"]
    assert config == config | {"sizes": [4, 5], "sequences": 2, "seed": 8, "particles": 30}
    assert "\nTable 5." in done.stdout
    assert "144/144" in done.stderr


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("sizes = [4", "c.toml: not valid TOML"),
        ("seed = 1\nseed = 2", "line 2"),
        ("partciles = 3", "c.toml: unknown key 'partciles'; did you mean 'particles'?"),
        ("step = 0.3", "c.toml: step: 0.3 does not divide 1"),
        ("step = 0.5", "no three factors"),
        ("step = nan", "step: expected a finite number"),
        ("sequences = 0", "sequences: must be at least 1"),
        ("sizes = '9-4'", "sizes: expected sizes such as"),
        ("sizes = '4-999999999'", "the limit of 1,000"),
        ("include_zero = 'yes'", "expected true or false"),
        ("budget = 'long'", "budget: expected tasks, scan, rescan"),
        ("load = 0.1", "size 4: 8 tasks at load 0.1 cannot be cut"),
        ("conflict = 'swap'", "c.toml: conflict: expected window or displace or skip"),
        ("format = 2", "needs a newer dstt"),
        ("sequences = 1_000_000", "the limit is 2,000,000"),
        ("sizes = [500]", "the limit is 1e+13"),
    ],
)
def test_a_bad_config_exits_2_before_any_work(dstt, config, message):
    Path("c.toml").write_text(config, "utf-8")
    assert message in dstt("run-grid --config c.toml --out s", code=2).stderr
    assert not Path("s").exists()


def test_of_two_configs_the_one_that_is_used_is_named(dstt):
    for size in (4, 5):
        Path(f"{size}.toml").write_text(f"sizes = [{size}]\nsequences = 1\nstep = 0.25", "utf-8")
    done = dstt(f"run-grid --config 4.toml --config 5.toml --out s {QUICK}")
    assert "only the last, 5.toml, is used" in done.stderr
    assert "size 5;" in done.stdout


def test_an_unwritable_folder(dstt):
    assert (
        f"{Path('tasks.csv/s')}: cannot write to this folder"
        in dstt("run-grid --out tasks.csv/s", code=2).stderr
    )


def test_report_gives_the_bytes_of_a_study_at_that_budget(dstt):
    command = f"run-grid --sizes 5,12 --sequences 10 {QUICK}"
    dstt(f"{command} --out s")
    before = Path("s/study.sqlite").read_bytes()
    for budget in ("tasks", "77"):
        assert "0 new runs" in dstt(f"report s --budget {budget} --out again {QUICK}").stdout
        dstt(f"{command} --budget {budget} --out {budget}")
        assert csv_files(Path("again")) == csv_files(Path(budget)) != csv_files(Path("s"))
    assert Path("s/study.sqlite").read_bytes() == before


@pytest.mark.parametrize("number", [2, 3, 4])
def test_report_prints_every_cell_of_one_table_and_writes_nothing(dstt, study, number):
    shutil.copytree(study.folder, "s")
    before = {path: path.stat().st_mtime_ns for path in Path("s").rglob("*")}
    printed = dstt(f"report s --table {number}").stdout
    assert {path: path.stat().st_mtime_ns for path in Path("s").rglob("*")} == before
    assert printed.startswith(f"Table {number}. ")
    assert printed.count("Table") == 1
    assert max(map(len, printed.splitlines())) <= 80
    (table,) = Path("s").glob(f"table{number}_*.csv")
    shown = figures_by_group(printed)
    for row in read_csv(table):
        irf, pbf, gbf, *cells = map(float, row.values())
        assert shown.pop((irf, pbf, gbf)) == pytest.approx(cells, abs=0.0051)
    assert not shown


def test_report_refuses_a_table_that_the_study_lacks(dstt):
    dstt(f"run-grid --sizes 8 --sequences 1 --step 0.25 --out s {QUICK}")
    assert "no Table 2" in dstt("report s --table 2", code=2).stderr
    assert "best value at size" not in dstt("report s --table 5").stdout
    assert "--table" in dstt("report s --table 6", code=2).stderr


def test_the_terminal_says_where_the_tables_are(dstt):
    printed = dstt(f"run-grid --sizes 4 --sequences 1 --step 0.25 --out s {QUICK}").stdout
    assert all(path.name in printed for path in Path("s").glob("table*.csv"))
    assert "dstt report s --table 4" in printed


def test_a_page_of_other_instance_files_is_not_left_behind(dstt):
    Path("own").mkdir()
    dstt("generate --size 4 --output own/first.json")
    command = "run-grid --instances own --sequences 1 --step 0.25 --out s"
    dstt(command)
    assert "removed" not in dstt(f"{command} --no-pictures").stderr
    assert Path("s/report.html").exists()
    dstt("generate --size 5 --output own/second.json")
    assert "showed the earlier results" in dstt(f"{command} --no-pictures").stderr
    assert not [*Path("s").glob("report.html"), *Path("s").glob("figures/*")]


@pytest.mark.parametrize(
    ("command", "first"), [("run-grid", "--config"), ("solve", "-o, --output")]
)
def test_help_begins_with_the_everyday_flags(dstt, command, first):
    assert f"Everyday options:\n  {first}" in dstt(f"{command} --help").stdout


def test_report_refuses_what_it_cannot_know(dstt, study):
    assert (
        "do not cover a budget of 5"
        in dstt("report --budget 5000 --out r", study.folder, code=2).stderr
    )
    assert "no study.sqlite here" in dstt("report nowhere", code=2).stderr


def test_compare(dstt, study):
    shutil.copytree(study.folder, "s")
    assert "fresh sequences" in dstt(f"compare s {QUICK}").stdout
    rows = read_csv(Path("s/comparison.csv"))
    assert ",".join(rows[0]) == "size,method,success_rate,mean_gap,evaluations,seconds"
    largest = {row["method"]: row for row in rows if row["size"] == "12"}
    chosen = read_csv(Path("s/table5_selected_groups.csv"))
    assert list(largest)[:5] == [
        "dpso ours {:g}/{:g}/{:g}".format(*map(float, list(r.values())[:3])) for r in chosen
    ]
    assert (len(rows), list(largest)[5]) == (9 * len(largest), "dpso paper 0.2/0.2/0.6")
    assert {row["evaluations"] for name, row in largest.items() if name != "greedy"} == {
        str(30 * 288)
    }
    gap = {name: float(row["mean_gap"]) for name, row in largest.items()}
    assert 0 <= gap["genetic"] < 0.02 < gap["random"]
    studied = next(row for row in read_csv(Path("s/best_groups.csv")) if row["size"] == "12")
    assert gap["greedy"] != float(studied["greedy_gap"]), "the sequences are not fresh"
    dstt(f"compare s {QUICK} --jobs 1 --out again")
    assert [list(r.values())[:-1] for r in read_csv(Path("again/comparison.csv"))] == [
        list(r.values())[:-1] for r in rows
    ]


def test_a_study_of_the_users_own_files(dstt):
    Path("own").mkdir()
    shutil.copy("station_day.json", "own")
    write_instance(
        Instance([[0.1, 0.2]], [{"start": k, "end": k + 1, "band": k} for k in (0, 1)]),
        "own/lone.xlsx",
    )
    command = f"run-grid --instances own --sequences 3 --step 0.25 --out s {QUICK}"
    dstt(command)
    assert list(read_csv(Path("s/table4_best_value.csv"))[0])[3:] == ["lone", "station_day"]
    optima = {(row["size"], row["optimum"]) for row in read_csv(Path("s/runs.csv"))}
    assert optima == {("lone", "0.3000"), ("station_day", "2356.0000")}
    dstt("generate --size 4 --output own/station_day.json")
    assert "station_day has changed" in dstt(command, code=2).stderr
    before = csv_files(Path("s"))
    shutil.rmtree("own")
    dstt(f"report s {QUICK}")
    assert csv_files(Path("s")) == before
    assert "fresh runs on each file" in dstt(f"compare s {QUICK}").stdout


def test_a_file_with_no_schedule_exits_3(dstt):
    write_instance(Instance([[1]], [{"start": 0, "end": 1, "band": 0}] * 2), "full.json")
    assert (
        "full: no schedule exists: 2 tasks"
        in dstt("run-grid --instances full.json --out s", code=3).stderr
    )


@pytest.mark.parametrize("command", ["run-grid", "sweep --seeds 1 --vary particles=3"])
def test_a_trial_warns_before_it_replaces_results_that_have_no_store(dstt, command):
    def clone():
        for path in (*Path("s").rglob("study.sqlite"), Path("s/manifest.json")):
            path.unlink()
        return {path: path.read_bytes() for path in Path("s").glob("*.*")}

    command += " --out s --no-pictures --sequences 2"
    assert "--out" not in dstt(f"{command} --sizes 4,5").stderr
    committed = clone()
    assert "--out" not in dstt(f"{command} --sizes 4,5").stderr
    assert clone() == committed
    warning, progress = dstt(f"{command} --sizes 4").stderr.split("\n", 1)
    assert ("(it differs in sizes)" in warning, "--out" in warning) == (True, True)
    assert progress.startswith("  0%")
    assert "--out" not in dstt(f"{command} --sizes 5").stderr, "now the store has the results"


def test_tables_are_written_before_pictures_are_drawn(dstt, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("dstt_cli.study.api._start_drawing", lambda *_: fail)
    dstt("run-grid --out s --sizes 4 --sequences 1 --jobs 1", code=1)
    assert {"runs.csv", "table5_selected_groups.csv"} <= set(csv_files(Path("s")))


def test_redirected_progress_is_a_few_whole_lines(dstt):
    progress = dstt("run-grid --out s --sizes 4 --sequences 40 --no-pictures").stderr
    assert "\r" not in progress
    assert 2 <= progress.count(" runs [") <= 11
    assert progress.splitlines()[-1].startswith("100% 1440/1440")


def test_a_study_refuses_a_rule_that_dpso_does_not_honour(dstt):
    tasks = [{"start": k, "end": k + 1, "band": 0, "series": "news"} for k in (0, 1)]
    write_instance(Instance([[1], [2]], tasks), "linked.json")
    refusal = dstt("run-grid --instances linked.json --out s", code=2).stderr
    assert "linked: a study's DPSO does not honour series" in refusal
    assert not Path("s/study.sqlite").exists()
