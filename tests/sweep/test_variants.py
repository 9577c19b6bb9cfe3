"""Which studies a sweep has, and which of them need runs of their own."""

import pytest

from dstt_cli import InputError, StudyConfig
from dstt_cli.study.config import KEYS
from dstt_cli.sweep.variants import Design, Roster, parse_vary
from tests.support import EXAMPLES

DAY = str(EXAMPLES / "station_day.json")


def design(*flags, how="one-at-a-time", seeds=1, **settings):
    return Design.of(StudyConfig(**settings), parse_vary(flags) if flags else None, how, seeds)


def names(*flags, **settings):
    return [variant.name for variant in design(*flags, **settings).variants]


def test_the_default_sweep():
    assert names() == [
        *("baseline", "acceptance=not_worse", "difference=absolute", "perturbation=restart"),
        *("conflict=displace", "conflict=skip load=0.7", "best_update=iteration"),
        *("no_gain=same_task", "no_gain=stay"),
        *("particles=10", "particles=100", "max_iterations=50", "max_iterations=200"),
        *("load=0.7", "min_value=60", "tasks_per_equipment=3"),
    ]
    assert "conflict=skip" in names(load=0.8)
    assert names(instances=DAY)[-1] == "max_iterations=200"


def test_designs_leave_out_repeats_and_the_baselines_own_values():
    flags = "particles=10,30,10.0", "Load=0.70"
    assert names(*flags) == ["baseline", "particles=10", "load=0.7"]
    assert names(*flags, how="full") == [*names(*flags), "particles=10 load=0.7"]


def test_any_key_can_vary():
    others = [
        *("sizes=4-6", "sequences=7", "seed=9", "particles=3", "budget=tasks", "step=0.2"),
        *("include_zero=true", "max_iterations=5", "enumerate_up_to=5", "prove_up_to=9"),
        *("tasks_per_equipment=3", "load=0.8", "min_value=-4", "max_value=9", "instances=12"),
        *("acceptance=not_worse", "difference=absolute", "perturbation=restart"),
        *("conflict=skip", "best_update=iteration"),
        *("longest_budget=scan", "task_count=half_square", "no_gain=stay"),
    ]
    baseline, *variants = design(*others).variants
    assert [variant.name for variant in variants] == others
    for name, variant in zip(others, variants, strict=True):
        changed = [k for k in KEYS if getattr(variant.config, k) != getattr(baseline.config, k)]
        assert changed == [name.partition("=")[0]]


def test_seeds_count_up_from_the_configs():
    roster = Roster.of(design("particles=5", seeds=2, seed=7))
    assert [member.config.seed for member in roster.members] == [7, 8, 7, 8]


@pytest.mark.parametrize(
    ("flag", "sources"),
    [
        ("max_iterations=50", ["baseline"] * 2),
        ("max_iterations=2000,3000", ["max_iterations=3000"] * 3),
        ("budget=tasks,5000", ["budget=5000"] * 3),
        ("sizes=4-7,13", ["baseline", "baseline", "sizes=13"]),
        ("sequences=5", ["baseline"] * 2),
        ("best_update=iteration", ["baseline", "best_update=iteration"]),
        ("prove_up_to=9", ["baseline", "prove_up_to=9"]),
    ],
)
def test_a_study_reads_the_store_of_one_that_covers_it(flag, sources):
    assert [source.variant.name for source in Roster.of(design(flag)).sources] == sources


def test_any_value_gives_a_plain_folder_of_its_own(tmp_path):
    files = [tmp_path / name for name in ("a b.json", "a_b.json", "..=.json")]
    for file in files:
        file.write_bytes((EXAMPLES / "station_day.json").read_bytes())
    stores = {m.store for m in Roster.of(Design.of(StudyConfig(), {"instances": files})).runners}
    assert len(stores) == 12
    assert {len(store.parts) for store in stores} == {4}


@pytest.mark.parametrize(
    ("flags", "settings", "message"),
    [
        (["particles"], {}, "expected KEY=V1,V2"),
        (["particles=1,,2"], {}, "expected KEY=V1,V2"),
        (["partciles=3"], {}, "did you mean 'particles'"),
        (["particles=0"], {}, "particles: must be at least 1"),
        (["conflict=swap"], {}, "expected window or displace or skip, not 'swap'"),
        (["load=0.1"], {}, "variant load=0.1: sizes: size 4"),
        (["load=0.7"], {"instances": DAY}, "changes no instance file"),
        (["min_value=60", "max_value=50"], {"how": "full"}, "variant min_value=60 max_value=50"),
        (["particles=5"], {"how": "all"}, "expected one-at-a-time or full"),
        (["particles=5"], {"seeds": 0}, "seeds: must be at least 1"),
        (["particles=5"], {"seeds": 10**30}, "the limit is 1,000"),
        ([], {"how": "full"}, "10,368 studies"),
        ([], {"seeds": 60}, "runs; the limit is 2e"),
        (["particles=50000,50001"], {"seeds": 3}, "sweep is too large: up to .* moves"),
    ],
)
def test_refusals(flags, settings, message):
    with pytest.raises(InputError, match=message):
        Roster.of(design(*flags, **settings))
