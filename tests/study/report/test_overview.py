"""The tables and the claims, as the terminal and findings.md open with them."""

import re

import pytest

from dstt_cli import StudyConfig, run_study
from dstt_cli.study.report.summary import Summary
from dstt_cli.study.report.verdicts import agreement_word, tally
from tests.study.analysis.invented import invented
from tests.support import figures_by_group, read_csv

PAPERS = [(0.2, 0.1, 0.7), (0.2, 0.2, 0.6), (0.3, 0.1, 0.6), (0.4, 0.1, 0.5), (0.5, 0.1, 0.4)]
SHORT = {"sequences": 2, "particles": 3, "max_iterations": 5, "longest_budget": "tasks"}


def summary_of(folder, **keys):
    return run_study(StudyConfig(**SHORT, budget="tasks", **keys), folder, pictures=False).summary


def test_the_compact_table_has_the_figures_of_the_csv_files(study):
    shown = figures_by_group(study.summary.plain())
    tables = [read_csv(path) for path in sorted(study.folder.glob("table[234]*.csv"))]
    assert len(shown) == 36
    for rates, ratios, values in zip(*tables, strict=True):
        group = tuple(float(rates[factor]) for factor in ("irf", "pbf", "gbf"))
        expected = [100 * float(rates["mean"]), float(ratios["mean"])]
        expected += [float(values[str(size)]) for size in range(8, 13)]
        assert shown[group] == pytest.approx(expected, abs=0.0051)


def test_the_papers_groups_and_the_best_values_are_marked():
    winner = (0.6, 0.3, 0.1)
    outcomes = invented(value=lambda size, budget, group, k: 90 + (group == winner))
    lines = Summary.of(outcomes).compact_table.table.plain().splitlines()
    assert list(figures_by_group("\n".join(x for x in lines if x.startswith(">")))) == PAPERS
    (best,) = [line for line in lines if "*91" in line]
    assert best.split()[:3] == ["0.6", "0.3", "0.1"]
    assert set(best.split()[5:]) == {"*91.0000"}
    assert not [line for line in lines if "*90" in line]
    assert [line.split()[:2] for line in lines[-2:]] == [
        ["optimum", "100.0000"],
        ["greedy", "80.0000"],
    ]


def test_the_tables_come_first_and_no_word_needs_the_manual(study):
    findings = (study.folder / "findings.md").read_text("utf-8")
    for text in (study.summary.plain(), findings):
        marks = ["Table 2", "Table 5", "the paper says", "For short runs"]
        places = [text.index(mark) for mark in marks]
        assert places == sorted(places)
        assert not re.search(r"\b(holds|inconclusive|power|scan|rescan|[Cc]laim \d)\b", text)
    links = re.findall(r"\]\((table[^)]*)\)", findings)
    assert sorted(links) == sorted(path.name for path in study.folder.glob("table*"))


@pytest.mark.parametrize(
    "keys",
    [
        {"sizes": "2-16", "step": 0.25, "prove_up_to": 7},
        {"sizes": [4], "step": 0.05},
        {"sizes": [9], "step": 0.5, "include_zero": True},
        {"sizes": [4, 8, 9, 10, 11], "step": 0.125, "max_value": 10**6},
    ],
)
def test_other_studies_fit_80_columns(tmp_path, keys):
    summary = summary_of(tmp_path, **keys)
    for text in (summary.plain(), *(table.plain() for table in summary.tables)):
        assert max(map(len, text.splitlines())) <= 80
    assert 3 <= len(figures_by_group(summary.plain())) <= 66


def test_reaching_an_unproven_value_is_not_called_success(tmp_path):
    summary = summary_of(tmp_path, sizes=[5, 9], step=0.25, prove_up_to=5)
    assert "best found" in summary.plain()
    assert "At size 9 no optimum is proven" in summary.tables[-1].caption
    assert "below the best value found" in " ".join(summary.findings)
    assert "reaches the best value found" in summary.page([])


def test_each_claim_has_one_row_at_the_studys_own_budget(study):
    claims = read_csv(study.folder / "claims.csv")
    own = [row for row in claims if row["budget"] in ("any", "scan")]
    rows = study.summary.verdicts.seven
    assert [(str(row.number), row.verdict) for row in rows] == [
        (row["claim"], row["verdict"]) for row in own
    ]
    assert len(rows) == 7 < len(claims)


def test_a_claim_that_names_groups_is_at_most_compatible():
    words = [agreement_word(claim, "holds") for claim in range(1, 8)]
    assert words == [*["confirmed"] * 4, "compatible", "confirmed", "compatible"]
    assert tally([*words, "differs"]) == "5 are confirmed, 2 are compatible and 1 differs"
