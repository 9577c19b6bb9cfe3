"""The paper's discrete particle swarm. Start at `steps.py`, which has its five steps."""
