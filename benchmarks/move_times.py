"""Prints as JSON the nanoseconds of a DPSO move, by reading and size.

It runs in a process of its own, since a child's peak memory is never less than its parent's.
Arguments: sequences, repeats, `default` or `all` readings, and then SIZE:ITERATIONS for each size.
"""

import json
import sys
import time
from collections import defaultdict

import numpy as np

from dstt_cli.model.reduction import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.dpso import population
from dstt_cli.solvers.dpso import swarm as dpso
from dstt_cli.solvers.options import PAPER_FACTORS
from dstt_cli.solvers.reading import CHOICES, Reading

_PARTICLES = 30


def nanoseconds(size: int, sequence: int, iterations: int, reading: Reading) -> float:
    """The mean processor time of a move in one run."""
    search = Search(reduce_instance(study_sequence(Shape.of_size(size), 0, sequence)).problem)
    first = population.first_population(search, _PARTICLES, sequence)
    dpso.swarm_kernel(search.problem, reading).load()
    began = time.thread_time()
    dpso.run_groups(search, first, [PAPER_FACTORS], sequence, iterations + 1, reading=reading)
    return (time.thread_time() - began) * 1e9 / iterations / _PARTICLES


def main(sequences: str, repeats: str, which: str, *runs: str) -> None:
    """The readings take turns on each sequence, and each keeps its least disturbed time."""
    readings = {"default": Reading()}
    if which == "all":
        readings |= {v: Reading(**{key: v}) for key, values in CHOICES.items() for v in values[1:]}
    times: dict[str, dict[int, float]] = defaultdict(dict)
    for size, iterations in (map(int, run.split(":")) for run in runs):
        samples = [
            [
                [nanoseconds(size, sequence, iterations, each) for each in readings.values()]
                for _ in range(int(repeats))
            ]
            for sequence in range(int(sequences))
        ]
        for name, mean in zip(readings, np.min(samples, axis=1).mean(axis=0), strict=True):
            times[name][size] = mean
    print(json.dumps(times))


if __name__ == "__main__":
    main(*sys.argv[1:])
