"""From an instance to the arrays that solvers work on, and back."""
