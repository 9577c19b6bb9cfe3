"""The parameter study: running it, storing it, and what follows from the runs."""
