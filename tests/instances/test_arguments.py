"""`read_instance` and `write_instance`, called as in a notebook."""

import io

import numpy as np
import pandas as pd
import pytest

from dstt_cli import InputError, read_instance, write_instance
from tests.support import EXAMPLES

TASKS, VALUES, JSON = (EXAMPLES / name for name in ("tasks.csv", "values.csv", "station_day.json"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((VALUES, TASKS), "give the tasks first"),
        ((pd.DataFrame({"start": [0]}), VALUES), "takes DataFrames"),
        ((TASKS, pd.DataFrame({"49m": [1]})), "values: .* takes DataFrames"),
        ((TASKS, VALUES, [("TX1", 0, 1)]), "outages: expected the path"),
        ((io.StringIO("start,end,band"), VALUES), "an open file"),
        ((None,), "expected the path"),
        ((JSON, VALUES), "holds its own values"),
    ],
)
def test_files(arguments, message):
    with pytest.raises(InputError, match=message):
        read_instance(*arguments)


@pytest.mark.parametrize(
    "keywords",
    [
        *({"times": bad} for bad in ("hhmm", True, np.array([1, 2]))),
        *({"encoding": bad} for bad in (1252, "klingon")),
        *({"repeat": bad} for bad in ("month", True, 0, 1.5, ["day"], "²")),
        *({"changeover": bad} for bad in (-1, "3", 2.5, True, pd.Timedelta(minutes=3))),
        *({"columns": bad} for bad in ("id", 3, {"id": None}, {"id": "nom"}, {"nom": "id"}, [3])),
        *({"sheets": bad} for bad in ("tasks", {"Sheet1": "tasks"}, {"Sheet1": "plan"})),
        {"continuous": "no"},
        {"day_one": 1},
        {"date_order": ["dmy"]},
    ],
    ids=str,
)
def test_a_bad_keyword_is_named(keywords):
    with pytest.raises(InputError, match=next(iter(keywords)).removesuffix("s")):
        read_instance(TASKS, VALUES, **keywords)


def test_numpy_keywords_are_read_as_meant():
    instance = read_instance(JSON, changeover=np.int64(3), continuous=np.True_, repeat="Day")
    assert (instance.changeover, instance.continuous, instance.cycle) == (3, True, 1440)


def test_writing(tmp_path):
    instance = read_instance(JSON)
    for arguments, message in (
        ((tmp_path / "x.json", instance), "expected an Instance"),
        ((instance, io.BytesIO()), "an open file"),
        ((instance, tmp_path / "x.XLS"), "written as .json, .xlsx or .csv"),
    ):
        with pytest.raises(InputError, match=message):
            write_instance(*arguments)
    assert list(tmp_path.iterdir()) == []
