"""Whole jobs from end to end, as the commands and the Python API offer them."""
