"""The scheduling methods. `solve.py` is the way in."""

METHODS = {
    "auto": "auto.scheduler",
    "dpso": "swarm.dpso",
    "greedy": "baselines.greedy",
    "enumeration": "baselines.enumeration",
    "exact": "mip.exact",
    "genetic": "swarm.genetic",
}
"""Each is a module here with a function `run(search, options)`."""
