"""The compiled DPSO against the method as the manual states it, fed the same draws."""

import numpy as np
import pytest

from dstt_cli import Instance, check_schedule, solve
from dstt_cli.model.problem import reduce_instance
from dstt_cli.model.randomness import Stream, derive_seed
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.swarm import dpso, dpso_kernel
from dstt_cli.solvers.swarm.population import first_population
from tests.support import brute_force, overlap, random_instance, worth


class PlainSwarm:
    """Works on the instance's own periods and values, with tasks in start order."""

    def __init__(self, instance, first, factors, seed):
        self.tasks = sorted(instance.tasks, key=lambda task: task.start)
        self.equipment = len(instance.equipment)
        self.value = [
            [worth(instance, task, e) for e in range(self.equipment)] for task in self.tasks
        ]
        self.now, self.best = [list(row) for row in first], [list(row) for row in first]
        self.leader = list(max(self.best, key=self.total))
        self.factors, self.stream = factors, Stream(seed)

    def total(self, position):
        return sum(self.value[j][e] for j, e in enumerate(position))

    def iterate(self):
        irf, pbf, _ = self.factors
        for i, now in enumerate(self.now):
            bits = self.stream.bits()
            draw = bits >> 48
            guide = self.best[i] if draw < round((irf + pbf) * 2**16) else self.leader
            gaps = [
                values[g] - values[e] for values, g, e in zip(self.value, guide, now, strict=True)
            ]
            if draw >= round(irf * 2**16) and max(gaps) > 0:
                task = gaps.index(max(gaps))
                target = guide[task]
            else:
                task = (bits & 0xFFFFFF) * len(now) >> 24
                others = [e for e in range(self.equipment) if e != now[task]]
                target = others[(bits >> 24 & 0xFFFFFF) * len(others) >> 24]
            self.exchange(now, task, {now[task]: target, target: now[task]})
            if self.total(now) > self.total(self.best[i]):
                self.best[i] = list(now)
            if self.total(now) > self.total(self.leader):
                self.leader = list(now)

    def exchange(self, now, task, swap):
        chain = [task]
        for j in chain:
            chain += [
                k
                for k, e in enumerate(now)
                if e in swap and k not in chain and overlap(self.tasks[j], self.tasks[k])
            ]
        if all(self.value[k][swap[now[k]]] is not None for k in chain):
            for k in chain:
                now[k] = swap[now[k]]


def instances():
    yield from (study_sequence(Shape.of_size(size), 0, 0) for size in (4, 12, 16, 17, 33))
    yield from (study_sequence(Shape(5, 200, tasks, 4, 0.8), 0, 0) for tasks in (32, 63, 64, 65))
    yield from (study_sequence(Shape(6, 9, 20, 6, 1, 0, top), 0, 0) for top in (1, 1023, 2**25 - 1))
    for seed in range(120):
        small = random_instance(seed)
        if len(small.equipment) > 1 and len(small.tasks) > 3 and brute_force(small):
            yield small


@pytest.mark.parametrize("factors", [(0.2, 0.2, 0.6), (0.0, 1.0, 0.0)])
def test_every_compiled_path_makes_the_plain_moves_and_only_valid_positions(factors):
    paths = set()
    for instance in instances():
        reduction = reduce_instance(instance)
        search = Search(reduction.problem)
        first = first_population(search, 4, seed=5)
        for bits in (bits for bits in (16, 32, 64) if bits >= dpso.gain_bits(search.problem)):
            paths.add(bits)
            plain = PlainSwarm(instance, first.tolist(), factors, seed=99)
            rules, swarm = dpso.lay_out(search.problem, len(first), bits)
            leader = np.uint64(dpso_kernel.place_swarm(rules, swarm, first))
            cuts, stream = np.array(dpso.thresholds(factors), np.uint64), np.array([99], np.uint64)
            for _ in range(25):
                leader, _ = dpso_kernel.advance(
                    rules, swarm, cuts, stream, np.uint64(leader), 0, 1, search.stop
                )
                plain.iterate()
                rows = swarm[1][:, : len(instance.tasks)].astype(np.int64)
                assert rows.tolist() == plain.now + plain.best
                assert rows[leader].tolist() == plain.leader
                assert swarm[2].tolist() == [search.problem.gain(row) for row in rows]
                assert all(
                    check_schedule(instance, reduction.assignment(row)).valid for row in rows
                )
    assert paths == {16, 32, 64}


def test_a_run_records_each_improvement_and_stops_at_its_target():
    instance, factors = study_sequence(Shape.of_size(9), 0, 3), (0.3, 0.3, 0.4)
    reduction = reduce_instance(instance)
    search = Search(reduction.problem)
    first = first_population(search, 6, seed=1)
    plain = PlainSwarm(
        instance, first.tolist(), factors, derive_seed(7, "moves", *dpso.thresholds(factors))
    )
    expected = [(1, plain.total(plain.leader))]
    for iteration in range(2, 61):
        plain.iterate()
        if plain.total(plain.leader) > expected[-1][1]:
            expected.append((iteration, plain.total(plain.leader)))
    runs = dpso.run_groups(search, first, [(0.1, 0.1, 0.8), factors], 7, 60)
    own = runs.improvements[runs.improvements[:, 0] == 1].tolist()
    assert [(iteration, reduction.value(gain)) for _, iteration, gain in own] == expected
    assert runs.iterations.tolist() == [60, 60]
    assert (
        dpso.run_groups(search, first, [factors], 7, 60, target=own[3][2]).iterations[0]
        == own[3][1]
    )


def test_the_first_swarm_is_uniform_over_free_equipment():
    tasks = [{"start": 0, "end": 2, "band": 0}, {"start": 1, "end": 3, "band": 0}]
    search = Search(reduce_instance(Instance([[1], [2], [3]], tasks)).problem)
    _, counts = np.unique(first_population(search, 6000, seed=0), axis=0, return_counts=True)
    assert len(counts) == 6
    assert np.abs(counts - 1000).max() < 120


def test_a_swarm_starts_where_random_schedules_meet_dead_ends():
    """In each of 40 pairs, the first task takes the second's only equipment every other time."""
    tasks = [
        {"start": 3 * k + b, "end": 3 * k + b + 2, "band": b} for k in range(40) for b in (0, 1)
    ]
    assert solve(Instance([[5, 1], [2, None]], tasks), "dpso", iterations=5).value == 120
