"""Exports, as iohinspector itself reads them."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dstt_cli import (
    InputError,
    Instance,
    StudyConfig,
    compare_study,
    export_study,
    run_study,
    write_instance,
)
from dstt_cli.compare import iohprofiler as exporting
from tests.support import EXAMPLES, ROOT

iohinspector = pytest.importorskip("iohinspector", reason="the extra `dev` is not installed")

RELEASED = ROOT / "tests" / "release_1_0_0" / "files"
CODE = "__import__('pathlib').Path('ran').touch() \"../发射\""


def late(run):
    run.evaluate(None)
    while True:
        run.evaluate(run.random_schedule())


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    """A study and its comparison. Copy it before changing it."""
    config = StudyConfig(sizes=[3, 8], sequences=5, particles=6, step=0.25, include_zero=True)
    folder = run_study(config, tmp_path_factory.mktemp("study"), pictures=False).folder
    compare_study(folder, methods={CODE: late, "broken": lambda run: 1 / 0}, jobs=1, pictures=False)
    return folder


def read(folder):
    """Each run's entry in the index, with the last of its rows; and all rows."""
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    assert all(function.maximization for function in manager.functions)
    rows = manager.load(monotonic=False).to_pandas()
    by_run = rows.groupby("data_id")
    assert set(by_run["evaluations"].first()) == {1}
    assert by_run["evaluations"].diff().min() > 0 and by_run["raw_y"].diff().min() >= 0
    runs = manager.overview.to_pandas().join(by_run.last().drop(columns="run_id"), on="data_id")
    assert runs["raw_y"].equals(runs["best_y"]) and (runs["evaluations"] == runs["evals"]).all()
    sized = runs["function_name"].str.endswith(" sequences")
    size = runs["dimension"].astype(str).where(sized, runs["function_name"])
    return runs.assign(size=size, sequence=runs["instance"]), rows


def table(path):
    return pd.read_csv(path, converters={"size": str, "best_value": lambda x: float(x or "nan")})


def assert_has_the_study(export, study):
    (runs, rows), right = read(export / "study"), table(study / "runs.csv")
    both = runs.merge(right, on=["size", "sequence", "irf", "pbf", "gbf"], validate="1:1")
    assert len(both) == len(right) == len(runs)
    assert both["raw_y"].tolist() == both["best_value"].tolist()
    assert both["gap"].tolist() == pytest.approx(
        (1 - both["best_value"] / both["optimum"]).tolist()
    )
    return both, rows


def test_every_run_is_there_with_its_final_value(compared, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "_RUNS_IN_A_BLOCK", 20)
    export = export_study(compared, tmp_path)
    both, rows = assert_has_the_study(tmp_path, compared)
    assert (export.study_runs, export.budget) == (len(both), "scan") == (2 * 5 * 15, "scan")
    assert (both["evals"] == 6 * both[["iterations_run", "budget"]].min(axis=1)).all()
    hits = both[both["hit_iteration"] <= both["budget"]].set_index("data_id")["hit_iteration"]
    reached = rows[rows["gap"] == 0].groupby("data_id")["evaluations"].min()
    assert np.ceil(reached / 6).to_dict() == hits.to_dict() and 0 < len(hits) < len(both)
    assert rows["evaluations"].between(2, 5).any(), "the first swarm counts one by one"


def test_the_comparison_keeps_failed_runs_and_names(compared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    export = export_study(compared, "out")
    (runs, rows), right = read("out/comparison"), table(compared / "comparison_runs.csv")
    both = runs.assign(method=runs["algorithm_name"]).merge(
        right, on=["size", "sequence", "method"]
    )
    assert len(both) == len(runs) == len(right) == export.comparison_runs
    sound = both["method"] != "broken"
    assert both["raw_y"][sound].tolist() == both["best_value"][sound].tolist()
    assert (both["evals"] == both["evaluations_y"])[sound].all()
    first = rows.groupby("data_id")["raw_y"].first()
    for _, sequence_runs in both.assign(first=both["data_id"].map(first)).groupby(
        ["size", "sequence"]
    ):
        unscheduled = sequence_runs["method"].isin(["broken", CODE])
        assert (
            sequence_runs["first"][unscheduled].max() < sequence_runs["first"][~unscheduled].min()
        )
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len(read("out")[0]) == export.study_runs + export.comparison_runs


def test_another_budget(dstt, compared):
    dstt("report --budget rescan --no-pictures --out long", compared)
    assert "up to the budget rescan" in dstt("export --out out --budget rescan", compared).stdout
    assert_has_the_study(Path("out"), Path("long"))
    shutil.copytree(compared, "s")
    dstt("report s --budget tasks --no-pictures")
    assert "of its comparison" in dstt("export s --format ioh --out out").stdout
    assert_has_the_study(Path("out"), Path("s"))
    assert "do not cover" in dstt("export s --out out --budget 99999", code=2).stderr


@pytest.mark.parametrize("name", ["random", "own", "every_key"])
def test_studies_of_release_1_0_0(dstt, name):
    shutil.copytree(RELEASED / name, "s")
    notes = dstt("export s --format ioh --out out -q").stderr
    assert_has_the_study(Path("out"), Path("s"))
    assert ("no trajectories" in notes) == bool(notes) == (name == "random")
    assert not Path("out/comparison").exists()


def test_a_study_of_files(dstt):
    tasks = [{"start": k // 2, "end": k // 2 + 2, "band": k % 2} for k in range(6)]
    values = [[1e-7 * (e + 1), None if e == 2 else 3e-7 / 2**e] for e in range(5)]
    write_instance(Instance(values, tasks), "a.dat <b> 发.json")
    files = ["a.dat <b> 发.json", EXAMPLES / "station_day.json"]
    config = StudyConfig(instances=files, sequences=2, step=0.25, budget=5, max_iterations=5)
    run_study(config, "s", pictures=False)
    dstt("compare s -q --no-pictures --jobs 1 --method anneal.py:anneal")
    dstt("export s --out out")
    assert_has_the_study(Path("out"), Path("s"))
    runs = read("out/comparison")[0].query("algorithm_name == 'anneal'")
    assert sorted(runs["size"]) == sorted(["a.dat <b> 发", "station_day"] * 2)


def test_first_swarms_that_cannot_be_drawn_again(compared, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(exporting, "_first_swarm", lambda *_: np.array([[1, -5.0]]))
    export_study(compared, tmp_path)
    assert_has_the_study(tmp_path, compared)
    assert caplog.text.count("other first swarms") == 2


def test_a_comparison_of_another_study_is_left_out(dstt, compared):
    shutil.copytree(compared, "s")
    dstt("export s --out out")
    rows = Path("s/comparison.csv").read_bytes()
    Path("s/comparison.csv").write_bytes(rows.replace(b"greedy", b"other"))
    assert "from another comparison" in dstt("export s --out out").stderr
    assert not Path("out/comparison").exists()
    Path("s/comparison.csv").write_bytes(rows)
    config = StudyConfig(sizes=[3], sequences=5, particles=6, step=0.25, include_zero=True)
    run_study(config, "s", pictures=False)
    assert "the study has changed" in dstt("export s --out out").stderr
    run_study(config, "s", overwrite=True, pictures=False)
    assert not list(Path("s").glob("compar*"))


def test_damaged_or_newer_trajectories_are_refused(dstt, compared):
    shutil.copytree(compared, "s")
    data = (path := Path("s/comparison_trajectories.npz")).read_bytes()
    for damaged in (b"", data[:-30], data[:-900] + bytes(50) + data[-850:]):
        path.write_bytes(damaged)
        assert "it is damaged" in dstt("export s --out out", code=2).stderr
    np.savez(path, **{**np.load(io.BytesIO(data)), "head": json.dumps({"format": 3})})
    assert "from a newer dstt" in dstt("export s --out out", code=2).stderr


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_it_replaces_only_its_own_files_and_only_when_it_is_done(dstt, compared, monkeypatch):
    dstt("export --out out", compared)
    Path("out/notes.json").write_text("mine", "utf-8")
    before = contents("out")
    dstt("export --out out", compared)
    assert contents("out") == before

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(exporting, "write_comparison", full_disk)
    assert "No space left" in dstt("export --out out --budget 1", compared, code=1).stderr
    assert contents("out") == before
    for theirs in ("out/study/notes.txt", "new/comparison"):
        Path(theirs).parent.mkdir(exist_ok=True)
        Path(theirs).write_text("mine", "utf-8")
        error = dstt("export --out", Path(theirs).parts[0], compared, code=2).stderr
        assert f"{Path(theirs)} is not from an export" in error and Path(theirs).exists()


@pytest.mark.parametrize(
    "arguments",
    [
        *({"out": None}, {"out": ""}, {"study": 3}, {"study": "nowhere"}, {"format": "coco"}),
        *({"format": None}, {"budget": 0}, {"budget": "long"}, {"progress": "no"}),
    ],
)
def test_bad_arguments(compared, tmp_path, arguments):
    with pytest.raises(InputError):
        export_study(**{"study": compared, "out": tmp_path} | arguments)
    assert not list(tmp_path.iterdir())
