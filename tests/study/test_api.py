"""Studies and sweeps from Python: each argument is read as meant, or refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dstt_cli import InputError, Instance, StudyConfig, report_study, run_study, write_instance
from dstt_cli.sweep.api import run_sweep

TINY = {"sizes": [4], "sequences": 2}
TOML = "sizes = [4]\nsequences = 2\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("config", [TINY, "c.toml", Path("c.toml"), StudyConfig(**TINY)])
def test_a_config_may_be_a_dict_or_a_file(config):
    Path("c.toml").write_text(TOML, encoding="utf-8")
    done = run_study(config, None, jobs=np.int64(1), pictures=np.False_)
    assert (done.folder, done.new_runs) == (Path("results/paper"), 72)
    assert done.summary.outcomes.config == StudyConfig(**TINY)
    assert not (done.folder / "report.html").exists()


def test_a_files_folder_is_used_unless_another_is_given():
    Path("c.toml").write_text(TOML + 'out = "own"\n')
    assert run_study("c.toml", pictures=False).folder == Path("own")
    assert run_study("c.toml", "other", pictures=False).folder == Path("other")


def test_a_sweep_takes_what_to_vary_from_its_config():
    Path("c.toml").write_text(TOML + "seeds = 2\n[vary]\nparticles = [5]\n")
    assert run_sweep("c.toml", "a", pictures=False).new_runs == 2 * 2 * 72
    assert run_sweep("c.toml", "b", seeds=1, vary={}, pictures=False).new_runs == 72


def test_a_tilde_is_the_home_folder(monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    run_study(TINY, "~/s", pictures=False)
    assert report_study("~/s", pictures=False).folder == tmp_path / "home" / "s"


@pytest.mark.parametrize("run", [run_study, run_sweep])
@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("config", 4),
        ("config", StudyConfig),
        ("config", [("sizes", [4])]),
        ("out", 3),
        ("out", b"s"),
        ("out", "a\0b"),
        ("jobs", True),
        ("jobs", "2"),
        ("scheduler", True),
        ("scheduler", ""),
        ("overwrite", "no"),
        ("overwrite", np.array([True, False])),
        ("pictures", "false"),
        ("progress", "off"),
    ],
)
def test_a_doubtful_argument_is_named_and_nothing_is_lost(run, key, value):
    Path("s").mkdir()
    Path("s/runs.csv").write_text("kept")
    with pytest.raises(InputError, match=key):
        run(**{"config": TINY, "out": "s", "overwrite": True, key: value})
    assert Path("s/runs.csv").read_text() == "kept"


def test_runs_is_what_pandas_reads_from_the_file(study):
    written = pd.read_csv(study.folder / "runs.csv")
    pd.testing.assert_frame_equal(study.runs, written, check_dtype=False)
    assert len(study.runs.query("size == 12")) == 360 and study.runs["hit_iteration"].isna().any()
    assert repr(study) == f"<Study of 3,240 runs in {str(study.folder)!r}>"


def test_names_stay_text_in_a_notebook_and_in_runs():
    instance = Instance([[1], [2]], [{"start": 0, "end": 1, "band": 0}])
    for name in ("007.json", "a&lt;b.json"):
        write_instance(instance, name)
    done = run_study({"instances": ".", "sequences": 2}, "x&amp;y", pictures=False)
    assert set(done.runs["size"]) == {"007", "a&lt;b"}
    page = done._repr_html_()
    assert "x&amp;amp;y" in page and "a&lt;b" not in page and len(page) < 20_000


def test_a_misspelt_key_is_named():
    with pytest.raises(InputError, match="sequense"):
        run_study({"sequense": 2})


def test_a_report_takes_a_finished_study_and_a_numpy_budget():
    done = run_study(TINY, "s", pictures=False)
    again = report_study(done, np.int64(3), pictures=False)
    assert (again.folder, again.summary.outcomes.config.budget) == (Path("s"), 3)
    for key, value in {"study": None, "budget": 2.5, "out": 0, "pictures": "no"}.items():
        with pytest.raises(InputError, match=key):
            report_study(**{"study": "s", key: value})


@pytest.mark.parametrize(
    ("key", "given", "meant"),
    [
        ("sizes", np.arange(4, 7), (4, 5, 6)),
        ("sizes", np.array(5), (5,)),
        ("sizes", pd.Series([6.0, 4.0]), (4, 6)),
        ("include_zero", np.True_, True),
        ("step", np.float32(0.1), 0.1),
        ("load", np.float32(0.8), 0.8),
        ("instances", np.array(["b.json", "a.json"]), ("b.json", "a.json")),
        ("instances", map(Path, ["b.json", "a.json"]), ("a.json", "b.json")),
    ],
)
def test_a_config_reads_arrays_and_their_scalars(key, given, meant):
    read = getattr(StudyConfig(**{key: given}), key)
    assert (read, type(read)) == (meant, type(meant))


@pytest.mark.parametrize(
    ("key", "given"),
    [
        ("sizes", b"4"),
        ("sizes", pd.DataFrame({4: [5]})),
        ("sizes", [True]),
        ("include_zero", "no"),
        ("seed", None),
        ("instances", {"a.json": 1}),
    ],
)
def test_a_config_refuses_what_it_could_misread(key, given):
    with pytest.raises(InputError, match=key):
        StudyConfig(**{key: given})
