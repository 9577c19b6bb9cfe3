"""A search in stages, its measure of fit, and the committed result of the real one."""

import tomllib
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from dstt_cli import InputError, StudyConfig, run_sweep
from dstt_cli.study.analysis.claims import judge_claims
from dstt_cli.study.grid import PAPER_GROUPS
from dstt_cli.study.report.verdicts import VerdictTable
from dstt_cli.sweep import fit
from dstt_cli.sweep.variants import Design
from tests.study.analysis.invented import invented
from tests.support import ROOT, csv_files

SMALL = {"sequences": 10, "particles": 5, "max_iterations": 30, "prove_up_to": 7}
SMALL |= {"budget": "tasks", "longest_budget": "tasks", "acceptance": "not_worse"}
SEARCH = {"vary": {"no_gain": "stay"}, "seeds": 1, "stages": [{"min_value": [80]}]}
CONFIRM = {"seed": 7, "sequences": 12}


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    return run_sweep(SMALL, tmp_path_factory.mktemp("search"), confirm=CONFIRM, **SEARCH)


def test_the_fit_is_the_stated_mean():
    def value(size, budget, group, k):
        return 90 + (budget == "tasks" and size > 8 and group == PAPER_GROUPS[size - 8])

    study = invented(value=value, sequences=100)
    found = fit.fits(study, judge_claims(study)).set_index("budget")
    # All groups are equally fast, and greedy is worth 80.
    assert found.loc["tasks", fit.PARTS].tolist() == [1, 0, 0, 0, 0, 1, 1]
    assert found["fit"]["tasks"] == pytest.approx((1 + 1 + 2 + 0.0301 / (11 / 80)) / 10)
    assert found["fit"]["scan"] == pytest.approx((1 + 0.0301 / (10 / 80)) / 10)
    assert found["iterations"].tolist() == [24, 288, 3600]


def test_a_stage_builds_on_the_closest_variants_so_far(search):
    results = search.summary.results
    names = [variant.name for variant in results.design.variants]
    before = replace(results, fits=results.fits[results.fits["variant"].isin(names[:2])])
    starts = dict.fromkeys(before.closest(within).variant.changes for within in (True, False))
    assert names == ["baseline", "no_gain=stay", *(" ".join([*s, "min_value=80"]) for s in starts)]
    findings = (search.folder / "findings.md").read_text("utf-8").replace("\\", "")
    assert all(f"| {name.replace('stay', 'stay†')} |" in findings for name in names)
    assert "no_gain=stay† departs from the paper's text" in findings


def test_the_confirmation_is_a_study_on_the_fresh_seed(search, tmp_path):
    confirmation = search.summary.confirmation
    chosen = {"baseline", confirmation.closest.variant.name, confirmation.within_text.variant.name}
    rows = pd.read_csv(search.folder / "sweep_confirmation.csv")
    held = rows.loc[rows["variant"].isin(chosen) & (rows["verdict"] == "holds"), "claim"]
    assert confirmation.specialists
    assert not set(held) & set(confirmation.specialists)
    chosen |= {each.variant.name for each in confirmation.specialists.values()}
    assert (set(rows["variant"]), set(rows["seed"])) == (chosen, {7})
    assert set(search.summary.claims["seed"]) == {0}
    alone = run_sweep(SMALL | CONFIRM, tmp_path, vary={}, seeds=1, pictures=False).summary.claims
    own = rows.query("variant == 'baseline'")
    assert own["figure"].tolist() == pytest.approx(alone["figure"].tolist(), abs=1e-6, nan_ok=True)
    assert [path.name for path in search.folder.glob("figures/*.png")] == ["closest.png"]
    assert "This is a fit." in (search.folder / "report.html").read_text("utf-8")
    assert "This is a fit." in search._repr_html_()
    assert len(repr(search)) < 200


def test_a_confirmation_may_have_several_seeds_and_shorter_runs(tmp_path):
    config = SMALL | {"budget": "scan", "longest_budget": "scan"}
    confirm = CONFIRM | {"seeds": 2, "budget": "tasks"}
    search = run_sweep(config, tmp_path, vary={}, seeds=1, confirm=confirm)
    rows = pd.read_csv(tmp_path / "sweep_confirmation.csv")
    assert set(rows["seed"]) == {7, 8}
    assert rows.query("budget == 'scan'")["chance"].isna().all()
    assert "from each of the seeds 7 and 8" in search.summary.headline[1]
    assert "after 16–24 iterations" in " ".join(search.summary.notes)


def test_a_claim_counts_only_if_it_holds_on_every_seed():
    def verdicts(**changes):
        study = invented(sequences=100, **changes)
        return VerdictTable.of(judge_claims(study), study.instance_sets, "tasks")

    def winners_win(size, budget, group, k):
        return 90 + (size > 8 and group == PAPER_GROUPS[size - 8])

    agreeing, other = verdicts(value=winners_win), verdicts()
    assert (agreeing.word(6), other.word(6)) == ("confirmed", "differs")
    assert VerdictTable.over_seeds({1: agreeing, 2: agreeing}).word(6) == "confirmed"
    mixed = VerdictTable.over_seeds({1: agreeing, 2: other})
    assert mixed.word(6) == "undecided"
    assert mixed.seven[5].ours.startswith("Seed 1 (confirmed): ")


def test_a_search_resumes_to_the_same_bytes(search, tmp_path):
    first = run_sweep(SMALL, tmp_path, vary=SEARCH["vary"], seeds=1, pictures=False)
    rest = run_sweep(SMALL, tmp_path, confirm=CONFIRM, pictures=False, **SEARCH)
    assert (rest.reused_runs, rest.new_runs) == (first.new_runs, search.new_runs - first.new_runs)
    assert csv_files(tmp_path) == csv_files(search.folder)


def test_a_stage_leaves_out_repeats_and_contradictions():
    design = Design.of(StudyConfig(), {"tasks_per_equipment": 3}, seeds=1)
    stage = {"task_count": "half_square", "tasks_per_equipment": 2}
    names = [variant.name for variant in design.crossed(design.variants[1:], stage).variants]
    assert names == ["baseline", "tasks_per_equipment=3", "task_count=half_square"]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("[confirm]\nseed = 2", "c.toml: confirm: seed: 2 takes part in the search"),
        ("[confirm]\nsequences = 9", "the key 'seed' is missing"),
        ("[confirm]\nseed = 9\nsequences = 0", "confirm: sequences"),
        ("[confirm]\nseed = 9\nseeds = 0", "confirm: seeds"),
        ("[confirm]\nseed = 9\nseeds = 500", "the sweep is too large"),
        ("seed = 10\n[confirm]\nseed = 9\nseeds = 2", "seed: 10 takes part in the search"),
        ("[confirm]\nseed = 9\nbudget = 24", "confirm: budget: expected tasks, scan or rescan"),
        ("confirm = 4", "c.toml: confirm: expected"),
        ("stages = 4", "c.toml: stages: expected a list"),
        ("[[stages]]\nseed = [4, 5]", "stage 1: seed: a search may not choose among seeds"),
        ("[[stages]]\n[[stages]]\nparticles = 0", "stage 2: vary: particles"),
        ("[[stages]]\npartciles = 3", "did you mean 'particles'"),
    ],
)
def test_a_bad_search_is_refused_before_any_run(dstt, config, message):
    Path("c.toml").write_text(config)
    assert message in dstt("sweep --config c.toml", code=2).stderr
    assert not Path("results").exists()


def test_a_search_may_not_confirm_on_a_seed_of_any_variant(tmp_path):
    with pytest.raises(InputError, match="takes part"):
        run_sweep(SMALL, tmp_path, vary={"seed": 5}, seeds=2, confirm={"seed": 6})


def test_the_committed_closest_config_is_what_the_committed_search_found():
    fits = fit.by_variant(pd.read_csv(ROOT / "results" / "search" / "sweep_fit.csv"))
    near = fits.index[fits["fit"] >= fits["fit"].max() - fit.AS_GOOD]
    name = min(near, key=lambda each: len(each.split()))
    config = StudyConfig.from_file(ROOT / "configs" / "closest.toml")
    search = tomllib.loads((ROOT / "configs" / "search.toml").read_text("utf-8"))
    chosen = {f"{key}={value}" for key, value in config.changes.items()}
    confirm = search["confirm"]
    others = {f"{key}={confirm[key]}" for key in ("seed", "sequences", "budget")}
    others |= {f"longest_budget={confirm['budget']}", f"prove_up_to={search['prove_up_to']}"}
    assert chosen - others == set(name.split())
    assert (config.budget, config.seed) == (fits["budget"][name], search["confirm"]["seed"])
