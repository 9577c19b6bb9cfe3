"""Published and independently computed optima of repeating plans."""

from dataclasses import replace

import pytest

from benchmarks.repeating import site_week
from dstt_cli import InfeasibleError, solve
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
