"""Schedules in the user's terms: reading one, checking it, and what a search comes to."""
