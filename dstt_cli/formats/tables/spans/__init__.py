"""When the rows of a table run, from all its columns of times and dates."""
