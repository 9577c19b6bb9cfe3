"""The quick proof against brute force and HiGHS."""

import pytest

from dstt_cli import check_schedule
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.sequences import Shape, planted_sequence
from dstt_cli.solvers.auto.lagrangian.depth_first import try_to_prove
from dstt_cli.solvers.baselines.enumeration import Enumeration
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.mip.exact import Exact
from dstt_cli.solvers.options import Options
from tests.support import brute_force, random_instance


def attempt(instance):
    reduction = reduce_instance(instance)
    try_to_prove(search := Search(reduction.problem))
    if search.proven:
        assert check_schedule(instance, reduction.assignment(search.position)).valid
    else:
        assert (search.position, search.bound) == (None, None)
    return search


def test_it_proves_a_tiny_instance_if_and_only_if_that_has_a_schedule():
    for instance in filter(lambda each: each.tasks, map(random_instance, range(400))):
        search = attempt(instance)
        assert search.proven == (brute_force(instance) is not None)
        if search.proven:
            Enumeration().run(everything := Search(search.problem), Options())
            assert search.bound == everything.bound


@pytest.mark.parametrize("eligibility", [1, 0.6])
@pytest.mark.parametrize(
    "shape",
    [
        Shape.of_size(12),
        Shape.of_size(10, tasks_per_equipment=4),
        Shape.of_size(11, load=0.7),
        Shape.of_size(12, max_value=3),
        Shape.of_size(9, min_value=-(10**9), max_value=10**9),
    ],
    ids=str,
)
def test_what_it_proves_is_what_highs_proves(shape, eligibility):
    searches = [attempt(planted_sequence(shape, eligibility, 0, k)) for k in range(20)]
    assert sum(search.proven for search in searches) >= 10
    for search in searches:
        Exact().run(highs := Search(search.problem), Options())
        assert search.bound in (None, highs.bound)
