"""Times, dates and durations in the cells of a table."""
