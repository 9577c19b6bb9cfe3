"""The scheduling methods. `solve.py` is the way in, and `registry.py` lists them."""
