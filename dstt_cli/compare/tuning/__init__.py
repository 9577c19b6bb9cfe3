"""The parameter study of a user's function: a grid or a race on the study's own sequences."""
