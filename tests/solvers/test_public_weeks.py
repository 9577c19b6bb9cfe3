"""Published and independently computed optima of repeating plans."""

from dataclasses import replace

import pytest

from benchmarks.networks import repeating_network
from benchmarks.repeating import site_week
from dstt_cli import InfeasibleError, Instance, Task, solve
from dstt_cli.model.sequences import Shape, study_sequence
from tests.support import public_file


@pytest.mark.parametrize(
    ("site", "equipment", "changeover", "optima"),
    [
        ("KAS", 15, 0, (112_266, 111_132)),
        ("KAS", 23, 3, (116_186, 115_822)),
        ("NAU", 13, 0, (35_003, 34_862)),
        ("NAU", 17, 3, (36_451, 36_290)),
        ("ISS", 10, 0, (52_608, 52_377)),
    ],
)
def test_a_sites_week(site, equipment, changeover, optima, tmp_path):
    week = site_week(public_file("hfcc/A26all00.TXT"), site, equipment, tmp_path)
    for continuous, optimum in zip((False, True), optima, strict=True):
        result = solve(replace(week, changeover=changeover, continuous=continuous), time_limit=None)
        assert (result.status, result.value) == ("optimal", optimum)
    if not changeover:
        with pytest.raises(InfeasibleError, match=r"more transmitters on \w+day at"):
            solve(replace(week, changeover=3), time_limit=None)


def test_the_most_stays_at_pudong():
    result = solve(public_file("gates/pudong.json"), allow_unassigned=True, time_limit=None)
    assert (result.status, result.value) == ("optimal", 256)


def test_annealing_comes_near_the_proven_optimum_of_a_small_network():
    network = repeating_network(equipment=12, tasks=400, load=0.8)
    best = solve(network, "exact", time_limit=None)
    result = solve(network, iterations=20, time_limit=None)
    assert 0.98 * best.value <= result.value <= best.value <= result.bound <= 1.03 * best.value


def test_a_daily_schedule_on_a_years_cycle_is_worth_its_day_so_many_times():
    day = study_sequence(Shape(5, 24, 12, 5, 0.9), 0, 0)
    tasks = [
        Task(task.start + 24 * k, task.end + 24 * k, task.band, series=task.id)
        for task in day.tasks
        for k in range(365)
    ]
    year = solve(Instance(day.value_matrix, tasks, cycle=24 * 365), time_limit=None)
    assert (year.status, year.value) == ("optimal", 365 * solve(day, "enumeration").value)
