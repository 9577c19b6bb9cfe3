"""An instance as tables of tasks, values and outages."""
