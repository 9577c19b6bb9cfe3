"""What follows from stored runs: tables, statistics and verdicts."""
