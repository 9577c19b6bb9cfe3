"""The table of tasks: its columns, its ids, and the tasks of its rows."""
