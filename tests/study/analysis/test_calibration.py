"""The quick version of benchmarks/calibration.py."""

import pytest

from benchmarks import calibration
from dstt_cli import StudyConfig, run_study

STUDIES = 20


@pytest.mark.parametrize("sequences", calibration.SEQUENCES)
def test_shuffled_labels_rarely_give_a_finding(study, sequences):
    found = calibration.false_findings(study.summary.outcomes, sequences, STUDIES)
    assert len(found) == 9
    assert max(found.values()) <= calibration.most_allowed(STUDIES), found


def test_twelve_sequences_tell_ten_groups_from_the_best(tmp_path):
    study = run_study(StudyConfig(sizes=[12], sequences=12), tmp_path, pictures=False)
    assert calibration.groups_told_from_the_best(study.summary.outcomes) >= 10
    statistics = study.summary.by_group.query("budget == 'tasks'")
    assert (~statistics["like_best"]).sum() >= 10
