"""Many studies at once: what holds across seeds and readings, and which reading fits the paper."""
