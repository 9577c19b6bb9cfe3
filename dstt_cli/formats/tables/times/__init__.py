"""Times, dates and durations, one cell at a time."""
