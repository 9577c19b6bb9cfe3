"""Tables and sentences from invented results."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from dstt_cli import Instance, StudyConfig
from dstt_cli.compare.anytime import anytime_picture
from dstt_cli.compare.report import Summary
from dstt_cli.compare.results import (
    InstanceSetResults,
    Results,
    RunResult,
    SequenceResults,
    trajectory,
)
from dstt_cli.compare.standings import Sample
from dstt_cli.study.instance_sets import InstanceSet
from tests.support import TRICKY_NAMES

DPSO = "dpso paper 0.2/0.2/0.6"
FILE = Instance([[1]], [{"start": 0, "end": 1, "band": 0}])
NOISE = np.random.default_rng(0).random((4, 40))


def runs_on(label, swarm, own, optimum=100.0, seeded=True):
    """Each run is 50 short after 1 evaluation, and has its value after 10. NaN is a failure.

    A label that is no number is a file's.
    """
    top = 100 if np.isnan(optimum) else optimum
    columns = [swarm, top - 40 + NOISE[3, : len(swarm)], *own]

    def run(value, sequence):
        steps = trajectory(np.array([[1, top - 50], [10, value]])[: 0 if np.isnan(value) else 2])
        return RunResult(steps, 30, 0.1, checksum=sequence * seeded)

    sequences = [
        SequenceResults(optimum, 0, [run(value, k) for value in row])
        for k, row in enumerate(zip(*columns, strict=True))
    ]
    return InstanceSetResults(
        InstanceSet(label, 4, 8, None if label.isdigit() else FILE), 30, sequences
    )


def of(*instance_sets, names=("mine",)):
    config = StudyConfig(sizes=[4], sequences=len(instance_sets[0].sequences), budget=1)
    return Results(config, [DPSO, "random", *names], instance_sets)


def results(swarm, own, optimum=100.0):
    return of(runs_on("4", swarm, own.values(), optimum), names=own)


def row_of(summary, method="mine"):
    return summary.overall.set_index("method").loc[method]


def test_pairs_against_scipy_and_statsmodels():
    invented = results(90 + NOISE[0], {"a": 90.15 + NOISE[1], "b": 90 + NOISE[2]})
    pairs = Summary(invented).pairs
    gaps = dict(zip(invented.names, 1 - invented.instance_sets[0].values.T / 100, strict=True))
    tests = [stats.ttest_rel(gaps[row.other], gaps[row.method]) for row in pairs.itertuples()]
    corrected = multipletests([test.pvalue for test in tests], method="holm")[1]
    assert len(pairs) == 6 and pairs["p"].tolist() == pytest.approx(corrected, abs=1e-9)
    intervals = np.array([test.confidence_interval() for test in tests])
    assert pairs[["lead_low", "lead_high"]].to_numpy() == pytest.approx(intervals)
    assert pairs["wins"].tolist() == [
        np.sum(gaps[row.method] < gaps[row.other]) for row in pairs.itertuples()
    ]


@pytest.mark.parametrize(
    ("mine", "opening", "second"),
    [
        (95 + NOISE[1], "mine wins with a mean gap of 4.", "mine beats the best DPSO group"),
        (80 + NOISE[1], f"{DPSO} wins", "mine loses to the best DPSO group"),
        (
            90.001 + NOISE[0, ::-1],
            "not significantly better than dpso",
            "mine does not differ significantly from",
        ),
        (90 + NOISE[0], f"no method wins: {DPSO}, mine share", "better in 0 runs, equal in 40"),
        ([np.nan, *[100] * 39], "that has a result in every run", "mine failed in 1 of 40 runs"),
    ],
)
def test_the_sentences(mine, opening, second):
    findings = Summary(results(90 + NOISE[0], {"mine": mine})).findings
    assert findings[0].startswith("With 30 evaluations a run, ")
    assert opening in findings[0] and second in findings[1]


@pytest.mark.parametrize("count", [1, 2, 4])
def test_a_few_sequences_prove_nothing(count):
    summary = Summary(results([90] * count, {"mine": [95] * count}))
    assert (
        "not significantly better than" in summary.findings[0] and (summary.pairs["p"] > 0.05).all()
    )
    assert "nan" not in summary.plain()


def test_with_no_optimum_gaps_are_to_the_best_found():
    summary = Summary(results([90, 80], {"mine": [100, np.nan]}, optimum=np.nan))
    assert summary.by_size["mean_gap"][0] == pytest.approx(0.05)
    assert "best value found" in summary.caption


def test_the_anytime_curve_leaves_out_no_run():
    (instance_set,) = results([90, 80], {"mine": [100, np.nan]}).instance_sets
    swarm, _, mine = instance_set.mean_gaps_at(np.array([1, 9, 10, 30]))
    assert swarm == pytest.approx([0.5, 0.5, 0.15, 0.15]) and np.isnan(mine).all()


def test_names_stay_text():
    names = [name for name in TRICKY_NAMES if name.isascii()] + ["[x]", "$\\bad{$"]
    own = [95 + NOISE[1]] * len(names)
    invented = of(*(runs_on(label, 90 + NOISE[0], own) for label in names[:4]), names=names)
    files = {name: data.decode() for name, data in Summary(invented).text_files().items()}
    assert all("'=1+1," in text for name, text in files.items() if name.endswith(".csv"))
    assert r"a\_b\&c" in files["comparison.tex"] and r"\label{" in files["comparison.tex"]
    page = Summary(invented).html()
    assert "<b>" not in files["comparison.md"] + page and page.count("&lt;b&gt;") >= 2
    assert anytime_picture(invented, list(invented.names)).png.startswith(b"\x89PNG")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_table_fits_the_page(tmp_path):
    names = ["[x]", "*", "$\\bad{$", "a_long_name_of_a_function (some/folder/file.py)", "W" * 70]
    own = dict.fromkeys(names, 51 + NOISE[1]) | {"broken": [np.nan] * 40}
    labels = [*map(str, range(4, 13)), "a_file_with_a_long_name"]
    sizes = [runs_on(label, 99.99 + NOISE[0] / 100, own.values()) for label in labels]
    files = Summary(of(*sizes, names=own)).text_files()
    table = files["comparison.tex"] + files["comparison_by_size.tex"]
    page = rb"\documentclass{article}\begin{document}%s\end{document}" % table
    (tmp_path / "page.tex").write_bytes(page)
    command = ["pdflatex", "-interaction=nonstopmode", "page.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert b"Overfull" not in log and b"too large" not in log


def test_the_table_by_size():
    small = runs_on("4", [100, 90] * 20, [[100] * 40, [np.nan, *[100] * 39]])
    large = runs_on("5", [100] * 40, [[80] * 40, [100] * 40])
    files = Summary(of(small, large, names=["mine", "broken"])).text_files()
    text = files["comparison_by_size.md"].decode()
    lines = [line.replace("|", " ").split() for line in text.splitlines()]
    assert [line[1:] for line in lines if line[:1] == ["mine"]] == [
        ["100.0", "0.0", "50.0"],
        ["**0.00**", "20.00", "10.00"],
        ["100", "100", "100"],
    ]
    assert ["broken", "–", "**0.00**", "–"] in lines
    assert "Success rate" in text and "compiled and the others are Python" in text
    assert b"compiled and the others are Python" in files["comparison_by_size.tex"]
    assert rb"mine & \textbf{0.00} & 20.00 & 10.00" in files["comparison_by_size.tex"]


def test_only_a_method_that_has_failed():
    invented = results(90 + NOISE[0], {"mine": [np.nan] * 40})
    summary = Summary(replace(invented, hidden=[DPSO, "random"]))
    assert "no method has a result in every run" in summary.plain() and summary.text_files()


def test_the_terminals_text_fits_80_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    own = {"dpso (configs/examples/dpso.py)": 51 + NOISE[1], "broken": [np.nan] * 40}
    lines = Summary(results(99.99 + NOISE[0] / 100, own)).plain().splitlines()
    assert max(map(len, lines)) <= 80
    name, *figures = next(line for line in lines if "0.0-8.8" in line).rsplit(maxsplit=5)
    assert (name, figures[:2], figures[-1]) == (DPSO, ["0.0%", "0.0-8.8"], "1.000")


def test_identical_runs_on_a_file_count_once():
    summary = Summary(of(runs_on("day", 90 + NOISE[0], [[100] * 40], seeded=False)))
    mine = row_of(summary)
    assert (mine["runs"], mine["independent_runs"], mine["success_rate"]) == (40, 1, 1)
    assert mine["success_low"] == pytest.approx(0.025) and np.isnan(mine["gap_low"])
    assert (summary.overall["p_against_best"] == 1).all()
    assert summary.pairs["p"].lt(0.05).tolist() == [False, False, True]
    assert "mine does not differ significantly from" in summary.findings[1]
    assert "identical runs" in summary.findings[1] and "count as 1." in summary.caption


@pytest.mark.parametrize(("label", "seeded"), [("day", True), ("4", False)])
def test_equal_results_of_different_runs_all_count(label, seeded):
    summary = Summary(of(runs_on(label, 90 + NOISE[0], [[100] * 40], seeded=seeded)))
    assert row_of(summary)["independent_runs"] == 40 and "identical" not in summary.plain()
    assert "mine beats" in summary.findings[1]


@pytest.mark.parametrize(
    ("values", "count"), [([95, 96] * 20, 2), ([95, 95, *(96 + NOISE[1, 2:])], 38)]
)
def test_runs_that_repeat_in_part(values, count):
    mine = row_of(Summary(of(runs_on("day", 90 + NOISE[0], [values], seeded=False))))
    assert mine["independent_runs"] == count
    assert mine["gap_low"] < mine["mean_gap"] == pytest.approx(1 - np.mean(values) / 100)


def test_a_fixed_seed_is_found_better_only_if_it_is():
    """A method with a fixed seed repeats one draw on each of 8 files, from DPSO's distribution."""
    draw = np.random.default_rng(1)

    def p(advantage):
        files = [
            runs_on(
                f"f{k}", draw.normal(80, 1, 20), [[draw.normal(80 + advantage)] * 20], seeded=False
            )
            for k in range(8)
        ]
        return (
            Sample([DPSO, "random", "mine"], files).pairs().query("other != 'random'")["p"].item()
        )

    assert sum(p(0) < 0.05 for _ in range(60)) <= 6
    assert p(5) < 0.05


def test_an_optimum_of_0_gives_a_shortfall_and_no_percentage():
    invented = of(runs_on("day", -NOISE[0], [[-36, 0] * 20], optimum=0))
    summary = Summary(invented)
    mine = row_of(summary)
    assert (mine["success_rate"], mine["mean_shortfall"]) == (0.5, 18)
    assert summary.by_size["mean_gap"].isna().all() and summary.overall["gap_high"].isna().all()
    assert "wins with a mean shortfall of 0.5" in summary.findings[0]
    assert "1800" not in summary.plain() and set(summary.pairs["measure"]) == {"shortfall"}
    assert invented.instance_sets[0].mean_gaps_at(np.array([10]))[2] == 18


def test_an_optimum_of_0_is_not_averaged_with_percentages():
    usual = runs_on("4", 90 + NOISE[0], [95 + NOISE[1]])
    zero = runs_on("5", -NOISE[0], [[-36, 0] * 20], optimum=0)
    alone, together = Summary(of(usual)), Summary(of(usual, zero))
    columns = ["method", "mean_gap", "gap_low", "gap_high", "p_against_best"]
    assert together.overall[columns].equals(alone.overall[columns])
    assert row_of(together)["success_rate"] == 0.25 and "leave out 40 runs" in together.caption
    mixed = InstanceSetResults(usual.instance_set, 30, [*usual.sequences, *zero.sequences])
    assert Summary(of(mixed)).by_size["mean_gap"].equals(alone.by_size["mean_gap"])
    assert (mixed.mean_gaps_at(np.array([1])) == 0.5).all()
