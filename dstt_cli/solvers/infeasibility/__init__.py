"""Finding why no schedule exists, and putting that in the user's names."""
