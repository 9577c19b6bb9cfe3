"""Users' own algorithms: loading them, and running them under a counted budget."""
