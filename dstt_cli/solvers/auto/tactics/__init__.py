"""The ways in which `auto` works on a component, a file for each."""
