from dstt_cli.model.schedule import Solution


def plan(*assignment, **more):
    return Solution("feasible", 1, None, assignment, "greedy", 0, 0, **more)
