from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from dstt_cli import StudyConfig, run_study
from dstt_cli.study.analysis import statistics
from dstt_cli.study.analysis.claims import judge_claims
from dstt_cli.study.grid import PAPER_GROUPS
from tests.support import csv_files, read_csv


@pytest.mark.parametrize("hits", [0, 7, 20])
def test_rate_intervals_are_clopper_pearson(hits):
    low, high = statistics.rate_interval(np.arange(20)[:, None] < hits)
    assert (low[0], high[0]) == pytest.approx(stats.binomtest(hits, 20).proportion_ci())


def test_holm():
    assert statistics.holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx(
        [0.03, 0.06, 0.06, 0.02]
    )


def test_only_a_worse_group_is_told_from_the_best():
    noise = np.random.default_rng(0).random((60, 3))
    gaps = np.column_stack([noise[:, 0], noise[:, 0], noise[:, 1], noise[:, 2] + 1])
    assert (statistics.p_against(gaps, 0) < 0.05).tolist() == [False, False, False, True]
    assert statistics.friedman(gaps)[1] == 0.001
    assert statistics.friedman(np.zeros((5, 4))) == (0, 1)


@pytest.mark.parametrize(
    "settings",
    [
        {"min_value": 0, "max_value": 0, "sequences": 10},
        {"sequences": 1},
        {"step": 1, "include_zero": True, "sequences": 2},
    ],
)
def test_ties_and_tiny_studies_give_no_nan_and_no_warning(tmp_path, recwarn, settings):
    run_study(StudyConfig(sizes="4-7", **settings), tmp_path)
    assert not [
        w for w in recwarn if not issubclass(w.category, DeprecationWarning | ResourceWarning)
    ]
    for name in csv_files(tmp_path):
        assert not {cell.lower() for row in read_csv(tmp_path / name) for cell in row.values()} & {
            "nan",
            "inf",
        }


def invented(study, hit, best):
    """The study's shape, with hits by (group, sequence) and values by (size, group)."""
    outcomes, columns = study.summary.outcomes, []
    groups = outcomes.config.grid.groups
    for column in outcomes.columns:
        size = column.subject.size
        hits = np.array([[hit(group, k) for group in groups] for k in range(40)])
        values = np.tile([float(best(size, group)) for group in groups], (40, 1))
        columns.append(
            replace(
                column,
                hit=hits,
                best=dict.fromkeys(column.best, values),
                reference=np.full(40, 100.0),
            )
        )
    return replace(outcomes, columns=columns)


def test_every_claim_can_hold(study):
    def hit(group, k):
        return 1 if group == PAPER_GROUPS[0] else 0 if k < 3 * (group[1] > 0.3) else 20

    outcomes = invented(
        study, hit, lambda size, group: 90 + (size > 8 and group == PAPER_GROUPS[size - 8])
    )
    assert judge_claims(outcomes).set_index("claim")["verdict"].drop(1).unique().tolist() == [
        "holds"
    ]
    assert judge_claims(invented(study, lambda *_: 5, lambda *_: 90))["verdict"][0] == "holds"


def test_every_claim_can_fail(study):
    def hit(group, k):
        return 0 if k < 20 * (group[2] > 0.5) else 1 if group[2] > 0.5 else 700

    outcomes = invented(study, hit, lambda size, group: 90 + (group == (0.8, 0.1, 0.1)))
    assert judge_claims(outcomes)["verdict"].unique().tolist() == ["fails"]


def test_claims_have_a_row_for_each_reading_that_matters(study):
    rows = [(row["claim"], row["budget"]) for row in read_csv(study.folder / "claims.csv")]
    assert rows == [(c, "any") for c in "12345"] + [
        (c, b) for c in "67" for b in ("tasks", "scan", "rescan")
    ]
