"""The default method: a portfolio of tactics that share the cores."""
