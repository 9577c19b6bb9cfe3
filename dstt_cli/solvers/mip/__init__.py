"""Integer programming with HiGHS."""
