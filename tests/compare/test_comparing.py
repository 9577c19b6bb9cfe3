"""The comparison from end to end, and its page of the manual."""

import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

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
from dstt_cli.compare.anytime import anytime_picture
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


def test_the_page(dstt, monkeypatch):
    shutil.copytree(ROOT / "configs", "configs")
    text = (ROOT / PAGE).read_text("utf-8")
    names, printed = {}, []

    def draw_the_papers_figure_alone(results, ranking):
        is_it = results.names[-1] == "anneal"
        return anytime_picture(results, ranking) if is_it else SimpleNamespace(files={})

    monkeypatch.setattr("dstt_cli.compare.anytime.anytime_picture", draw_the_papers_figure_alone)
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            for command, rest in (line.split(" ", 1) for line in code.splitlines()):
                printed.append(
                    dstt(rest).stdout if command == "dstt" else shutil.copy(*rest.split())
                )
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
                assert r"\newlabel{tab:comparison}" in Path("paper.aux").read_text("utf-8")
        elif "pymoo" not in code:
            if "iohinspector" in code:
                pytest.importorskip("iohinspector", reason="the extra `dev` is not installed")
            exec(code, names)
    assert "Made 20 runs and reused" in printed[3]
    comparison = names["comparison"]
    gaps = comparison.overall.set_index("method")["mean_gap"]
    assert gaps["anneal"] < 0.01 < gaps["sample"] and "dpso 0.6/0.2/0.2" in gaps
    assert gaps["dpso (mine.py)"] != gaps["dpso (configs/examples/dpso.py)"]
    assert names["runs"]["data_id"].n_unique() == 20 * (36 + len(gaps))
    assert len(repr(comparison)) < 100 and "<td>dpso (mine.py)" in comparison._repr_html_()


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
    assert comparison.text.count("fixed cannot be told") == 1 and "identical" in comparison.text
    assert files_in(Path("s")) >= set(COMPARISON_FILES)
    assert overall["mean_gap"].isna().all() and overall["mean_shortfall"]["random"] > 17
    assert max(map(float, re.findall(r"([\d.]+)%", comparison.text))) == 100
    export_study("s", "ioh")
    lines = [line for file in Path("ioh").rglob("*.dat") for line in file.read_bytes().splitlines()]
    assert {line.split()[-1] for line in lines} == {b"gap", b"nan"}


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
