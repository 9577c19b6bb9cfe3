"""The scheduling methods. `solve.py` is the way in."""

METHODS = ("auto", "dpso", "greedy", "enumeration", "exact", "genetic")
"""Each is a module here with a function `run(search, options)`."""
