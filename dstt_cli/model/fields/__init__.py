"""Checks of single fields, such as numbers and names, and the limits on them."""
