"""Tunings from end to end."""

import functools
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from dstt_cli import DsttError, InputError, StudyConfig, compare_study, run_study, tune_method
from dstt_cli.compare.user_methods.keywords import read_keywords, read_vary, why_not_callable
from dstt_cli.model.sequences import Shape, study_sequence
from tests.support import EXAMPLES, read_csv, start_process

pytestmark = pytest.mark.usefixtures("shared_workers")

METHOD = """
import os, time

def sample(run, draws=1, label=None, size=None):
    if os.path.exists("hang") and len(os.listdir("calls")) >= 70:
        time.sleep(600)
    if draws > run.evaluations:
        run.decline("more draws than evaluations")
    schedules = [run.random_schedule() for _ in range(draws)]
    best = max(map(run.evaluate, schedules))
    with open(f"calls/{time.time_ns()} {os.getpid()}", "w") as file:
        print((draws, run.seed, run.evaluations, run.instance.value_matrix, best), file=file)
"""
CONFIG = StudyConfig(sizes=[4, 6], sequences=20, particles=5, budget=20, step=0.25)


@pytest.fixture(scope="module")
def twenty(tmp_path_factory):
    return run_study(CONFIG, tmp_path_factory.mktemp("twenty"), pictures=False).folder


@pytest.fixture
def project(dstt):
    """`mine.py:sample`, which leaves a file in `calls` for each run that has a result."""
    Path("calls").mkdir()
    Path("mine.py").write_text(METHOD, "utf-8")


def calls():
    return [eval(path.read_text("utf-8")) for path in Path("calls").iterdir()]


def tune(study, vary, method="mine.py:sample", **keywords):
    defaults = {"out": "out", "jobs": 1, "pictures": False, "compare": False}
    return tune_method(study, method, vary, **defaults | keywords)


def files(folder):
    paths = Path(folder, "tuning").glob("[!.]*")
    return {path.name: path.read_bytes() for path in paths if ".sqlite" not in path.name}


def test_settings_run_in_pairs_on_the_studys_sequences_at_its_budget(project, small):
    tuning = tune(small, "draws=1,30,101")
    assert tuning.declined == {"sample(draws=101)": "more draws than evaluations"}
    assert tuning.failures == []
    optima = {
        (int(row["size"]), int(row["sequence"])): float(row["optimum"])
        for row in read_csv(small / "runs.csv")
    }
    places = {study_sequence(Shape.of_size(n), 0, k).value_matrix: (n, k) for n, k in optima}
    assert len(calls()) == 16
    assert len({(seed, matrix) for _, seed, _, matrix, _ in calls()}) == 8
    assert {evaluations for _, _, evaluations, _, _ in calls()} == {100}

    rows = read_csv(tuning.path)
    assert list(rows[0])[:5] == ["draws", "size", "runs", "success_rate", "mean_gap"]
    assert len(rows) == 6
    for row in rows:
        gaps = [
            1 - best / optima[places[matrix]]
            for draws, _, _, matrix, best in calls()
            if draws == int(row["draws"]) and row["size"] in ("", str(len(matrix)))
        ]
        assert int(row["runs"]) == len(gaps)
        assert float(row["mean_gap"]) == pytest.approx(np.mean(gaps), abs=1e-6)
        assert float(row["success_rate"]) == gaps.count(0) / len(gaps)
    assert tune(small, "draws=30,101,1,2").new_runs == 8
    assert tune(small, "draws=1", budget=3).new_runs == 8
    assert tune(small, "draws=1", fresh=True).reused_runs == 0


def test_the_best_setting_alone_meets_the_fresh_sequences(project, small):
    tuning = tune(small, {"draws": np.array([1, 30])}, "mine.py:sample(label='x')", compare=True)
    assert tuning.best == {"label": "x", "draws": 30}
    seen = {draws: {call[3] for call in calls() if call[0] == draws} for draws in (1, 30)}
    assert (len(seen[1]), len(seen[30])) == (8, 16)
    assert "On fresh sequences, sample(label='x', draws=30)" in tuning.text
    again = compare_study(small, "out", methods=tuning.best_method, jobs=1, pictures=False)
    assert again.new_runs == 0 and again.text == tuning.comparison.text


def test_a_planted_best_wins_a_race_and_the_grid_and_its_equal_is_not_worse(project, twenty):
    vary = {"draws": [1, 100, 2], "label": ["a", "b"]}
    for race in (True, False):
        tuning = tune(twenty, vary, race=race)
        table = tuning.table[tuning.table["size"].isna()]
        assert tuning.best == {"draws": 100, "label": "a"} and "ties with 1 other" in tuning.text
        assert table["like_best"].tolist() == [True] * 2 + [False] * 4
        assert (len(calls()) < 6 * 40) == race
        assert table["runs"].sum() == len(calls()) == tuning.new_runs + tuning.reused_runs


def test_killed_and_resumed_a_race_has_the_same_bytes(project, twenty):
    vary = "draws=1,70,100,101,80"
    Path("hang").touch()
    flags = "--method", "mine.py:sample", "--vary", vary, "--race", "--jobs", 1, "--out", "out"
    with start_process("tune", twenty, *flags) as process:
        while len(list(Path("calls").iterdir())) < 70:
            assert process.poll() is None
            time.sleep(0.05)
        process.kill()
    Path("hang").unlink()
    assert files("out") == {}
    resumed = tune(twenty, vary, race=True, pictures=True)
    assert resumed.new_runs and resumed.reused_runs and "The race dropped" in resumed.text
    tune(twenty, vary, out="at once", race=True, pictures=True, jobs=2)
    assert len(files("out")) == 5 and files("out") == files("at once")
    tune(twenty, vary)
    assert tune(twenty, vary, race=True).text == resumed.text, "the grid's runs must not count"


def test_a_setting_that_fails_is_stopped_and_costs_the_others_nothing(project, small, dstt):
    flags = "--method mine.py:sample --vary draws=2,0,None --vary label=a,b --no-compare --jobs 1"
    done = dstt(f"tune --out out {flags}", small, code=1)
    assert done.stderr.count("Traceback") == 1 and "8 runs of sample(draws=0, " in done.stderr
    rows = [row for row in read_csv(Path("out/tuning/sample.csv")) if not row["size"]]
    assert [row["status"] for row in rows] == ["finished"] * 2 + ["failed"] * 4
    assert [row["mean_gap"] != "" for row in rows] == [True] * 2 + [False] * 4
    assert Path("out/tuning/sample.png").exists()
    with pytest.raises(DsttError, match="no setting of sample has a result"):
        tune(small, "draws=0")
    with pytest.raises(InputError, match="declined every combination: more draws"):
        tune(small, "draws=200,300")
    assert files("out") == {}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("mine.py:sample --vary draw=1,2", "no keyword 'draw'; did you mean 'draws'?"),
        ("mine.py:sample(lable=1) --vary draws=1", "no keyword 'lable'; did you mean 'label'?"),
        ("mine.py:sampel --vary draws=1", "no function 'sampel'; did you mean 'sample'?"),
        ("mine.py:sample --vary run=1", "no keyword 'run'"),
        ("mine.py:sample(draws=1) --vary draws=2", "draws is also set in the method"),
        ("mine.py:sample --vary draws", "expected KEY=V1,V2"),
        ("mine.py:sample --vary draws=1,,2", "expected KEY=V1,V2"),
        ("mine.py:sample --vary draws=0,1,0,2", "draws: 0 is given twice"),
        ("mine.py:sample --vary draws=1-5", "draws: expected a word or a finite number"),
        ("mine.py:sample --vary draws=exit()", "draws: expected a word or a finite number"),
        ("mine.py:sample --vary max-draws=1", "cannot be the name of a keyword"),
        ("mine.py:sample --vary draws=1 --method mine.py:sample", "Give one --method"),
    ],
)
def test_a_mistake_is_refused_before_any_run(project, small, dstt, flags, cause):
    assert cause in dstt(f"tune --out out --jobs 1 --method {flags}", small, code=2).stderr
    assert calls() == [] and not list(Path("out").rglob("*.sqlite"))


def test_ways_to_write_values():
    flags = ["a=1, -2.5,1e3", "b=(1, 2),[3],'x,y',None", "c=first-fit,2opt,false,True", "a=7"]
    assert repr(read_vary(flags)) == repr(
        {
            "a": [1, -2.5, 1000.0, 7],
            "b": [(1, 2), [3], "x,y", None],
            "c": ["first-fit", "2opt", False, True],
        }
    )
    from_numpy = {"a": np.array([0.1], np.float32), "b": range(2), "c": [np.arange(2)]}
    assert repr(read_vary(from_numpy)) == "{'a': [0.1], 'b': [0, 1], 'c': [[0, 1]]}"
    assert read_keywords("(a={'k': (1,)}, b=-1)") == {"a": {"k": (1,)}, "b": -1}
    for bad in ({}, [], None, {"a": []}, {"a": 1}, {"a": "xy"}, {"a": [print]}, {"a": [np.inf]}):
        with pytest.raises(InputError, match="vary"):
            read_vary(bad)


def test_keys_are_checked_through_decorators():
    def plain(run, needed, heat=1): ...

    @functools.wraps(plain)
    def decorated(run, extra=0, **keywords): ...

    assert "'needed'" in why_not_callable(plain, {"heat": 1})
    assert why_not_callable(decorated, {"heat": 1, "extra": 1}) is None
    assert "did you mean 'heat'" in why_not_callable(decorated, {"haet": 1})
    assert why_not_callable(lambda run, **keywords: None, {"any": 1}) is None


def test_values_stay_text_and_a_large_table_fits_its_pages(project, tmp_path):
    config = StudyConfig(sizes=[4], sequences=1, particles=5, budget=20, step=0.25)
    study = run_study(config, "s", pictures=False)
    vary = {"label": ["=1+1", "<b>", "$\\bad{", "[x]", -1], "size": range(11), "draws": [1, 2]}
    tuning = tune(study, vary, pictures=True)
    rows = read_csv(tuning.path)
    assert list(rows[0])[:4] == ["label", "sample.size", "draws", "size"]
    assert "-1" in {row["label"] for row in rows} and not any(r["label"][0] == "=" for r in rows)
    assert b"<b>" not in files("out")["sample.md"] and "&lt;b&gt;" in tuning._repr_html_()
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\begin{document}\input{out/tuning/sample.tex}\end{document}"
        Path("page.tex").write_text(page, "utf-8")
        log = subprocess.check_output(["pdflatex", "-interaction=nonstopmode", "page.tex"])
        assert b"Overfull" not in log and b"too large" not in log


def test_with_no_proven_optimum_nothing_is_called_success(dstt):
    settings = {"sequences": 3, "step": 0.25, "particles": 2, "budget": 20}
    unproven = {"prove_up_to": 0, "enumerate_up_to": 0, "longest_budget": "tasks"}
    for number, where in enumerate([{"sizes": [12]}, {"instances": EXAMPLES / "station_day.json"}]):
        study = run_study(StudyConfig(**settings, **unproven, **where), str(number), pictures=False)
        tuning = tune(study, "heat=0,0.5", "anneal.py:anneal", out=None)
        assert (tuning.table["mean_gap"] >= 0).all()
        for_people = [
            tuning.text.encode(),
            *map(files(str(number)).get, ("anneal.md", "anneal.tex")),
        ]
        assert all(b"success" not in text.lower() and b"proven" in text for text in for_people)


def test_the_example_dpso_takes_the_papers_36_groups(dstt):
    config = StudyConfig(sizes=[4], sequences=1, budget=2)
    study = run_study(config, "s", pictures=False)
    tenths = [k / 10 for k in range(1, 9)]
    table = tune(study, {"irf": tenths, "pbf": tenths}, "dpso.py:dpso", out=None).table
    assert set(zip(table["irf"], table["pbf"], strict=True)) == {g[:2] for g in config.grid.groups}
    run_study(config, "s", overwrite=True, pictures=False)
    assert not list(Path("s/tuning").iterdir())
