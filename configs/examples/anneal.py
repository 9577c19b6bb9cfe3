"""Simulated annealing, to run with `dstt compare DIR --method anneal.py:anneal`."""

import math
import random


def anneal(run, heat=0.5, cooling=1):
    """The temperature starts at `heat` times what a task is worth, and falls to 0.

    With a `cooling` of 1 it falls evenly, and with a larger one it falls sooner.
    """
    draw = random.Random(run.seed)
    tasks, equipment = len(run.instance.tasks), len(run.instance.equipment)
    schedule = run.random_schedule()
    value = run.evaluate(schedule)
    hottest = heat * (abs(value) / tasks or 2)
    while run.remaining:
        temperature = hottest * (run.remaining / run.evaluations) ** cooling
        neighbour = run.move(schedule, draw.randrange(tasks), draw.randrange(equipment))
        change = run.evaluate(neighbour) - value
        if change >= 0 or change > temperature * math.log(draw.random()):
            schedule, value = neighbour, value + change
