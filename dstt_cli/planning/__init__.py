"""Solving a station: the Python API, the plan's files, and the plan as people read it."""
