"""The registry's list of the options that each method uses."""

from dataclasses import fields

import pytest

from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.registry import METHODS, OPTIONS_USED, method_named


@pytest.mark.parametrize("name", METHODS)
def test_a_method_reads_exactly_the_options_that_are_listed_for_it(name):
    read = set()

    class WatchedOptions(Options):
        def __getattribute__(self, field):
            read.add(field)
            return super().__getattribute__(field)

    options = WatchedOptions(iterations=2)
    read.clear()
    problem = reduce_instance(study_sequence(Shape.of_size(4), 0, 0)).problem
    method_named(name).run(Search(problem), options)
    assert read & {field.name for field in fields(Options)} == OPTIONS_USED[name]
