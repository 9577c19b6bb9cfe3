"""Comparisons that are stopped, added to and made again."""

import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from dstt_cli import InputError, compare_study, export_study, run_study
from dstt_cli.compare import running
from dstt_cli.study.folder import COMPARISON_FILES
from tests.support import ROOT, read_csv, start_process

pytestmark = pytest.mark.usefixtures("shared_workers")

METHOD = """
import os, sys, time
import beside
sys.path.append(os.path.abspath("elsewhere"))
import distant

def climb(run):
    if os.path.exists("hang") and len(os.listdir("calls")) >= 4:
        time.sleep(600)
    if os.path.exists("fail") and len(run.instance.equipment) == 7:
        raise OSError("not today")
    open(f"calls/{run.seed} {time.time_ns()}", "w").close()
    for _ in range(1 + beside.MORE + distant.MORE):
        run.evaluate(run.random_schedule())
"""


@pytest.fixture
def project(dstt):
    """`mine.py:climb`, which leaves a file in `calls` for each run, and what it imports."""
    for folder in ("calls", "elsewhere", "other"):
        Path(folder).mkdir()
    write("mine.py", METHOD)
    write("beside.py", "MORE = 0")
    write("elsewhere/distant.py", "MORE = 0")
    write("other/mine.py", "def climb(run):\n    run.evaluate(run.random_schedule())")


def write(name, text):
    Path(name).write_text(text, "utf-8")


def compare(study, out="out", **arguments):
    return compare_study(study, out, **{"jobs": 1, "pictures": False} | arguments)


def calls():
    return len(list(Path("calls").iterdir()))


def added(comparison):
    """The names that follow the baselines."""
    names = list(dict.fromkeys(comparison.by_size["method"]))
    return names[names.index("random") + 1 :]


def contents(folder):
    """Every file of a comparison, without the timings, which come last in three of them."""
    files = {n: Path(folder, n).read_bytes() for n in COMPARISON_FILES if Path(folder, n).exists()}
    lines = files["comparison.csv"].splitlines()
    assert lines[0].endswith(b",seconds") and len(files) >= 7
    for name in ("comparison_by_size.md", "comparison_by_size.tex"):
        files[name], _ = files[name].split(b"Processor time")
    return files | {"comparison.csv": [line.rpartition(b",")[0] for line in lines]}


def stored_runs():
    with closing(sqlite3.connect("out/compare.sqlite")) as db:
        return db.execute("SELECT count(*) FROM records WHERE facts LIKE '%distant%'").fetchone()[0]


def test_killed_and_resumed_or_made_in_two_calls_it_has_the_same_bytes(project, small):
    both = {"methods": ["mine.py:climb", "other/mine.py:climb"], "groups": ["0.35,0.3,0.35"]}
    flags = "--method", "mine.py:climb", "--group", "0.35,0.3,0.35", "--jobs", 1, "--out", "out"
    Path("hang").touch()
    with start_process("compare", small, *flags) as process:
        while calls() < 4 or stored_runs() < 4:
            assert process.poll() is None
            time.sleep(0.05)
        process.kill()
    Path("hang").unlink()
    assert not list(Path("out").glob("comparison*"))
    shutil.copytree("out", "two calls")

    compare(small, **both)
    assert calls() == 8
    compare(small, "two calls", methods="mine.py:climb")
    second = compare(small, "two calls", methods="other/mine.py:climb")
    assert second.new_runs == 8
    at_once = compare(small, "at once", **both)
    assert added(at_once) == ["climb (mine.py)", "climb (other/mine.py)"]
    assert contents("out") == contents("two calls") == contents("at once")


def test_a_method_is_run_again_only_if_its_code_has_changed(project, small, caplog):
    def runs_and_evaluations(method="mine.py:climb"):
        comparison = compare(small, methods=method)
        assert added(comparison) == ["climb"]
        rows = read_csv(Path("out/comparison_runs.csv"))
        return comparison.new_runs, *{int(row["evaluations"]) for row in rows if row["seed"]}

    Path("fail").touch()
    assert len(compare(small, methods="mine.py:climb").failures) == 4
    assert compare(small).failures == [], "they are not this call's failures"
    Path("fail").unlink()
    assert runs_and_evaluations() == (4, 1)
    assert runs_and_evaluations("other/../mine.py:climb") == (0, 1)
    assert "has changed" not in caplog.text
    write("beside.py", "MORE = 1")
    assert compare(small).new_runs == 0
    assert "climb keeps its earlier runs, though" in caplog.text and "beside.py" in caplog.text
    assert runs_and_evaluations() == (8, 2)
    write("beside.py", "MORE = 0")
    assert runs_and_evaluations() == (0, 1), "undoing a change brings the earlier runs back"
    write("elsewhere/distant.py", "MORE = 10")
    assert runs_and_evaluations() == (8, 11)


@pytest.mark.parametrize("is_typed_in_full", [False, True])
def test_a_project_that_is_cloned_keeps_its_runs(
    project, small, tmp_path_factory, monkeypatch, is_typed_in_full
):
    def method():
        return f"{Path('mine.py').resolve() if is_typed_in_full else 'mine.py'}:climb"

    compare(small, methods=method())
    if not is_typed_in_full:
        assert Path.cwd().name.encode() not in Path("out/compare.sqlite").read_bytes()
    monkeypatch.chdir(shutil.copytree(".", tmp_path_factory.mktemp("clone") / "project"))
    again = compare(small, methods=method())
    assert again.new_runs == 0 and added(again) == ["climb"]
    write("elsewhere/distant.py", "MORE = 10")
    assert compare(small, methods=method()).new_runs == 8, "the clone's files are the watched ones"


SCRIPT = """
import beside
from dstt_cli.compare.user_methods.loading import read_methods

def mine(run):
    return beside.MORE

print(read_methods(mine)[0].identity.fingerprint)
"""


def test_a_scripts_function_is_recognised_wherever_the_script_lies(tmp_path):
    fingerprints = []
    for folder, more in (("here", 0), ("there", 0), ("changed", 1)):
        (tmp_path / folder).mkdir()
        write(tmp_path / folder / "script.py", SCRIPT)
        write(tmp_path / folder / "beside.py", f"MORE = {more}")
        command = [sys.executable, tmp_path / folder / "script.py"]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        fingerprints.append(subprocess.check_output(command, env=environment))
    assert fingerprints[0] == fingerprints[1] != fingerprints[2]


def test_equal_files_that_are_given_together_may_read_different_data(dstt, small):
    for folder in ("1", "2"):
        Path(folder).mkdir()
        write(
            f"{folder}/mine.py",
            "import pathlib\ndef f(run):\n"
            "    for _ in range(int(pathlib.Path(__file__).parent.name)):\n"
            "        run.evaluate(run.random_schedule())",
        )
    compare(small, methods=["1/mine.py:f", "2/mine.py:f"])
    runs = [row for row in read_csv(Path("out/comparison_runs.csv")) if row["seed"]]
    used = {(row["method"], row["evaluations"]) for row in runs}
    assert used == {("f (1/mine.py)", "1"), ("f (2/mine.py)", "2")}


def test_a_method_takes_over_the_runs_that_release_1_2_0_stored_elsewhere(dstt):
    files = ROOT / "tests" / "release_1_2_0" / "files"
    shutil.copytree(files / "compared", "s")
    shutil.copy(files / "mine.py", "mine.py")
    for _ in range(2):
        comparison = compare("s", None, methods="mine.py:climb")
        assert added(comparison) == ["climb"] and comparison.new_runs == 0
    write("mine.py", Path("mine.py").read_text("utf-8").replace(">=", ">"))
    assert compare("s", None, methods="mine.py:climb").new_runs == 4


def test_budgets_and_studies_do_not_mix(project, small, caplog):
    first = compare(small, methods="other/mine.py:climb")
    shorter = compare(small, budget=3)
    assert added(shorter) == [] and set(shorter.by_size["evaluations"]) == {1, 15}
    again = compare(small)
    assert again.text == first.text and again.new_runs == 0

    run_study(replace(first.config, seed=1), "reseeded", pictures=False)
    reseeded = compare("reseeded")
    assert added(reseeded) == [] and reseeded.reused_runs == 0

    run_study(replace(first.config, sequences=5), "grown", pictures=False)
    assert added(compare("grown")) == [] and "climb is left out: it lacks 2 runs" in caplog.text
    assert compare("grown", methods="other/mine.py:climb").new_runs == 2
    with pytest.raises(InputError, match="do not cover a budget"):
        compare(small, budget=5000)


def test_dropping_and_starting_afresh(dstt, small):
    def run(flags, code=0):
        return dstt(f"compare --out out --no-pictures -q --jobs 1 {flags}", small, code=code)

    run("--group 0.35,0.3,0.35 --group 0,0,1 --method anneal.py:anneal")
    assert "did you mean 'anneal'?" in run("--drop aneal", code=2).stderr
    printed = dstt(
        "compare --out out --no-pictures --drop anneal --drop", "dpso 0/0/1", small
    ).stdout
    assert "anneal" not in printed and "0/0/1" not in printed and "dpso 0.35/0.3/0.35" in printed
    assert "Made 8 runs" in run("--method anneal.py:anneal").stdout
    printed = run("--fresh").stdout
    assert "reused 0." in printed and "anneal" not in printed and "0.35" not in printed


@pytest.mark.parametrize("name", ["figures", "comparison.tex/x", "figures/anytime.pdf/x"])
def test_what_cannot_be_written_is_found_before_any_run(dstt, small, name, monkeypatch):
    monkeypatch.setattr(running, "_run_unit", lambda *_: pytest.fail("a run was made"))
    Path("out", name).parent.mkdir(parents=True)
    Path("out", name).touch()
    assert "cannot write" in dstt("compare --out out", small, code=2).stderr


def test_a_damaged_or_newer_store_is_refused_and_left_untouched(dstt, small):
    compare(small)
    sound = (path := Path("out/compare.sqlite")).read_bytes()
    for damaged, cause in (
        (b"", "is damaged"),
        (b"text" * 100, "is damaged"),
        (sound[: len(sound) // 2], "is damaged"),
        (sound.replace(b'"evaluations": 100', b'"evaluations": 101'), "fails its checksum"),
        ((small / "study.sqlite").read_bytes(), "not the store of a comparison"),
        (sound[:63] + b"\x09" + sound[64:], "version 9, from a newer dstt"),
    ):
        path.write_bytes(damaged)
        assert cause in dstt("compare --out out", small, code=2).stderr
        assert path.read_bytes() == damaged
    assert compare(small, fresh=True).reused_runs == 0


def test_the_methods_of_a_comparison_by_release_1_1_0_stay(dstt):
    files = ROOT / "tests" / "release_1_1_0" / "files"
    shutil.copytree(files / "compared", "s")

    def climbs(folder):
        names = "comparison.csv", "comparison_runs.csv"
        return [
            row for name in names for row in read_csv(folder / name) if row["method"] == "climb"
        ]

    header, *lines = Path("s/comparison_runs.csv").read_text("utf-8").splitlines()
    Path("s/comparison_runs.csv").write_text("\n".join([header, *sorted(lines)]), "utf-8-sig")
    assert added(compare("s", None, methods="anneal.py:anneal")) == ["climb", "anneal"]
    assert climbs(Path("s")) == climbs(files / "compared") != []
    exported = export_study("s", "ioh").comparison_runs
    assert exported == len(read_csv(Path("s/comparison_runs.csv")))
    again = compare("s", None, methods=f"{files / 'mine.py'}:climb")
    assert added(again) == ["climb", "anneal"] and again.new_runs == 4


def test_what_is_left_of_a_comparison_without_its_store(small, tmp_path, caplog):
    first = compare(small, tmp_path, methods={"=a (b)": lambda run: 1 / 0}, group="0.35,0.3,0.35")
    before = contents(tmp_path)
    for lost in ("compare.sqlite", "comparison_runs.csv"):
        for name in {lost, "compare.sqlite"}:
            (tmp_path / name).unlink()
        assert compare(small, tmp_path).text == first.text
        assert (contents(tmp_path) == before) == (lost == "compare.sqlite")
    (tmp_path / "compare.sqlite").unlink()
    (tmp_path / "comparison_trajectories.npz").write_bytes(b"PK")
    assert added(compare(small, tmp_path)) == [] and "cannot be kept" in caplog.text
