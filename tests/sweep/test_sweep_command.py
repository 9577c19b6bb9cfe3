"""Whole sweeps, against the single studies that they are made of."""

import json
from pathlib import Path

import pytest

from dstt_cli import StudyConfig, run_study
from dstt_cli.study.running import trial
from dstt_cli.sweep.api import run_sweep
from tests.study.running.test_resume import effort, stored_runs, wait_for_runs
from tests.support import csv_files, read_csv, start_process

TINY = "sweep --out s --no-pictures -q --sizes 4,8 --sequences 2 --seeds 2"
RUNS = 2 * 2 * 36


def test_each_study_is_what_run_grid_gives(tmp_path):
    settings = {"sizes": "4-8", "sequences": 10, "step": 0.2, "seed": 3}
    vary = {"max_iterations": 20, "difference": "absolute", "particles": 4}
    sweep = run_sweep(StudyConfig(**settings), tmp_path / "s", vary=vary, seeds=2, pictures=False)
    assert sweep.new_runs == 3 * 2 * 300, "max_iterations=20 needs no runs of its own"
    claims, groups = (read_csv(sweep.folder / f"sweep_{name}.csv") for name in ("claims", "groups"))
    assert ",".join(claims[0]) == "variant,seed,claim,budget,verdict,figure,chance"
    assert ",".join(groups[0]) == "variant,seed,budget,irf,pbf,gbf,mean_gap,rank"
    for key, value in vary.items():
        config = StudyConfig(**settings | {key: value, "seed": 4})
        study = run_study(config, tmp_path / key, pictures=False)
        own_claims, own_groups = (
            [row for row in rows if (row["variant"], row["seed"]) == (f"{key}={value}", "4")]
            for rows in (claims, groups)
        )
        assert [row["verdict"] for row in own_claims] == list(study.summary.claims["verdict"])
        assert float(own_claims[2]["figure"]) == pytest.approx(
            study.summary.table(3)["mean"].max() / study.summary.table(3)["mean"].min()
        )
        assert [row["mean_gap"] for row in own_groups] == [
            row["mean_gap"]
            for row in read_csv(study.folder / "statistics.csv")
            if row["size"] == "8"
        ]
        paper = sweep.summary.results.paper.set_index(["variant", "seed"]).loc[f"{key}={value}", 4]
        greedy = [column.greedy.mean() for column in study.summary.outcomes.columns]
        leads = study.summary.table(4).iloc[:, 3:].max() / greedy - 1
        assert paper["lead_over_greedy"] == pytest.approx(leads.max())
        assert paper["highest_success"] == study.summary.table(2)["mean"].max()


def test_variants_share_their_sequences_and_optima(dstt, monkeypatch):
    proofs, prove = [], trial._prove
    monkeypatch.setattr(trial, "_prove", lambda *arguments: proofs.append(prove(*arguments)))
    dstt(f"{TINY} --vary particles=3,4 --vary acceptance=not_worse --vary min_value=50")
    assert (len(proofs), effort()) == (2 * 2 * 2 * 2, (5 * 2 * RUNS, 0))
    proofs.clear()
    Path("c.toml").write_text('instances = ["station_day.json"]\nstep = 0.25\nsequences = 2')
    dstt("sweep --config c.toml --vary particles=3 --out own --no-pictures")
    assert len(proofs) == 1


def test_a_killed_sweep_goes_on_to_the_bytes_of_any_number_of_threads(dstt):
    command = f"{TINY} --sizes 8,12 --sequences 6 --vary conflict=displace"
    with start_process(*command.split(), "--jobs", "1") as process:
        wait_for_runs(process, "s/studies/baseline/seed=0/study.sqlite")
        process.kill()
    kept = sum(map(stored_runs, Path("s").glob("studies/*/*/study.sqlite")))
    dstt(f"{command} --jobs 3")
    assert effort() == (4 * 3 * RUNS - kept, kept)
    dstt(f"{command} --jobs 2 --out whole")
    assert csv_files(Path("s")) == csv_files(Path("whole"))
    assert Path("s/findings.md").read_bytes() == Path("whole/findings.md").read_bytes()


def test_a_sweep_grows_and_refuses_another_baseline(dstt):
    dstt(f"{TINY} --vary particles=3")
    dstt(f"{TINY} --vary particles=3,4 --seeds 3")
    assert effort() == (5 * RUNS, 4 * RUNS)
    assert "Table 5" in dstt("report s/studies/particles=4/seed=2 --no-pictures").stdout
    Path("c.toml").write_text("conflict = 'displace'\n[vary]")
    assert "conflict (window there" in dstt(f"{TINY} --config c.toml", code=2).stderr
    Path("s/studies/particles=3/notes.txt").write_text("mine")
    dstt(f"{TINY} --config c.toml --overwrite")
    left = sorted(path.parent.as_posix() for path in Path("s").rglob("*.sqlite"))
    assert left == ["s/studies/baseline/seed=0", "s/studies/baseline/seed=1"]
    assert [path.name for path in Path("s/studies/particles=3").iterdir()] == ["notes.txt"]


def test_a_config_varies_as_the_flags_do(dstt):
    Path("c.toml").write_text('design = "full"\n[vary]\nparticles = [9]\nload = 0.7')
    done = dstt(f"{TINY.replace('-q', '')} --config c.toml --vary particles=3 --seeds 1")
    names = json.loads(Path("s/manifest.json").read_text())["config"]["variants"]
    assert names == ["baseline", "particles=3", "load=0.7", "particles=3 load=0.7"]
    assert done.stderr.count("100%") == 1
    assert "vary: only `dstt sweep`" in dstt("run-grid --config c.toml", code=2).stderr
    Path("c.toml").write_text("[vary]\npartciles = [9]")
    assert "c.toml: vary: 'partciles'" in dstt("sweep --config c.toml", code=2).stderr
    assert not Path("results").exists()


def test_nothing_follows_from_skip_on_a_full_station(dstt):
    command = f"{TINY} --sizes 4-7 --sequences 10 --seeds 1 --vary conflict=skip"
    findings = " ".join(dstt(command).stdout.split())
    assert "No particle can move with conflict=skip: on a full station" in findings
    assert findings.count("conflict=skip") == 1
    rows = [row for row in read_csv(Path("s/sweep_claims.csv")) if row["variant"] != "baseline"]
    assert {row["verdict"] for row in rows} == {"inconclusive"}


@pytest.mark.parametrize(
    "config",
    [
        "seeds = 1\n[vary]",
        "conflict = 'skip'\n[vary]\nparticles = 2",
        "step = 0.25\n[vary]\nstep = 0.2",
        "[vary]\nstep = 0.2\ninstances = '<b>$x$.json'",
    ],
)
def test_odd_sweeps_get_a_whole_report(dstt, config):
    Path("station_day.json").rename("<b>$x$.json")
    Path("c.toml").write_text(f"sizes = [6]\nsequences = 2\nout = 's'\n{config}")
    printed = dstt("sweep --config c.toml -q").stdout
    page = Path("s/report.html").read_text("utf-8")
    assert (page.count("<h2>"), "<b>" in page, "nan" in printed.split()) == (5, False, False)
    assert page.count("<img") == len(list(Path("s/figures").glob("*.png"))) > 0


def test_a_study_and_a_sweep_do_not_share_a_folder(dstt):
    dstt(f"{TINY} --vary particles=3")
    assert "s holds a sweep" in dstt("run-grid --out s --overwrite", code=2).stderr
    dstt("run-grid --out one --sizes 4 --sequences 1 --no-pictures")
    assert "one holds a study" in dstt(f"{TINY} --out one --overwrite", code=2).stderr
