"""The report on made-up results, whose right answers can be seen at a glance."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dstt_cli import StudyConfig
from dstt_cli.study.instance_sets import size_instance_sets
from dstt_cli.study.report.verdicts import VerdictTable
from dstt_cli.sweep.fit import PARTS
from dstt_cli.sweep.report.summary import SweepSummary
from dstt_cli.sweep.results import Results
from dstt_cli.sweep.variants import Design

WORDS = {"H": "holds", "F": "fails", "?": "inconclusive", "-": "inconclusive"}
CLAIM_COLUMNS = ["claim", "budget", "verdict", "figure", "chance"]
# By variant: claims 1 to 5 on two seeds; three groups' gaps in short and in long runs, in percent;
# and the fit with the lead over greedy. The groups are (¼, ¼, ½), (¼, ½, ¼) and (½, ¼, ¼).
MADE_UP = {
    "baseline": ("HH FF HH H? HH", (1, 2, 3), (3, 2, 1), (0.49, 0.14)),
    "particles=5": ("HH FF FF HH HH", (1, 2, 3), (9, 8, 7), (0.6, 0.04)),
    "load=0.7": ("HH FF H? ?? HH", (3, 2, 1), (3, 2, 1), (0.3, 0.01)),
    "conflict=skip": ("-- -- -- -- --", (9, 9, 9), (9, 9, 9), None),
}


@pytest.fixture(scope="module")
def summary():
    vary = {"particles": 5, "load": 0.7, "conflict": "skip"}
    design = Design.of(StudyConfig(step=0.25), vary, seeds=2)
    claims, groups, fits = [], [], []
    for name, (verdicts, short, long, figures) in MADE_UP.items():
        for seed in (0, 1):
            for claim, letters in enumerate([*verdicts.split(), "--", "--"], 1):
                verdict, tested = WORDS[letters[seed]], "-" not in letters
                ours = f"Figure {claim} of {name}."
                claims.append((name, seed, claim, "any", verdict, 0, 0.5, tested, ours, "", ""))
            for budget, gaps in (("tasks", short), ("rescan", long)):
                for group, gap in zip(design.baseline.grid.groups, gaps, strict=True):
                    groups.append((name, seed, budget, *group, gap / 100))
            if figures:
                fit, lead = figures
                nearness = min(lead, 0.0301) / max(lead, 0.0301)
                fits.append((name, seed, "tasks", 24, fit, *[fit] * 6, 0, nearness, lead, False))
    frames = [
        pd.DataFrame(rows, columns=["variant", "seed", *columns])
        for rows, columns in (
            (claims, [*CLAIM_COLUMNS, "tested", "ours", "caveat", "evidence"]),
            (groups, ["budget", "irf", "pbf", "gbf", "mean_gap"]),
            ([], []),
            (fits, ["budget", "iterations", "fit", *PARTS, "lead", "lead_over_greedy", "departs"]),
        )
    ]
    sizes = dict.fromkeys(MADE_UP, size_instance_sets(design.baseline))
    tables = {
        name: [VerdictTable.of(rows, sizes[name], "scan") for _, rows in own.groupby("seed")]
        for name, own in frames[0].groupby("variant", sort=False)
    }
    return SweepSummary.of(Results(design, *frames, list(design.variants[:3]), sizes, tables))


def test_the_headline_says_only_what_survives(summary):
    assert summary.headline == [
        "Confirmed in every study that tested it: little effect on success.",
        "Differs in every study that tested it: success falls with PBF.",
        "Agrees in some studies and differs in others: large effect on iterations.",
        "Never differs, but is sometimes undecided: success and speed agree.",
        "Compatible in every study that tested it: the fastest group.",
        "Not tested: ties end at size 8; the four winners.",
    ]


def test_what_a_claim_depends_on(summary):
    _, second, third, fourth, _, stuck = summary.answers[0].points
    assert second.endswith("It differs in all 6 studies that tested it.")
    assert third.endswith(
        "At the baseline it is confirmed. It differs with particles=5. "
        "The seed decides with load=0.7."
    )
    assert "At the baseline it is confirmed on 1 of 2 seeds and is undecided on 1." in fourth
    assert "It is confirmed with particles=5. It is undecided with load=0.7." in fourth
    assert stuck.startswith("No particle can move with conflict=skip: on a full station")
    assert [row[0] for row in summary.answers[0].table[1:]] == list(MADE_UP)
    assert summary.answers[0].table[1][1:] == ["✓ ✓", "✗ ✗", "✓ ✓", "✓ ?", "≈ ≈", "– –", "– –"]


def test_effects(summary):
    assert list(summary.effects.index) == ["particles=5", "load=0.7", "another seed"]
    expected = [
        [1.5, 1, 0, 0, 0, 0.06],
        [1, 0, 4 / 3, 0, 0, 0],
        [2 / 3, 0, 0, 0, np.nan, np.nan],
    ]
    np.testing.assert_allclose(summary.effects, expected, atol=1e-9)
    verdicts, short, long, gap = summary.answers[1].points
    assert "particles=5; it changes 1.5 of them on average, against 0.7 for another" in verdicts
    assert "short runs: load=0.7;" in short
    assert long == "No assumption changes the ranking in long runs."
    assert gap.endswith("particles=5, by +6.00 points.")


def test_the_safest_group_has_the_best_worst_rank_and_not_the_best_mean(summary):
    short, long = summary.answers[2].points
    assert "safest is (0.25, 0.5, 0.25). It ranks 2.0 of 3 on average and 2.0 at worst" in short
    assert "On average (0.25, 0.25, 0.5) is best, at mean rank 1.7, and 3.0 at worst" in short
    assert "at most 1.00 points above" in short
    assert "safest is (0.5, 0.25, 0.25). It ranks 1.0 of 3 on average and 1.0 at worst" in long
    assert "2 of the 2 seeds" in long


def test_the_closest_variant_is_called_a_fit(summary):
    overall, winners, lead = summary.answers[3].points
    assert overall.startswith("The closest is particles=5, with a fit of 0.60 of 1 after up to 24")
    assert "This is a fit." in overall
    assert winners == "No variant agrees at all with “the four winners”."
    assert lead.endswith("up to 3.01%. The nearest is 4.00%, with particles=5.")
    assert summary.answers[3].note.endswith("could not be tested: conflict=skip.")


def test_of_nearly_equal_fits_the_simpler_is_closest(summary):
    fits = summary.results.fits
    near = fits.assign(fit=fits["fit"].replace(0.6, 0.505))
    assert replace(summary.results, fits=near).closest(within_text=False).variant.name == "baseline"
    departing = replace(summary.results, fits=fits.assign(departs=fits["variant"] == "particles=5"))
    names = [departing.closest(within).variant.name for within in (False, True)]
    assert names == ["particles=5", "baseline"]


def test_the_report_has_one_row_for_each_claim(summary):
    assert len(summary.overview) == 1 + 7
    assert summary.overview[4] == [
        "Groups that succeed more also need fewer iterations.",
        "Figure 4 of baseline.",
        "confirmed in 3, undecided in 3, not tested in 2",
    ]
    assert "Compatible: a study like the paper's could name these groups" in summary.plain()
    assert 'class="tex2jax_ignore mathjax_ignore"' in summary._repr_html_()
