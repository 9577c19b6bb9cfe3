"""The only place that knows Numba's insides: compiling, caching and vector instructions."""
