"""Simulated annealing, to run with `dstt compare DIR --method anneal.py:anneal`."""

import math
import random


def anneal(run):
    draw = random.Random(run.seed)
    tasks, equipment = len(run.instance.tasks), len(run.instance.equipment)
    schedule = run.random_schedule()
    value = run.evaluate(schedule)
    hottest = abs(value) / tasks / 2 or 1  # Half of what a task is worth.
    while run.remaining:
        temperature = hottest * run.remaining / run.evaluations
        neighbour = run.move(schedule, draw.randrange(tasks), draw.randrange(equipment))
        change = run.evaluate(neighbour) - value
        if change >= 0 or draw.random() < math.exp(change / temperature):
            schedule, value = neighbour, value + change
