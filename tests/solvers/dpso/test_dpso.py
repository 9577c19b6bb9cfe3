"""The compiled DPSO against the method as the manual states it, fed the same draws."""

import itertools
from functools import cache

import numpy as np
import pytest

from dstt_cli import Instance, StudyConfig, check_schedule, solve
from dstt_cli.model.instance import Task
from dstt_cli.model.randomness import derive_seed
from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.runtime.stop_flag import new_stop_flag
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.dpso import swarm as dpso
from dstt_cli.solvers.dpso.kernels import KERNELS, Groups
from dstt_cli.solvers.dpso.population import first_population
from dstt_cli.solvers.dpso.positions import Tasks
from dstt_cli.solvers.options import PAPER_FACTORS
from dstt_cli.solvers.reading import CHOICES, Reading
from dstt_cli.study.instance_sets import size_instance_sets
from dstt_cli.study.running.trial import open_trial, set_up
from tests.solvers.dpso.plain_swarm import PlainSwarm
from tests.support import brute_force, random_instance

LAYOUTS = {8, 16, 32, 64}
READINGS = [
    Reading(**dict(zip(CHOICES, values, strict=True)))
    for values in itertools.product(*CHOICES.values())
]
SINGLE_CHANGES = [reading for reading in READINGS if len(reading.changes) == 1]


def name(reading):
    return "+".join(reading.changes.values()) or "default"


def with_dead_ends(pairs):
    """In each pair, the first task takes the second's only equipment every other time."""
    tasks = [
        {"start": 3 * k + b, "end": 3 * k + b + 2, "band": b} for k in range(pairs) for b in (0, 1)
    ]
    return Instance([[5, 1], [2, None]], tasks)


@cache
def with_forbidden_pairs(seed):
    instance = study_sequence(Shape.of_size(8, load=0.7), seed, 0)
    matrix = [
        [None if (e + 3 * band) % 7 == 0 else value for band, value in enumerate(row)]
        for e, row in enumerate(instance.value_matrix)
    ]
    return Instance(matrix, instance.tasks)


@cache
def instances():
    return list(each_instance())


def each_instance():
    yield from (study_sequence(Shape.of_size(size), 0, 0) for size in (4, 12, 16, 17, 33, 65))
    yield from (study_sequence(Shape(5, 200, tasks, 4, 0.8), 0, 0) for tasks in (32, 64, 127, 128))
    yield from (study_sequence(Shape(6, 9, 20, 6, 1, 0, top), 0, 0) for top in (1, 1023, 2**25 - 1))
    for seed in range(120):
        small = random_instance(seed)
        if len(small.equipment) > 1 and len(small.tasks) > 3 and brute_force(small):
            yield small


def follow(instance, reading, factors, iterations, particles=4):
    """Check every particle on every path that can hold the instance. Returns the paths and twin."""
    reduction = reduce_instance(instance)
    search = Search(problem := reduction.problem)
    first = first_population(search, particles, seed=5)
    plain, steps = PlainSwarm(instance, first.tolist(), factors, 99, reading), []
    for _ in range(iterations):
        plain.iterate()
        steps.append([*plain.now, *plain.best, plain.leader])
    assert all(check_schedule(instance, reduction.assignment(np.array(p))).valid for p in plain.now)
    paths = {bits for bits in LAYOUTS if bits >= dpso.gain_bits(problem)}
    tasks, extras = Tasks.of(problem), dpso.extras_for(problem, reading)
    thresholds = np.array([dpso.thresholds(factors)], np.uint64)
    groups = Groups(thresholds, np.empty((1, 1), np.uint64), np.empty_like(first[:1]))
    totals = problem.gains[np.arange(problem.tasks), np.array(steps)[:, :-1]].sum(axis=2).tolist()
    for bits in paths:
        swarm, run = dpso.lay_out(problem, particles, bits), KERNELS[bits, extras is not None]
        used = np.r_[:particles, swarm.first_best : swarm.first_best + particles]
        for limit, (positions, total) in enumerate(zip(steps, totals, strict=True), 2):
            groups.streams[:] = 99
            ends = limit, dpso.NO_TARGET, search.live_gain, search.stop
            run(tasks, swarm, extras, first, groups, *ends)
            assert (
                swarm.position[used, : problem.tasks].tolist() + groups.best.tolist() == positions
            )
            assert swarm.total[used].tolist() == total
    return paths, plain


@pytest.mark.parametrize("factors", [(0.2, 0.2, 0.6), (0.0, 1.0, 0.0)])
def test_every_compiled_path_makes_the_plain_moves_and_only_valid_positions(factors):
    paths = [follow(instance, Reading(), factors, 25)[0] for instance in instances()]
    assert {min(widths) for widths in paths} == LAYOUTS


@pytest.mark.parametrize("reading", SINGLE_CHANGES, ids=name)
def test_every_other_reading_makes_its_plain_moves(reading):
    for instance in instances():
        follow(instance, reading, (0.2, 0.2, 0.6), 15)


@pytest.mark.parametrize("reading", READINGS, ids=name)
def test_readings_combine_also_with_forbidden_pairs(reading):
    for instance in (study_sequence(Shape.of_size(7), 0, 1), *map(with_forbidden_pairs, (0, 1))):
        assert follow(instance, reading, (0.3, 0.2, 0.5), 30)[0] == LAYOUTS


@pytest.mark.parametrize("particles", [1, 31, 32, 33, 70])
@pytest.mark.parametrize("reading", [Reading(), *SINGLE_CHANGES], ids=name)
def test_a_swarm_may_end_anywhere_in_a_block_of_lanes(reading, particles):
    follow(with_forbidden_pairs(1), reading, (0.2, 0.2, 0.6), 8, particles)


@pytest.mark.parametrize("top", [2**7, 2**7 + 1, 2**15 - 1, 2**15, 2**31 - 1, 2**31])
def test_totals_at_the_end_of_a_layouts_range_do_not_wrap(top):
    instance = Instance([[top - 1, 0], [0, 1], [1, 0]], [Task(0, 1, 0), Task(0, 1, 1)])
    paths, _ = follow(instance, Reading(), (0.4, 0.3, 0.3), 12)
    assert min(paths) == (8 if top <= 2**7 else 16 if top < 2**15 else 32 if top < 2**31 else 64)


@pytest.mark.parametrize(
    ("equipment", "bits"),
    [
        (16, 8),
        (17, 8),
        (32, 8),
        (33, 8),
        (64, 8),
        (65, 8),
        (118, 8),
        (119, 16),
        (129, 16),
        (256, 16),
    ],
)
def test_gains_are_looked_up_for_any_number_of_equipment(equipment, bits):
    instance = study_sequence(Shape(equipment, 4, equipment + 9, 3), 0, 0)
    assert min(follow(instance, Reading(), (0.6, 0.2, 0.2), 10)[0]) == bits


@pytest.mark.parametrize("equipment", [63, 64, 65, 130])
def test_a_restart_draws_from_equipment_in_any_number_of_words(equipment):
    instance = study_sequence(Shape(equipment, 4, equipment + 20, 3, 0.9), 0, 0)
    follow(instance, Reading(perturbation="restart"), (0.8, 0.1, 0.1), 3)


def test_a_restart_that_meets_only_dead_ends_scrambles_the_particle():
    hard = with_dead_ends(12)
    roomy = Instance([*hard.value_matrix, [3, None]], hard.tasks)
    reading = Reading(perturbation="restart", conflict="displace")
    assert follow(roomy, reading, (0.5, 0.2, 0.3), 10)[1].scrambles > 0


@pytest.mark.parametrize(
    ("reading", "mean", "deviation"),
    [
        (Reading(), 3.02, 2.0),
        (Reading(acceptance="not_worse"), 3.28, 2.1),
        (Reading(difference="absolute"), 5.13, 2.7),
        (Reading(perturbation="restart"), 6.86, 2.7),
        (Reading(conflict="displace"), 17.07, 3.7),
        (Reading(conflict="skip"), 22.16, 3.9),
        (Reading(best_update="iteration"), 3.21, 2.0),
    ],
)
def test_each_reading_agrees_with_an_independent_prototype(trials, reading, mean, deviation):
    """The prototype's gaps in percent, over 1,600 sequences of size 12 after 24 iterations."""
    agrees(trials, reading, mean, deviation, 1600)


@pytest.mark.parametrize(
    ("acceptance", "no_gain", "mean", "deviation"),
    [
        ("always", "random", 3.1, 2.0),
        ("always", "same_task", 3.1, 2.0),
        ("always", "stay", 3.2, 2.1),
        ("not_worse", "random", 3.3, 2.2),
        ("not_worse", "same_task", 3.6, 2.3),
        ("not_worse", "stay", 4.2, 2.5),
    ],
)
def test_each_reading_of_no_gain_agrees_with_it_too(trials, acceptance, no_gain, mean, deviation):
    agrees(trials, Reading(acceptance=acceptance, no_gain=no_gain), mean, deviation, 3200)


def test_that_agreement_can_fail(trials):
    with pytest.raises(AssertionError):
        agrees(trials, Reading(acceptance="not_worse"), 4.2, 2.5, 3200)


def agrees(trials, reading, mean, deviation, sequences):
    gaps = []
    for trial in trials:
        first = trial.first_swarm(30)
        runs = dpso.run_groups(
            trial.search, first, [PAPER_FACTORS], trial.seed, 24, reading=reading
        )
        best, optimum = (trial.search.problem.gain(p) for p in (runs.best[0], trial.optimal))
        gaps.append(100 - 100 * trial.values(best) / trial.values(optimum))
    error = deviation * (1 / len(gaps) + 1 / sequences) ** 0.5
    assert np.mean(gaps) == pytest.approx(mean, abs=3 * error)


@pytest.fixture(scope="module")
def trials():
    config = StudyConfig(sizes=[12])
    setup = set_up(config.sequence_settings, *size_instance_sets(config))
    return [open_trial(setup, k, "study", new_stop_flag()) for k in range(200)]


@pytest.mark.parametrize("reading", [Reading(), Reading(best_update="iteration")], ids=name)
def test_a_run_records_each_improvement_and_stops_at_its_target(reading):
    instance, factors = study_sequence(Shape.of_size(9), 0, 3), (0.3, 0.3, 0.4)
    reduction = reduce_instance(instance)
    search = Search(reduction.problem)
    first = first_population(search, 6, seed=1)
    plain = PlainSwarm(
        instance,
        first.tolist(),
        factors,
        derive_seed(7, "moves", *dpso.thresholds(factors)),
        reading,
    )
    expected = [(1, plain.total(plain.leader))]
    for iteration in range(2, 61):
        plain.iterate()
        if plain.total(plain.leader) > expected[-1][1]:
            expected.append((iteration, plain.total(plain.leader)))
    runs = dpso.run_groups(search, first, [(0.1, 0.1, 0.8), factors], 7, 60, reading=reading)
    own = runs.improvements[runs.improvements[:, 0] == 1].tolist()
    assert [(iteration, reduction.value(gain)) for _, iteration, gain in own] == expected
    assert runs.iterations.tolist() == [60, 60]
    assert (
        dpso.run_groups(search, first, [factors], 7, 60, own[3][2], reading).iterations[0]
        == own[3][1]
    )


def test_the_first_swarm_is_uniform_over_free_equipment():
    tasks = [{"start": 0, "end": 2, "band": 0}, {"start": 1, "end": 3, "band": 0}]
    search = Search(reduce_instance(Instance([[1], [2], [3]], tasks)).problem)
    _, counts = np.unique(first_population(search, 6000, seed=0), axis=0, return_counts=True)
    assert len(counts) == 6
    assert np.abs(counts - 1000).max() < 120


def test_a_swarm_starts_where_random_schedules_meet_dead_ends():
    assert solve(with_dead_ends(40), "dpso", iterations=5).value == 120
