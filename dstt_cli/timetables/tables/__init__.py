"""Sheets and their cells: finding a table, and reading its numbers, times and names."""
