def climb(run):
    schedule = run.random_schedule()
    value = run.evaluate(schedule)
    while True:
        task = (run.seed + run.remaining) % len(run.instance.tasks)
        other = run.move(schedule, task, run.remaining // 3 % len(run.instance.equipment))
        found = run.evaluate(other)
        if found >= value:
            schedule = other
            value = found
