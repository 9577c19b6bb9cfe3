"""The default DPSO in plain Python, to copy and edit. docs/method.md describes its steps.

Run it with `dstt compare DIR --method dpso.py:dpso`, or tune it with
`dstt tune DIR --method dpso.py:dpso --vary irf=0.1,0.3,0.5 --vary pbf=0.1,0.3,0.5`.
"""

import random


def dpso(run, irf=0.2, pbf=0.2, gbf=None, particles=30):
    if gbf is None:
        gbf = round(1 - irf - pbf, 10)
        if gbf <= 0:
            run.decline("IRF and PBF leave nothing for GBF")
    if min(irf, pbf, gbf) < 0 or round(irf + pbf + gbf, 10) != 1:
        run.decline("IRF, PBF and GBF must be 0 or more, and sum to 1")

    draw = random.Random(run.seed)
    tasks, equipment = run.instance.tasks, range(len(run.instance.equipment))
    by_start = sorted(range(len(tasks)), key=lambda j: tasks[j].start)
    # What each task is worth on each equipment. No schedule uses a pair that has no value.
    worth = [
        [task.weight * (row[task.band] or 0) for row in run.instance.value_matrix] for task in tasks
    ]

    def random_move(position):
        task = draw.choice(by_start)
        others = [e for e in equipment if e != position[task]]
        return run.move(position, task, draw.choice(others)) if others else position

    def guided_move(position, guide):
        differences = [worth[j][guide[j]] - worth[j][position[j]] for j in by_start]
        if max(differences) <= 0:
            return random_move(position)
        task = by_start[differences.index(max(differences))]
        return run.move(position, task, guide[task])

    positions = [run.random_schedule() for _ in range(particles)]
    values = [run.evaluate(position) for position in positions]
    bests, best_values = list(positions), list(values)
    leader = best_values.index(max(best_values))  # The particle whose best is the global best.

    while True:  # The run ends when its evaluations are used up.
        for i, position in enumerate(positions):
            (guide,) = draw.choices([None, bests[i], bests[leader]], [irf, pbf, gbf])
            moved = random_move(position) if guide is None else guided_move(position, guide)
            value = run.evaluate(moved)
            positions[i], values[i] = moved, value
            if value > best_values[leader]:
                leader = i
            if value > best_values[i]:
                bests[i], best_values[i] = moved, value
