"""The Lagrangian bound, and the beam search that it guides."""
