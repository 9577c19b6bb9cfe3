import re

import numpy as np
import pytest
from scipy import stats

from dstt_cli.study.analysis.claims import Judge, judge_claims
from dstt_cli.study.grid import PAPER_GROUPS
from dstt_cli.study.paper import CLAIMS
from tests.study.analysis.invented import GROUPS, invented
from tests.support import ROOT, read_csv

NAMED, RIVAL = PAPER_GROUPS[0], (0.8, 0.1, 0.1)


def judged(claim, study):
    return judge_claims(study).set_index("claim").loc[[claim]].iloc[0]


def papers_winners(size, budget, group, k):
    return 90 + (size > 8 and group == PAPER_GROUPS[size - 8])


def test_every_claim_can_hold():
    def hit(group, k):
        return 1 if group == NAMED else 0 if k % 4 == 0 and group[1] > 0.3 else 20

    claims = judge_claims(invented(hit, papers_winners, 100)).set_index("claim")
    assert claims["verdict"].drop(1).unique().tolist() == ["holds"]
    figures = claims["figure"].groupby("claim").first()
    assert list(figures.index) == list(CLAIMS)
    misses = [group[1] > 0.3 for group in GROUPS]
    slowness = [-1 if group == NAMED else group[1] > 0.3 for group in GROUPS]
    spearman = -stats.spearmanr(misses, slowness).statistic
    assert figures.tolist() == pytest.approx([0.25, -0.3125, 265, spearman, 1, 9, 2.5])
    assert claims["chance"].tolist() == [0] + [1] * 10
    assert judged(1, invented())["verdict"] == "holds"


def test_every_claim_can_fail():
    def hit(group, k):
        return 0 if k % 2 and group[2] > 0.5 else 1 if group[2] > 0.5 else 700

    study = invented(hit, lambda size, budget, group, k: 90 + (group == RIVAL), 200)
    assert judge_claims(study)["verdict"].unique().tolist() == ["fails"]


def test_identical_groups_show_neither_a_trend_nor_winners():
    verdicts = judge_claims(invented(sequences=100)).groupby("claim")["verdict"].first()
    assert verdicts[[2, 4, 5, 7]].tolist() == ["inconclusive"] * 4
    assert verdicts[[3, 6]].tolist() == ["fails"] * 2


@pytest.mark.parametrize(
    ("misses", "verdict"), [(2, "holds"), (9, "inconclusive"), (11, "inconclusive"), (30, "fails")]
)
def test_claim_1_goes_by_the_interval_and_not_the_figure(misses, verdict):
    study = invented(lambda group, k: int(group != RIVAL or k >= misses), sequences=100)
    assert judged(1, study)[["verdict", "figure"]].tolist() == [verdict, misses / 100]


@pytest.mark.parametrize(
    ("slow", "verdict"), [(12, "fails"), (19, "inconclusive"), (21, "inconclusive"), (60, "holds")]
)
def test_claim_3_goes_by_the_interval_and_not_the_figure(slow, verdict):
    study = invented(lambda group, k: slow + (10 if k % 2 else -10) if group == RIVAL else 10)
    assert judged(3, study)[["verdict", "figure"]].tolist() == [verdict, pytest.approx(slow / 10)]


def test_claims_2_and_4_go_by_the_interval_and_not_the_figure():
    study = invented(lambda group, k: 0 if (group, k) == ((0.1, 0.8, 0.1), 0) else 5)
    for claim in (judged(2, study), judged(4, study)):
        assert claim["figure"] < 0
        assert claim["verdict"] == "inconclusive"


def test_claim_4_says_what_a_miss_does_and_what_is_left_without_it():
    study = invented(lambda group, k: 0 if k < 20 * group[0] else round(11 - 10 * group[0]))
    claim = judged(4, study)
    assert claim["verdict"] == "holds"
    assert "A miss counts 1,000 iterations" in claim["evidence"]
    assert claim["evidence"].endswith("For successful runs alone the correlation is 1.0000")


def test_the_chance_is_that_of_100_sequences_however_many_the_study_has():
    """The named group misses once in 200 sequences of each of four sizes, and is else fastest."""
    study = invented(lambda g, k: 900 if g != NAMED else int(k > 0), sequences=200)
    assert judged(5, study)["chance"] == pytest.approx((1 - 1 / 200) ** 400, abs=0.035)
    # One group misses on a tenth of the sequences, so its misses in 400 runs are binomial.
    study = invented(lambda group, k: int(group != RIVAL or k >= 2), sequences=20)
    assert judged(1, study)["chance"] == pytest.approx(stats.binom.cdf(40, 400, 0.1), abs=0.05)


@pytest.mark.parametrize(
    ("own", "verdict"),
    [
        (lambda k: 9, "holds"),
        # It is as good as any, by luck that the others also have.
        (lambda k: 9 if k == 0 else 10, "inconclusive"),
        (lambda k: 11, "fails"),
    ],
)
def test_the_fastest_group_must_be_plausible_and_better_than_average(own, verdict):
    # Each other group gains an iteration on one sequence of its own.
    study = invented(lambda g, k: own(k) if g == NAMED else 10 - (k == GROUPS.index(g)))
    assert judged(5, study)["verdict"] == verdict


def test_the_fastest_group_need_not_beat_one_that_is_as_good():
    study = invented(lambda g, k: 5 + (k == 0) if g == NAMED else 4 + k % 3 if g == RIVAL else 20)
    claim = judged(5, study)
    assert claim["verdict"] == "holds"
    assert claim["ours"] == "It is 2nd of 36 in speed, and never misses."
    assert "the fastest being (0.8, 0.1, 0.1)" in claim["evidence"]
    assert "at a distance of 6 steps" in claim["evidence"]


def test_a_fast_group_that_often_misses_is_not_the_papers_fastest():
    claim = judged(5, invented(lambda group, k: int(k >= 4) if group == NAMED else 900))
    assert claim[["verdict", "chance", "agreement"]].tolist() == ["fails", 0, 0]
    study = invented(lambda group, k: 100 if group == NAMED else int(k >= 8))
    assert judged(5, study)["verdict"] == "holds"


def test_a_test_that_could_not_confirm_a_true_winner_says_so():
    luck = np.random.default_rng(0).integers(1, 50, (100, 36))
    claim = judged(5, invented(lambda group, k: luck[k, GROUPS.index(group)], sequences=100))
    assert claim["power"] < 0.8
    assert claim["caveat"].startswith("weak test: it confirms ")
    assert claim["evidence"].endswith(claim["caveat"])
    assert not judged(5, invented(lambda group, k: 1 + GROUPS.index(group), sequences=100))[
        "caveat"
    ]


@pytest.mark.parametrize(
    ("lucky_runs", "verdict"), [(0, "holds"), (1, "inconclusive"), (5, "fails")]
)
def test_ties_go_by_their_chance(lucky_runs, verdict):
    def value(size, budget, group, k):
        if size == 8:
            return 90 + (group == RIVAL and k < lucky_runs)
        # The test leaves sizes 4 to 7 open, since the sentence may mean either.
        return papers_winners(size, budget, group, k) + (size == 4 and group == RIVAL)

    claim = judged(6, invented(value=value, sequences=100))
    assert claim["verdict"] == verdict
    assert claim["chance"] == pytest.approx((1 - lucky_runs / 100) ** 100, abs=0.04)


def test_ties_get_no_verdict_from_fewer_sequences_than_the_papers():
    claim = judged(6, invented(value=papers_winners, sequences=99))
    assert claim[["verdict", "caveat"]].tolist() == ["inconclusive", "weak test: only 99 sequences"]


def test_the_four_winners_may_win_in_any_order():
    study = invented(
        value=lambda size, budget, group, k: (
            papers_winners(21 - size, budget, group, k) if size > 8 else 90
        )
    )
    claim = judged(7, study)
    assert claim[["verdict", "figure", "chance", "agreement"]].tolist() == ["holds", 2.5, 1, 1]


@pytest.mark.parametrize(("others_ahead", "verdict"), [(0, "holds"), (8, "fails")])
def test_the_four_winners_need_not_beat_each_other_but_must_be_near_the_top(others_ahead, verdict):
    luck = np.random.default_rng(0).normal(size=(13, 100, 36))
    ahead = [group for group in GROUPS if group not in PAPER_GROUPS][:others_ahead]

    def value(size, budget, group, k):
        skill = 2 * (group in ahead) + (group in PAPER_GROUPS[1:])
        return 80 + skill + luck[size, k, GROUPS.index(group)]

    claim = judged(7, invented(value=value, sequences=100))
    assert claim[["verdict", "figure"]].tolist() == [verdict, others_ahead + 2.5]


def test_other_groups_can_be_put_in_the_papers_place():
    judge = Judge(invented(value=lambda size, budget, group, k: 90 + (group == RIVAL)))
    assert [judge.winners("scan", g).verdict for g in ([RIVAL], [NAMED])] == ["holds", "fails"]


def test_the_manual_has_each_claims_name_and_words():
    manual = (ROOT / "docs" / "claims.md").read_text(encoding="utf-8")
    for number, claim in CLAIMS.items():
        (quoted,) = re.findall(rf'\| {number} \| {claim.name} \| "(.*)" \|', manual)
        assert quoted in claim.quotation


def test_too_few_sequences_give_no_verdict_and_no_figure():
    claims = judge_claims(invented(lambda group, k: 1 + GROUPS.index(group), sequences=9))
    assert claims["verdict"].unique().tolist() == ["inconclusive"]
    assert np.isnan(claims["figure"]).all()


def test_claims_have_a_row_for_each_budget_rule_that_matters(study):
    rows = read_csv(study.folder / "claims.csv")
    assert list(rows[0]) == ["claim", "budget", "verdict", "evidence", "chance"]
    assert [(row["claim"], row["budget"]) for row in rows] == [(c, "any") for c in "12345"] + [
        (c, b) for c in "67" for b in ("tasks", "scan", "rescan")
    ]
