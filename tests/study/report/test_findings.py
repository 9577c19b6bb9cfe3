import json

import numpy as np
import pytest

from dstt_cli import StudyConfig, run_study
from dstt_cli.study.report.summary import Summary
from tests.study.analysis.invented import GROUPS, invented

SPRINTER, STAYER, THIRD = (0.1, 0.1, 0.8), (0.5, 0.4, 0.1), (0.8, 0.1, 0.1)


def findings_where_best_are(short, long):
    def value(size, budget, group, k):
        return 90 + 5 * (group in (short if budget == "tasks" else long))

    return Summary.of(invented(value=value)).findings


def test_the_headline_says_when_the_best_group_depends_on_the_budget():
    headline, short, long, *_ = findings_where_best_are([SPRINTER], [STAYER, THIRD])
    assert headline == "At sizes 8–12, the best group depends on how long the runs are."
    assert short.endswith(
        "16–24 iterations, use (0.1, 0.1, 0.8): "
        "it ends 5.00% below the optimum on average. "
        "Every other group is significantly worse."
    )
    assert "use (0.5, 0.4, 0.1)" in long
    assert long.endswith("One other group is not significantly worse.")


@pytest.mark.parametrize(
    ("short", "long"), [([SPRINTER], [SPRINTER]), ([SPRINTER, THIRD], [STAYER, THIRD]), ([], [])]
)
def test_it_does_not_if_some_group_may_be_best_at_both(short, long):
    assert "is not shown to depend" in findings_where_best_are(short, long)[0]


@pytest.mark.parametrize(("p", "depends"), [(0.02, True), (0.03, False)])
def test_the_headline_shares_its_level_between_the_two_budgets(monkeypatch, p, depends):
    def p_against_best(columns, budget):
        return np.where(np.arange(36) == (budget == "tasks"), 1, p)

    monkeypatch.setattr("dstt_cli.study.report.findings.p_against_best", p_against_best)
    assert ("the best group depends on" in Summary.of(invented()).findings[0]) == depends


def test_the_findings_say_how_firm_table_5_is(study):
    firm = Summary.of(invented(value=lambda size, budget, group, k: 90 - GROUPS.index(group)))
    assert firm.findings[-1].startswith("Table 5 is firm: 100% of resampled studies")
    assert study.summary.findings[-1].startswith("Table 5 is not firm")
    page = (study.folder / "report.html").read_text(encoding="utf-8")
    assert study.summary.findings[-1] in page
    assert page.count('<tr class="own">') == 5
    assert (
        "Table 5 and these choices may well be chance"
        in (Summary.of(invented(sequences=1)).findings[-1])
    )


def test_another_reading_is_named(study, tmp_path):
    config = StudyConfig(sizes=[5], sequences=2, step=0.25, conflict="skip", load=0.6)
    other = run_study(config, tmp_path)
    assert other.summary.findings[1].endswith("another reading of the paper: conflict = skip.")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "seed 0; conflict = skip." in page
    assert ("and how sure it is" in page, "How firm" in page) == (True, False)
    assert "no particle can move" not in " ".join(other.summary.findings)
    assert "another reading" not in " ".join(study.summary.findings)


@pytest.mark.parametrize("load", [1, 0.999])
def test_a_swarm_that_cannot_move_gets_no_verdict_and_no_advice(tmp_path, load):
    config = StudyConfig(sizes="4-7", sequences=10, max_iterations=5, conflict="skip", load=load)
    summary = run_study(config, tmp_path, pictures=False).summary
    assert summary.findings[0].startswith("At sizes 4–7, no particle can move")
    assert not [line for line in summary.findings if "For short runs" in line]
    assert "and how sure it is" not in summary.page([])
    assert summary.claims["verdict"].unique().tolist() == ["inconclusive"]
    assert summary.claims["evidence"][0] == "not tested: it needs particles that can move"


def test_a_departure_from_the_text_is_always_said(tmp_path):
    config = StudyConfig(sizes=[5], sequences=2, step=0.25, no_gain="stay")
    summary = run_study(config, tmp_path, pictures=False).summary
    for text in (summary.text_files()["findings.md"].decode(), summary.page([])):
        assert "stay (departs from the paper" in text


def test_no_gap_is_a_percentage_where_an_optimum_is_0(tmp_path):
    tasks = [{"start": 0, "end": 1, "band": band} for band in range(5)]
    for name, best in (("zero", 0), ("other", 50)):
        values = [[best if e == band else -136 for band in range(5)] for e in range(5)]
        (tmp_path / f"{name}.json").write_text(json.dumps({"value_matrix": values, "tasks": tasks}))
    config = StudyConfig(instances=[tmp_path], sequences=4, step=0.25, particles=1)
    summary = run_study(config, tmp_path / "out", pictures=False).summary
    for column in summary.outcomes.columns:
        assert column.gaps("tasks").any()
        assert (column.gaps("tasks") == column.reference[:, None] - column.best["tasks"]).all()
    assert "%" not in " ".join([*summary.findings, *summary.table(5)["reason"]])
    assert "all gaps are differences in value" in summary.findings[1]


def test_a_notebook_shows_the_tables_and_keeps_mathjax_off_them(study):
    assert repr(study.summary).startswith("<Summary of sizes 4–12; 10 runs of each of 36 groups")
    for html in (study._repr_html_(), study.summary._repr_html_()):
        assert html.strip().startswith('<div class="tex2jax_ignore mathjax_ignore">')
        assert html.index("Table 2") < html.index("Table 5") < html.index("the paper says")
