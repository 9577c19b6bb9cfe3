"""The README's figures are those of the committed results."""

import re
import tomllib

import pytest

from dstt_cli.study.grid import PAPER_GROUPS
from tests.support import EXAMPLES, ROOT, figures_by_group, read_csv

RESULTS = ROOT / "results"
README = (ROOT / "README.md").read_text("utf-8")
PROSE = " ".join(README.split())
NUMBER = r"-?\d+(?:\.\d+)?(?:%|st|nd|rd|th)?"


def findings(folder):
    return (RESULTS / folder / "findings.md").read_text("utf-8")


def seven_rows(text):
    """The cells of the first table of claims."""
    lines = text[text.index("| the paper says |") :].splitlines()[2:9]
    return [line.strip("| ").split(" | ") for line in lines]


def group_of(row):
    return tuple(float(row[factor]) for factor in ("irf", "pbf", "gbf"))


def test_the_excerpt_has_both_selections_with_their_figures_and_marks():
    (excerpt,) = re.findall(r"```text\n(.*?)```", README, re.DOTALL)
    ours = map(group_of, read_csv(RESULTS / "paper" / "table5_selected_groups.csv"))
    shown = figures_by_group(excerpt)
    assert list(shown) == [*ours, *PAPER_GROUPS]

    committed = findings("paper").splitlines()
    for line in excerpt.splitlines()[2:]:
        cells = [f"**{cell[1:]}**" if "*" in cell else cell for cell in line[1:].split()]
        mark = "paper" if line.startswith(">") else ""
        assert f"| {' | '.join([mark, *cells])} |" in committed


@pytest.mark.parametrize(("folder", "column"), [("paper", 1), ("closest", 2)])
def test_each_claim_has_its_word_and_its_figures(folder, column):
    for row, (_, found, word) in zip(seven_rows(README), seven_rows(findings(folder)), strict=True):
        said, _, figures = row[column].partition(": ")
        assert said == word
        assert {*re.findall(NUMBER, figures)} <= {*re.findall(NUMBER, found)}
        assert re.search(NUMBER, figures)


def test_the_headline_counts_one_variant_on_both_fresh_seeds():
    assert "selects none of the paper's five" in PROSE
    assert "We select none of the paper's five" in findings("paper")
    (selected,) = re.findall(r"We select (\d) of the paper's five", findings("closest"))
    assert f"selects {selected} of them" in PROSE

    words = [word for *_, word in seven_rows(findings("closest"))]
    assert words == [word for *_, word in seven_rows(findings("search"))]
    confirmed = words.count("confirmed")
    compatible = words.count("compatible")
    assert f"{confirmed} are confirmed and {compatible} are compatible" in PROSE
    assert (confirmed + compatible == 6) == ("agrees with six of the seven" in PROSE)
    (variants,) = re.findall(r"This sweep has (\d+ variants)", findings("search"))
    assert variants in PROSE


def test_the_closest_config_is_the_variant_that_the_search_found():
    config = tomllib.loads((ROOT / "configs" / "closest.toml").read_text("utf-8"))
    (name,) = re.findall(r"within the paper's text is (.*)\.\n", findings("search"))
    for change in name.replace("\\", "").split():
        key, value = change.split("=")
        assert str(config[key]) == value
    assert f"{config['particles']} particles, and {config['max_iterations']} iterations" in PROSE


def test_the_genetic_baseline_is_significantly_better_than_each_of_the_papers_groups():
    pairs = read_csv(RESULTS / "paper" / "comparison_pairs.csv")
    beaten = [
        row["other"] for row in pairs if row["method"] == "genetic" and float(row["p"]) < 0.05
    ]
    assert sum(name.startswith("dpso paper") for name in beaten) == 5

    rows = read_csv(RESULTS / "paper" / "comparison_statistics.csv")
    gaps = {row["method"]: float(row["mean_gap"]) for row in rows if not row["size"]}
    papers = [gap for name, gap in gaps.items() if name.startswith("dpso paper")]
    assert f"it ends {gaps['genetic']:.4%} below" in PROSE
    assert f"they end {min(papers):.2%} to {max(papers):.2%} below" in PROSE


def test_the_advice_is_the_default_studys():
    short, long = re.findall(r"runs of [\d,–]+ iterations, use (\(.*?\))", findings("paper"))
    assert f"{short} best for runs of about 24 iterations, and {long} for runs of thou" in PROSE


def test_the_json_example_is_the_file():
    assert (EXAMPLES / "small.json").read_text("utf-8") in README
