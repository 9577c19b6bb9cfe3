"""The course and the tests of a tuning, on invented runs."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from dstt_cli.compare.results import DECLINED, RunResult, trajectory
from dstt_cli.compare.tuning.race import Race
from dstt_cli.study.instance_sets import InstanceSet

OPTIMUM = 100


def finished_race(gaps, drops, declines=None, best_of_dpso=None):
    """`gaps` are in percent, by sequence and setting. `declines` is a (sequence, setting)."""
    sequences, settings = gaps.shape
    column = SimpleNamespace(
        instance_set=InstanceSet("4", 4, 8),
        proven=best_of_dpso is None,
        reference=np.array(best_of_dpso or [OPTIMUM] * sequences),
    )

    def run(sequence, setting):
        if (sequence, setting) == declines:
            return RunResult(trajectory(np.empty((0, 2))), 0, 0, failure=f"{DECLINED}no")
        return RunResult(trajectory(np.array([[1, OPTIMUM - gaps[sequence, setting]]])), 1, 0)

    race = Race([str(setting) for setting in range(settings)], [column], drops)
    while race.stage_end:
        stage = range(race.stage_end)
        race.end_stage({name: [{k: run(k, int(name)) for k in stage}] for name in race.running})
    return race


def overall(race):
    standings = race.standings()
    return standings[standings["size"].isna()].set_index("method")


def equal_settings(seed, sequences=40, settings=8):
    """Sequences differ in how hard they are, and a third of the runs reach the optimum."""
    draw = np.random.default_rng(seed)
    gaps = draw.exponential(size=(sequences, settings)) * draw.uniform(0.5, 2, (sequences, 1))
    return gaps * (draw.random(gaps.shape) > 1 / 3)


@pytest.mark.parametrize("drops", [False, True])
def test_of_equal_settings_any_is_called_worse_at_most_one_time_in_twenty(drops):
    tables = [overall(finished_race(equal_settings(seed), drops)) for seed in range(100)]
    assert sum(not table["like_best"].all() for table in tables) <= 5
    assert any((table["status"] == "dropped").any() for table in tables) == drops


@pytest.mark.parametrize("drops", [False, True])
def test_a_planted_best_setting_wins(drops):
    for seed in range(8):
        gaps = equal_settings(seed) + 5
        gaps[:, seed] -= 5
        table = overall(finished_race(gaps, drops))
        assert table.index[0] == str(seed)
        assert table["like_best"].sum() < len(table) / 2


def test_a_race_drops_what_scipys_paired_test_puts_behind_the_leader():
    gaps = equal_settings(0, sequences=100, settings=12) + np.linspace(0, 1.5, 12)
    expected = dict.fromkeys(range(12), 100)
    for end in range(10, 100, 10):
        running = [setting for setting, runs in expected.items() if runs == 100]
        leader = min(running, key=lambda setting: gaps[:end, setting].mean())
        for setting in set(running) - {leader}:
            test = stats.ttest_rel(gaps[:end, setting], gaps[:end, leader], alternative="greater")
            if test.pvalue < 0.01:
                expected[setting] = end
    table = overall(finished_race(gaps, drops=True))
    assert {int(name): runs for name, runs in table["runs"].items()} == expected
    assert len(set(expected.values())) > 3
    for name, row in table.iterrows():
        assert 100 * row["mean_gap"] == pytest.approx(gaps[: row["runs"], int(name)].mean())


def test_a_setting_that_met_only_the_easy_sequences_ranks_last():
    hardness = np.repeat([0, 20], [10, 30])[:, None]
    gaps = hardness + np.array([3.0, 0, 0]) + equal_settings(0, settings=1)
    table = overall(finished_race(gaps, drops=True))
    assert table["mean_gap"].idxmin() == "0"
    assert table["rank"].to_dict() == {"1": 1, "2": 2, "0": 3}
    assert table["above_best"]["0"] == pytest.approx(0.03)


def test_with_no_optimum_gaps_are_to_the_best_of_dpso_and_all_settings():
    race = finished_race(np.array([[20, 60], [50, 10]]), drops=False, best_of_dpso=[70, 100])
    table = overall(race).sort_index()
    assert table["mean_gap"].tolist() == pytest.approx([(0 + 0.5) / 2, (0.5 + 0.1) / 2])
    assert table["success_rate"].tolist() == [0.5, 0]


def test_those_that_a_leader_has_dropped_return_if_it_declines_later():
    gaps = equal_settings(0, settings=3) + np.array([0, 10, 20])
    race = finished_race(gaps, drops=True, declines=(25, 0))
    assert race.declined == {"0": "no"}
    assert overall(race)["runs"].to_dict() == {"1": 40, "2": 10}
