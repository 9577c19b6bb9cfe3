"""Which groups and methods a comparison has, and their names."""

from pathlib import Path

import numpy as np
import pytest

from dstt_cli import InputError
from dstt_cli.compare.roster import Roster, read_groups
from dstt_cli.compare.user_methods.loading import read_methods

GROUP = 0.1, 0.2, 0.7


def names(roster, selected=(), recommended=None):
    return [each.name for each in roster.competitors(selected, recommended or {}, [])]


def after(*commands):
    """The names of the user's methods after commands that were each given some."""
    roster = Roster()
    for methods in commands:
        roster = roster.adding([], read_methods(methods))
    return names(roster)[8:]


@pytest.mark.parametrize(
    "given",
    [
        *("0.1,0.2,0.7", "(0.1, 0.2, 0.7)", "0.1/0.2/0.7", ".1,2e-1,.70", ["0.1,0.2,0.7"]),
        *(
            GROUP,
            [GROUP],
            np.array(GROUP, np.float32),
            np.array([GROUP]),
            (0.1, 0.2, 1 - 0.1 - 0.2),
        ),
    ],
)
def test_ways_to_write_a_group(given):
    assert read_groups(given) == [GROUP]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        *(
            (each, "expected IRF,PBF,GBF")
            for each in ("", "0.5,0.5", "1,0,0,0", "a,b,c", (0.5, 0.5))
        ),
        *(("0.3,0.3,0.3", "must sum to 1"), ("-0.5,0.5,1", "between 0 and 1")),
        *(("nan,0,1", "finite"), ("inf,0,1", "finite"), (3, "a list"), ([None], "a list")),
    ],
)
def test_bad_groups(given, cause):
    with pytest.raises(InputError, match=f"group.*{cause}"):
        read_groups(given)


def test_a_group_that_has_a_row_gets_no_second_one():
    groups = ["0.2,0.2,0.6", GROUP, "-0,0,1", "0,0,1", "0.20001,0.2,0.59999", "0.8,0.1,0.1"]
    roster = Roster().adding(read_groups(groups), [])
    found = names(roster, [GROUP], {"short": (0.8, 0.1, 0.1), "long": GROUP})
    assert found[0] == "dpso ours 0.1/0.2/0.7"
    assert found[6:-3] == ["dpso short 0.8/0.1/0.1", "dpso 0/0/1", "dpso 0.20001/0.2/0.59999"]


def test_which_methods_replace_which(dstt):
    for name in ("a.py", "b.py"):
        Path(name).write_text("f = g = random = print", "utf-8")
    assert after("a.py:f", "a.py:g", "./a.py:f") == ["f", "g"]
    assert after("a.py:f", "b.py:f") == after(["a.py:f", "b.py:f"]) == ["f (a.py)", "f (b.py)"]
    assert after({"x": "a.py:f"}, {"x": "b.py:g"}, {"x": print}) == ["x"]
    assert after("a.py:random", {"dpso 1/0/0": print}) == ["random (a.py)", "dpso 1/0/0 (own)"]
    one, two = (lambda run: 1), (lambda run: 2)
    assert after(one, two) == ["lambda"]
    both = Roster().adding([], read_methods([one, two]))
    assert both.adding([], read_methods(two)) == both


@pytest.mark.parametrize(
    "given", [["f (a.py)", "f (b.py)", "g"], ["SA (fast)"], ["random (own)", "random (own) 2"]]
)
def test_names_without_code_stay_as_they_are(given):
    assert names(Roster.from_names(given))[8:] == given
