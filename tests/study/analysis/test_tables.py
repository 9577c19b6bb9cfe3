"""The tables, worked out again from runs.csv alone."""

import math
import tomllib
from collections import defaultdict
from fractions import Fraction
from statistics import mean

import pytest

from dstt_cli import StudyConfig, read_instance, run_study, solve
from dstt_cli.study.config import KEYS
from tests.support import ROOT, csv_files, read_csv

FACTORS = ("irf", "pbf", "gbf")


def group_of(row):
    return tuple(float(row[factor]) for factor in FACTORS)


def cells(folder, name):
    return {
        (group_of(row), key): float(v)
        for row in read_csv(folder / name)
        for key, v in row.items()
        if key not in FACTORS
    }


def test_tables_2_to_5_follow_from_the_runs(study):
    runs = defaultdict(list)
    for row in read_csv(study.folder / "runs.csv"):
        runs[group_of(row), row["size"]].append(row)
    groups, small = sorted({group for group, _ in runs}), ["4", "5", "6", "7"]
    assert (len(groups), len(runs)) == (36, 36 * 9)
    hits = {key: [int(row["hit_iteration"] or 10**9) for row in rows] for key, rows in runs.items()}
    two = {(g, s): mean(Fraction(hit <= 1000) for hit in hits[g, s]) for g in groups for s in small}
    needed = {key: mean(Fraction(min(hit, 1000)) for hit in hits[key]) for key in two}
    three = {(g, s): needed[g, s] / mean(needed[h, s] for h in groups) for g, s in needed}
    for table in (two, three):
        table.update({(g, "mean"): mean(table[g, s] for s in small) for g in groups})
    four = {key: mean(Fraction(row["best_value"]) for row in rows) for key, rows in runs.items()}
    names = "table2_success_rate.csv", "table3_iteration_ratio.csv", "table4_best_value.csv"
    for name, table in zip(names, (two, three, four), strict=True):
        assert cells(study.folder, name) == pytest.approx(
            {k: float(v) for k, v in table.items()}, abs=1e-6
        )

    def gap(g):
        own = [row for (h, _), rows in runs.items() if h == g for row in rows]
        return mean(1 - Fraction(row["best_value"]) / Fraction(row["optimum"]) for row in own)

    picks = [min(groups, key=lambda g: (-two[g, "mean"], three[g, "mean"]))]
    picks += [min(groups, key=lambda g: (-four[g, str(s)], three[g, "mean"])) for s in range(9, 13)]
    expected = list(dict.fromkeys(picks + sorted(groups, key=gap)))[:5]
    assert [
        group_of(row) for row in read_csv(study.folder / "table5_selected_groups.csv")
    ] == expected

    marked = (study.folder / "table4_best_value.md").read_text().count("**") // 2
    assert marked == sum(value == max(four[g, s] for g in groups) for (_, s), value in four.items())


def test_runs_are_sorted_and_end_at_the_optimum_or_the_longest_limit(study):
    rows = read_csv(study.folder / "runs.csv")
    assert (
        ",".join(rows[0])
        == "size,sequence,irf,pbf,gbf,optimum,hit_iteration,iterations_run,budget,best_value"
    )
    keys = [(int(row["size"]), int(row["sequence"]), group_of(row)) for row in rows]
    assert keys == sorted(set(keys))
    for row in rows:
        n = int(row["size"])
        limit = max(n * n * (2 * n + 1), 1000 * (n <= 7))
        assert (int(row["budget"]), int(row["iterations_run"])) == (
            2 * n * n,
            int(row["hit_iteration"] or limit),
        )
        in_time = int(row["hit_iteration"] or 10**9) <= int(row["budget"])
        assert (float(row["best_value"]) == float(row["optimum"])) == in_time


@pytest.mark.parametrize("size", [5, 11])
def test_generate_gives_the_studys_own_sequence(study, dstt, size):
    dstt(f"generate --size {size} --sequence 3 --output own.json")
    row = next(
        r
        for r in read_csv(study.folder / "runs.csv")
        if (r["size"], r["sequence"]) == (str(size), "3")
    )
    assert solve(read_instance("own.json")).value == float(row["optimum"])


def test_the_number_of_threads_changes_no_byte(study, tmp_path):
    run_study(StudyConfig(sequences=10), tmp_path, jobs=1, pictures=False)
    assert csv_files(tmp_path) == csv_files(study.folder)


def test_a_run_does_not_depend_on_the_other_sizes_and_groups(study, tmp_path):
    run_study(
        StudyConfig(sizes=[9], sequences=3, step=0.2, include_zero=True), tmp_path, pictures=False
    )
    shared = [row for row in read_csv(tmp_path / "runs.csv") if all(group_of(row))]
    whole = read_csv(study.folder / "runs.csv")
    assert len(shared) == 3 * 6
    assert all(row in whole for row in shared)


def test_gaps_at_size_12_agree_with_an_independent_prototype(tmp_path):
    """Its mean gap and standard deviation, in percent, over 600 sequences."""
    prototype = {
        (0.1, 0.1, 0.8): {"tasks": (2.19, 1.8), "scan": (0.89, 1.1)},
        (0.2, 0.2, 0.6): {"tasks": (3.24, 2.1), "scan": (0.57, 0.8)},
        (0.3, 0.6, 0.1): {"tasks": (9.72, 2.7), "scan": (0.15, 0.3)},
        (0.8, 0.1, 0.1): {"tasks": (12.46, 2.9), "scan": (5.84, 2.0)},
    }
    config, errors = StudyConfig(sizes=[12]), 3 * math.sqrt(1 / 100 + 1 / 600)
    (column,) = run_study(config, tmp_path, pictures=False).summary.outcomes.columns
    assert column.reference.mean() == pytest.approx(1899, abs=85 * errors)
    for group, figures in prototype.items():
        for budget, (gap, deviation) in figures.items():
            ours = 100 * column.gaps(budget)[:, config.grid.find(group)].mean()
            assert ours == pytest.approx(gap, abs=deviation * errors)


def test_beyond_proofs_the_reference_is_the_best_found_and_the_tables_say_so(tmp_path):
    run_study(
        StudyConfig(sizes=[9], sequences=2, prove_up_to=8, particles=1, budget="rescan"),
        tmp_path,
        pictures=False,
    )
    for sequence in "01":
        rows = [row for row in read_csv(tmp_path / "runs.csv") if row["sequence"] == sequence]
        assert {float(row["optimum"]) for row in rows} == {
            max(float(row["best_value"]) for row in rows)
        }
        assert {row["iterations_run"] for row in rows} == {"1539"}
    assert "best value found" in (tmp_path / "table4_best_value.md").read_text()


def test_the_paper_config_is_the_defaults():
    path = ROOT / "configs" / "paper.toml"
    assert StudyConfig.from_file(path) == StudyConfig()
    assert set(tomllib.loads(path.read_text())) == {"format", *KEYS}
    assert (len(StudyConfig().grid), len(StudyConfig(include_zero=True).grid)) == (36, 66)
