"""The comparison from end to end, and its page of the manual."""

import re
import shlex
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from dstt_cli import (
    BudgetSpent,
    Instance,
    Run,
    StudyConfig,
    compare_study,
    export_study,
    report_study,
    run_study,
    write_instance,
)
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers import genetic
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.dpso.population import first_population
from dstt_cli.study.folder import COMPARISON_FILES, COMPARISON_STORE
from tests.support import ROOT, brute_force, read_csv

pytestmark = pytest.mark.usefixtures("shared_workers")

PAGE = "docs/own-algorithm.md"
FIGURES = {name for name in COMPARISON_FILES if name.startswith("figures")}


def test_the_page(dstt):
    shutil.copytree(ROOT / "configs", "configs")
    text = (ROOT / PAGE).read_text("utf-8")
    names = {}
    printed = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            for program, *words in map(shlex.split, code.splitlines()):
                if program == "dstt":
                    printed[words[0]] = dstt(*words).stdout
                else:
                    shutil.copy(*words)
        elif language == "diff":
            old, new = (line[2:] for line in code.splitlines())
            source = Path("mine.py").read_text("utf-8")
            assert source.count(old) == 1
            Path("mine.py").write_text(source.replace(old, new), "utf-8")
        elif language == "latex":
            assert all(Path(file).exists() for file in re.findall(r"\{(trial/.*?)\}", code))
            if shutil.which("pdflatex"):
                Path("paper.tex").write_text(code, "utf-8")
                command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
                assert b"Overfull" not in subprocess.check_output(command)
                for label in re.findall(r"\\ref(\{.*?\})", code):
                    assert rf"\newlabel{label}" in Path("paper.aux").read_text("utf-8")
            papers_rows = {row["method"] for row in read_csv(Path("trial/comparison.csv"))}
        elif "pymoo" not in code:
            if "iohinspector" in code:
                pytest.importorskip("iohinspector", reason="the extra `dev` is not installed")
            exec(code, names)
    best = read_csv(Path("trial/tuning/dpso.csv"))[0]
    tuned = f"dpso(irf={best['irf']}, pbf={best['pbf']})"
    assert f"The best of 8 settings is {tuned}" in printed["tune"]
    assert papers_rows == {tuned, "dpso paper 0.2/0.2/0.6", "greedy"}
    assert "Made 0 runs" in printed["compare"]
    assert max(map(len, (printed["tune"] + printed["compare"]).splitlines())) <= 80
    comparison = names["comparison"]
    gaps = comparison.overall.set_index("method")["mean_gap"]
    climb = f"climb(starts={names['tuning'].best['starts']})"
    assert max(gaps[climb], gaps[tuned]) < gaps["random"] and "dpso 0.6/0.2/0.2" in gaps
    assert names["runs"]["data_id"].n_unique() == 30 * (36 + len(gaps))
    assert len(repr(comparison)) < 100 and f"<td>{tuned}" in comparison._repr_html_()


@pytest.mark.parametrize("function", ["mealpy_pso", "pymoo_ga"])
def test_the_pages_optimisers_from_libraries(function):
    for library in ("mealpy", "pymoo"):
        pytest.importorskip(library)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / PAGE).read_text("utf-8"), re.DOTALL)
    exec(next(code for code in blocks if "pymoo" in code), names := {})
    run = Run(study_sequence(Shape.of_size(6), 0, 0), 1, 300)
    with suppress(BudgetSpent):
        names[function](run)
    assert run.remaining == 0


def test_the_groups_that_the_study_recommends_take_part(study, tmp_path):
    findings = (study.folder / "findings.md").read_text("utf-8")
    advice = re.findall(r"For (?:short|long) runs.*? \(([\d.]+), ([\d.]+), ([\d.]+)\)", findings)
    methods = compare_study(study.folder, tmp_path, budget=2, pictures=False).overall["method"]
    assert len(advice) == 2
    assert {"/".join(group) for group in advice} <= {name.split()[-1] for name in methods}


def test_a_method_that_ignores_its_seed_and_an_optimum_of_0(dstt):
    tasks = [{"start": 0, "end": 1, "band": band} for band in range(6)]
    costs = [[-17 * abs(e - band) for band in range(6)] for e in range(6)]
    write_instance(Instance(costs, tasks), "costs.json")
    settings = {"sequences": 12, "step": 0.25, "particles": 3, "budget": 3, "max_iterations": 5}
    run_study(StudyConfig(instances="costs.json", **settings), "s", pictures=False)

    def fixed(run):
        run.evaluate(list(range(6)))

    def seeded(run):
        fixed(run)
        while True:
            run.evaluate(run.random_schedule())

    comparison = compare_study("s", methods=[seeded, fixed], budget=4, jobs=1)
    overall = comparison.overall.set_index("method")
    assert overall["independent_runs"][["fixed", "greedy", "random"]].tolist() == [1, 1, 12]
    assert overall["independent_runs"]["seeded"] == 12
    assert (comparison.pairs.query("method == 'fixed' or other == 'fixed'")["p"] == 1).all()
    assert comparison.text.count("fixed does not differ") == 1 and "identical" in comparison.text
    assert files_in(Path("s")) >= set(COMPARISON_FILES)
    assert overall["mean_gap"].isna().all() and overall["mean_shortfall"]["random"] > 17
    assert max(map(float, re.findall(r"([\d.]+)%", comparison.text))) == 100
    export_study("s", "ioh")
    lines = [line for file in Path("ioh").rglob("*.dat") for line in file.read_bytes().splitlines()]
    assert {line.split()[-1] for line in lines} == {b"gap", b"nan"}


def test_only_some_rows_are_shown_and_tested_and_the_store_keeps_the_others(dstt, small):
    def compare(**keywords):
        return compare_study(small, "out", jobs=1, pictures=False, **keywords)

    whole = compare(methods={"a[1]?": "anneal.py:anneal"})
    part = compare(only=["a[1]?", "dpso paper 0.2/*", "greedy"])
    rows = {"a[1]?", "dpso paper 0.2/0.2/0.6", "dpso paper 0.2/0.1/0.7", "greedy"}
    assert part.new_runs == 0 and len(part.pairs) == 6
    for name in COMPARISON_FILES:
        if name.endswith((".csv", ".md", ".tex")):
            text = Path("out", name).read_text("utf-8")
            assert "greedy" in text and "genetic" not in text and "ours" not in text, name
    figures = ["method", "success_rate", "mean_gap", "gap_low", "gap_high"]
    same_rows = whole.overall[whole.overall["method"].isin(rows)].reset_index(drop=True)
    assert part.overall[figures].equals(same_rows[figures])
    assert "the best DPSO group" not in " ".join(part.text.split())
    assert compare(only="a*").text.startswith("With 100 evaluations a run, a[1]? has a mean gap")

    for mistake in ("--drop a[1]?", "--fresh"):
        error = dstt(f"compare --out out --only gredy {mistake}", small, code=2).stderr
        assert "no row matches 'gredy'" in error and "'greedy'" in error
    Path("out", COMPARISON_STORE).unlink()
    assert compare().text == whole.text


def test_a_hidden_method_still_sets_the_best_value_found(tmp_path):
    config = StudyConfig(sizes=[9], sequences=6, step=0.25, particles=10, prove_up_to=0)
    whole = compare_study(run_study(config, tmp_path, pictures=False), pictures=False)
    (alone,) = compare_study(tmp_path, only="greedy").overall["mean_gap"]
    assert alone == whole.overall.set_index("method")["mean_gap"]["greedy"] > 0
    for name in ("comparison.md", "comparison.tex", "comparison_by_size.md"):
        text = (tmp_path / name).read_text("utf-8")
        assert "success" not in text.lower() and "a method that has no row" in text


def test_keywords_reach_the_function_and_leave_its_seeds_alone(dstt, small):
    Path("a (1).py").write_text(
        "def f(run, n=1, text='x:g(1)'):\n"
        "    assert text == 'x:g(1)'\n"
        "    for _ in range(n): run.evaluate(run.random_schedule())\n"
        "    if n == 9: run.decline('too many')\n",
        "utf-8",
    )

    def compare(*calls, code=0):
        methods = [f"--method=a (1).py:{call}" for call in calls]
        return dstt("compare --out out --jobs 1 --no-pictures", small, *methods, code=code)

    compare("f()", "f(n=2)", 'f( text = "x:g(1)", n=3 )')
    runs = [row for row in read_csv(Path("out/comparison_runs.csv")) if row["seed"]]
    used = {(row["method"], row["evaluations"]) for row in runs}
    assert used == {("f", "1"), ("f(n=2)", "2"), ("f(text='x:g(1)', n=3)", "3")}
    assert len({row["seed"] for row in runs}) == 8
    printed = compare("f(n=3, text='x:g(1)')").stdout
    assert "Made 0 runs" in printed and "f(text" not in printed
    assert "no keyword 'txt'; did you mean 'text'?" in compare("f(txt='')", code=2).stderr
    assert "txt" not in compare().stdout
    assert "It declined its keywords: too many" in compare("f(n=9)", code=1).stderr


def files_in(folder):
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*.*")}
    return files - {COMPARISON_STORE}


def test_tables_come_first_and_no_old_figure_stays(small, tmp_path, monkeypatch):
    (tmp_path / "figures").mkdir()
    for name in FIGURES:
        (tmp_path / name).touch()
    tables = set(COMPARISON_FILES) - FIGURES
    compare_study(small, tmp_path, pictures=False)
    assert files_in(tmp_path) == tables
    monkeypatch.setattr("dstt_cli.compare.anytime.anytime_picture", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        compare_study(small, tmp_path / "other")
    assert files_in(tmp_path / "other") == tables


def test_a_file_with_nulls_pins_and_outages(dstt):
    tasks = [{"start": k, "end": k + 3, "band": k % 2} for k in (4, 0, 3, 1, 5, 2)]
    tasks[1]["equipment"] = 3
    values = [[5.5, None], [None, -2], [1, 7], [3, 0.25]]
    instance = Instance(values, tasks, outages=[{"equipment": 2, "start": 0, "end": 2}])
    write_instance(instance, "day.json")
    config = StudyConfig(instances="day.json", sequences=3, step=0.25, max_iterations=5)
    run_study(config, "s", pictures=False)

    def wander(run):
        while True:
            schedule = run.move(run.random_schedule(), run.remaining % 6, run.remaining % 4)
            assert run.evaluate(schedule) is not None

    compare_study("s", methods=wander, jobs=1, pictures=False)
    own = [row for row in read_csv(Path("s/comparison_runs.csv")) if row["method"] == "wander"]
    assert [float(row["best_value"]) for row in own] == [brute_force(instance)[1]] * 3


def test_moves_follow_the_studys_reading(tmp_path):
    def blocked(run):
        schedule = run.random_schedule()
        assert all(run.move(schedule, 0, e) == schedule for e in range(4))
        run.evaluate(schedule)

    for conflict, failures in (("skip", 0), ("window", 2)):
        config = StudyConfig(sizes=[4], sequences=2, step=0.25, conflict=conflict)
        study = run_study(config, tmp_path / conflict, pictures=False)
        comparison = compare_study(study, methods=blocked, jobs=1, pictures=False)
        assert len(comparison.failures) == failures


def test_a_study_and_the_home_folder_are_named_as_for_a_report(small, dstt, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(Path("home").resolve()))
    shutil.copytree(small, "home/s")
    assert compare_study("~/s", "~/s", pictures=False).path.samefile("home/s/comparison.csv")
    assert export_study("~/s", "~/ioh").comparison_runs > 0
    assert export_study(report_study("~/s", pictures=False), "ioh").comparison_runs > 0
    assert Path("home/ioh/study").exists() and not Path("~").exists()


def test_a_baselines_improvements_are_its_results_at_shorter_budgets(monkeypatch):
    monkeypatch.setattr(genetic, "_BATCH_CELLS", 64)
    problem = reduce_instance(study_sequence(Shape.of_size(8), 0, 0)).problem
    first = first_population(Search(problem), 2, 0)
    bred = genetic.evolve(Search(problem), first, 1, 60)[1]
    drawn = genetic.random_search(Search(problem), 1, 120)
    for iterations in range(1, 61):
        genetic.random_search(search := Search(problem), 1, 2 * iterations)
        best = genetic.evolve(Search(problem), first, 1, iterations)[0]
        for found, position in ((bred, best), (drawn, search.position)):
            assert found[found[:, 0] <= 2 * iterations][-1, 1] == problem.gain(position)
            assert found[0, 0] == 1 and (np.diff(found, axis=0) > 0).all()
