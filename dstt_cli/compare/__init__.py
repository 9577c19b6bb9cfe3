"""The follow-up comparison of methods on fresh sequences."""
