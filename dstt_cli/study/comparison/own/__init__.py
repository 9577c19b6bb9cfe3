"""The user's own algorithms: what they are given, and how they are found and run."""
