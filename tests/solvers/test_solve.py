"""What `solve` does around any method: the clock, the last check, and the kernels."""

import time

import numpy as np
import pytest

from benchmarks import public
from dstt_cli import InfeasibleError, Instance, solve
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.planning import api as planning
from dstt_cli.runtime.compiled import jit
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.infeasibility import explain
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.registry import METHODS, method_named

TWO_AT_ONCE = Instance([[1], [2]], [{"start": 0, "end": 1, "band": 0}] * 2)


class Clock:
    """Time that passes only when a test says so."""

    now = 1000.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(time, "monotonic", fake := Clock())
    return fake


def use(monkeypatch, run):
    method = type("Custom", (Method,), {"run": lambda self, search, options: run(search)})()
    monkeypatch.setattr(planning, "method_named", lambda name: method)


@pytest.mark.parametrize("spent", [0, 2])
@pytest.mark.parametrize("method", ["auto", "exact", "dpso", "genetic"])
def test_a_search_ends_at_its_time_limit(clock, method, spent):
    def a_second_passes(value, bound):
        clock.now += value is not None

    iterations = 10**9 if method in ("dpso", "genetic") else None
    settings = {"iterations": iterations, "seconds_spent": spent, "progress": a_second_passes}
    result = solve(public.scale_instance("week"), method, time_limit=12, **settings)
    assert result.stopped_by == "time limit"
    assert 12 <= result.seconds + spent <= 13


def test_compiling_is_off_the_clock(clock):
    search = Search(reduce_instance(TWO_AT_ONCE).problem, deadline=clock.now + 5)
    with search.excluded_from_time_limit():
        clock.now += 100
        assert search.seconds_left > 5
    assert (search.seconds_left, search.seconds_off_the_clock) == (5, 100)


def test_the_search_for_a_cause_gets_only_what_is_left_of_the_limit(clock, monkeypatch):
    def slow_proof(search):
        clock.now += 8
        raise Infeasible(np.arange(2))

    def never_done(station, suspects, search):
        left.append(search.seconds_left)
        yield "so far"
        clock.now += 2
        while not search.stopped:
            time.sleep(0.01)

    left = []
    use(monkeypatch, slow_proof)
    monkeypatch.setattr(explain, "_explanations", never_done)
    with pytest.raises(InfeasibleError, match="so far"):
        solve(TWO_AT_ONCE, time_limit=10)
    assert left == [2]


def test_an_invalid_schedule_never_reaches_the_user(monkeypatch):
    use(monkeypatch, lambda search: search.prove(np.array([1, 1])))
    with pytest.raises(AssertionError, match="invalid schedule: T0 and T1 overlap"):
        solve(TWO_AT_ONCE)


@pytest.mark.parametrize("name", [name for name in METHODS if name != "auto"])
def test_a_method_declares_every_kernel_that_it_calls(name, monkeypatch):
    called, call = set(), jit.Kernel.__call__
    monkeypatch.setattr(jit.Kernel, "__call__", lambda self, *a: called.add(self) or call(self, *a))
    search = Search(reduce_instance(study_sequence(Shape.of_size(4), 0, 0)).problem)
    method, options = method_named(name), Options(iterations=5)
    method.run(search, options)
    assert search.position is not None
    assert called == set(method.kernels(search.problem, options))


@pytest.mark.parametrize("method", METHODS)
def test_however_short_the_limit_a_method_gets_a_moment(clock, method):
    def an_instant_passes(value, bound):
        clock.now = min(clock.now + 0.05, began + 0.15)

    began = clock.now
    assert solve(TWO_AT_ONCE, method, time_limit=1e-6, progress=an_instant_passes).value == 3
