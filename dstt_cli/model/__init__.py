"""The problem: instances, schedules, results and random task sequences."""
