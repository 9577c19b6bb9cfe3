"""The Python API as a notebook user tries it: every input is read as meant, or refused."""

import pickle
from dataclasses import astuple, replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dstt_cli
from dstt_cli import InputError, Instance, Interrupted, Outage, Task, check_schedule, solve
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers.registry import METHODS
from tests.support import EXAMPLES

NAN = float("nan")
VALUES = pd.DataFrame({"49m": [90, 50], "31m": [NAN, 30.5]}, index=["Alder", "Birch"])
TASKS = [
    {"id": "news", "start": 0, "end": 2, "band": "49m"},
    {"id": "talk", "start": 1, "end": 3, "band": "31m", "equipment": "Birch"},
]
STATION = Instance([[90, None], [50, 30.5]], TASKS, ["Alder", "Birch"], ["49m", "31m"])
ONE = [{"start": 0, "end": 1, "band": 0}]


@pytest.mark.parametrize(
    "make",
    [
        lambda: Instance(VALUES, TASKS),
        lambda: Instance(VALUES, pd.DataFrame(TASKS)),
        lambda: Instance(VALUES, pd.DataFrame(TASKS).set_index("id")),
        lambda: Instance(VALUES, pd.DataFrame(TASKS, index=[7, 3]).rename(columns=str.upper)),
        lambda: Instance(VALUES.convert_dtypes(), pd.DataFrame(TASKS).convert_dtypes()),
        lambda: Instance(VALUES.rename_axis("equipment").reset_index(), TASKS),
        lambda: Instance(VALUES.iloc[::-1, ::-1], TASKS, ["Alder", "Birch"], ["49m", "31m"]),
        lambda: Instance(VALUES.to_numpy(), TASKS, VALUES.index, VALUES.columns.to_numpy(str)),
        lambda: Instance(
            [[np.int8(90), None], [Decimal(50), np.float32(30.5)]],
            [
                Task(np.int64(0), np.float32(2), np.uint8(0), np.str_("news")),
                Task(1, 3, 1, "talk", np.float64(1), np.int32(1)),
            ],
            STATION.equipment,
            STATION.bands,
        ),
    ],
)
def test_frames_and_numpy_scalars_make_the_same_instance(make):
    assert repr(astuple(make())) == repr(astuple(STATION))


def test_between_two_frames_a_number_is_a_label():
    values = pd.DataFrame([[1, 2], [3, 4], [5, 6]], index=[1, 2, 3], columns=[49, 31])
    tasks = pd.DataFrame({"start": [0, 1], "end": [1, 2], "band": [31, 49], "equipment": [1, NAN]})
    first, second = Instance(values, tasks).tasks
    assert (first.band, first.equipment, second.band, second.equipment) == (1, 0, 0, None)


def test_a_number_is_an_index_where_no_name_disagrees():
    pinned = [ONE[0] | {"equipment": 1}]
    for names in (None, ["a", "b"], [0, 1], [10, 20]):
        assert Instance([[1], [2]], pinned, names).tasks[0].equipment == 1
    numbered = Instance([[1], [2]], [ONE[0] | {"equipment": "2"}], [1, 2])
    assert replace(numbered, changeover=1).tasks[0].equipment == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Instance([[1]] * 3, [ONE[0] | {"equipment": 1}], [1, 2, 3]), "name or an index"),
        (lambda: Instance([[1]] * 2, [Task(0, 1, 0, equipment=1)], np.array([1, 2])), "name or an"),
        (lambda: Instance([[1]] * 2, ONE, [1, 2], outages=[Outage(1, 0, 1)]), "name or an index"),
        (lambda: Instance([[1, 2]], [Task(0, 1, 1)], bands=[1, 2]), "name or an index"),
        (lambda: Instance([[1], [2]], ONE, {"a", "b"}), "equipment: .*a set"),
        (lambda: Instance([[1], [2]], ONE, "ab"), "equipment: expected a list"),
        (lambda: Instance([{0: 5}], ONE), r"value_matrix\[0\]: expected a list"),
        (lambda: Instance(VALUES, TASKS, ["Cedar", "Birch"]), "not the names in value_matrix"),
        (lambda: Instance([VALUES.iloc[1], VALUES.iloc[1, ::-1]], ONE), "different labels"),
        (lambda: Instance([[1]], [Task(0, np.timedelta64(2, "h"), 0)]), "whole number"),
        (lambda: Instance([[1]], [Task(0, 1)]), "neither a band nor a frequency"),
        (lambda: Instance([[1]], ONE, continuous="no"), "true or false"),
        (lambda: Instance([[1]], ONE, cycle="week"), "needs clock times"),
        (lambda: Instance([[1]], [Task(0, 9, 0)], cycle=8), "repeats after 8"),
        (lambda: Instance([[1]], ONE, equipment_power=[1, 2]), "2 entries for 1 equipment"),
        (lambda: Instance([[1]], [ONE[0] | {"days": ".23456."}]), "Sunday or Monday"),
        (lambda: Instance([[1]], [ONE[0] | {"days": "often"}]), r"tasks\[0\].days"),
        (lambda: Instance([[1]], [ONE[0] | {"days": "Mo"}], cycle="day"), "after a week"),
        (lambda: Instance([[1]], [ONE[0] | {"required": "no"}]), r"\].required: .*true or false"),
        (lambda: Instance([[1]], [ONE[0] | {"allowed": []}]), r"\].allowed: the list is empty"),
        (lambda: Instance([[1]], [ONE[0] | {"allowed": "E0"}]), "allowed: expected a list"),
        (lambda: Instance([[1]], [ONE[0] | {"allowed": [0, "E7"]}]), r"allowed\[1\]: unknown"),
        (lambda: Instance([[1]], [ONE[0] | {"details": "x"}]), "details: expected an object"),
        (lambda: Instance([[1]], [ONE[0] | {"details": {"a": []}}]), "details.a: expected text"),
        (lambda: Instance([[1]], ONE, unit="second"), "where there is an origin"),
        (lambda: Instance([[1]], ONE, origin="00:00", unit="hour"), "unit: expected minute"),
        (lambda: solve(STATION, leave_out=True), "expected fewest or cheapest"),
        (lambda: solve(STATION, trace="trace.csv"), "use --method dpso"),
        (lambda: solve(STATION, "dpso", trace=True), "trace: expected"),
        (lambda: solve(STATION, "dpso", trace=Path("t.xlsx")), r"a \.csv file, not 't\.xlsx'"),
        (lambda: check_schedule(STATION, "01"), "expected a list"),
        (lambda: check_schedule(STATION, {0, 1}), "a set"),
        (lambda: check_schedule(STATION, [True, False]), "whole number"),
        (lambda: check_schedule(STATION, [0.5, 1]), "whole number"),
        (lambda: check_schedule(STATION, ["Alder", "Brich"]), "did you mean 'Birch'"),
        (lambda: check_schedule(STATION, {"nwes": 0}), "did you mean 'news'"),
        (lambda: check_schedule(STATION, {"news": 0, 0: 1}), "given twice"),
        (lambda: check_schedule(STATION, VALUES), "id and equipment"),
        (lambda: check_schedule([0, 1], STATION), "expected an Instance"),
        (lambda: check_schedule(STATION, [0, None], allow_unassigned="no"), "true or false"),
        (lambda: check_schedule(Instance([[1]] * 2, ONE, [1, 2]), {"T0": 1}), "name or an index"),
        (lambda: solve({"tasks": []}), "expected an Instance"),
        (lambda: solve(STATION, 5), "unknown method"),
        (lambda: solve(STATION, allow_unassigned="False"), "true or false"),
        (lambda: solve(STATION, progress=True), "expected a function"),
        (lambda: solve(STATION, time_limit="5"), "time_limit"),
        (lambda: solve(STATION, seconds_spent=-1), "seconds_spent"),
        (lambda: solve(STATION, keep=[0, 1]), "keep: expected"),
        (lambda: solve(STATION, keep={"other": "Alder"}), "none of this instance's tasks"),
        (lambda: solve(STATION).plot("chart.jpg"), r"\.png"),
    ],
)
def test_what_could_be_misread_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_schedule_in_any_form():
    result = solve(STATION)
    forms = (
        result,
        result.to_frame(),
        result.to_frame().iloc[::-1].set_index("id"),
        ["alder", "Birch"],
        np.array([0.0, 1.0]),
        iter([0, 1]),
        {"talk": "Birch", "news": 0},
        {1: 1, 0: 0},
        pd.Series(["Birch", "Alder"], ["talk", "news"]),
    )
    for form in forms:
        check = check_schedule(STATION, form)
        assert (check.valid, check.value) == (True, 120.5)
    assert check_schedule(STATION, {"news": 0}).violations == ("talk has no equipment",)


def test_a_mapping_is_read_by_its_values():
    check = check_schedule(Instance([[1], [2]], ONE * 2), {0: 0, 1: 0})
    assert check.violations == ("T0 and T1 overlap on E0 (period 0)",)


def test_days_make_a_series():
    line = {"id": "news", "start": 1380, "end": 1500, "frequency": 5950, "days": "Sa, Su"}
    instance = Instance(VALUES, [line], equipment_power={"Birch": 100})
    assert [(t.id, t.start, t.series, t.band) for t in instance.tasks] == [
        ("news Sat", 5 * 1440 + 1380, "news", 0),
        ("news Sun", 6 * 1440 + 1380, "news", 0),
    ]
    assert (instance.cycle, instance.equipment_power) == (7 * 1440, (None, 100))
    assert check_schedule(instance, {"news": "Alder"}).value == 180


def test_a_result_shows_itself(tmp_path):
    result = solve(EXAMPLES / "station_day.json")
    assert result.to_frame()["value"].sum() == result.value == 2356
    assert result.plot(tmp_path / "plan.svg").axes
    assert b"<svg" in (tmp_path / "plan.svg").read_bytes()


def test_reprs_are_short_and_names_stay_text():
    tasks = [ONE[0] | {"id": f"<b>{j}"} for j in range(300)]
    instance = Instance([[1]], tasks, ["<i>"], site="<u>")
    result = solve(instance, "greedy", allow_unassigned=True)
    assert repr(instance) == "<Instance: 300 tasks, 1 equipment, 1 band>"
    assert "value 1, placed 1 task, left out 299 tasks, method greedy>" in repr(result)
    for page in (instance._repr_html_(), result._repr_html_()):
        assert len(page) < 1000 and "&lt;b&gt;1" in page
        assert not any(tag in page for tag in ("<b>", "<i>", "<u>"))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_rising_history_that_ends_at_its_result(method):
    swarm = method in ("dpso", "genetic")
    result = solve(study_sequence(Shape.of_size(9 if swarm else 4), 0, 0), method)
    history = result.history
    assert history["value"].iloc[-1] == result.value
    assert (history["value"].diff().dropna() > 0).all()
    when = history["iteration" if swarm else "seconds"]
    assert when.notna().all() and when.is_monotonic_increasing
    assert len(history) > 1 if swarm else 0 <= when.iloc[-1] <= result.seconds
    assert (history["bound"].dropna() >= result.value).all()
    if method in ("auto", "dpso"):
        (axes,) = result.plot_history().axes
        assert list(axes.lines[0].get_ydata()) == [*history["value"], result.value]


def test_a_keyword_that_the_method_does_not_use_gets_a_note(caplog):
    solve(STATION, "genetic", seed=1, particles=5, iterations=2, conflict="window")
    assert caplog.messages == ["genetic does not use --conflict; --method dpso does."]


def test_a_plan_that_may_place_too_few_has_a_gap():
    result = replace(solve(STATION), status="feasible", assignment=(0, None), most_placed=2)
    assert (result.value == result.bound, result.gap) == (True, 0.5)


def test_keeping_a_result_or_its_frame():
    free = replace(STATION, tasks=STATION.tasks[:1])
    earlier = solve(replace(free, outages=[Outage(0, 0, 1)]))
    for keep in (earlier, earlier.to_frame(), {"news": "birch"}):
        assert (solve(free, keep=keep).value, solve(free, keep=keep).moves) == (50, ())
    (move,) = solve(replace(free, outages=[Outage(1, 0, 1)]), keep=earlier).moves
    assert (move.task, move.was_on, move.change) == (0, "Birch", 40)
    once = solve(replace(free, outages=[Outage(1, 0, 1)]), keep=earlier, once=True)
    assert once.exceptions()[["line", "from", "to"]].to_numpy().tolist() == [
        ["news", "Birch", "Alder"]
    ]


def test_an_interrupt_can_be_pickled():
    interrupt = Interrupted(solve(STATION))
    assert pickle.loads(pickle.dumps(interrupt)).result == interrupt.result


def test_every_export_completes_and_exists():
    assert {"solve", "Interrupted", "report_study", "import_hfcc"} <= set(dstt_cli.__all__)
    assert all(name in dir(dstt_cli) and getattr(dstt_cli, name) for name in dstt_cli.__all__)
