"""The paper's DPSO, and the stochastic baselines that share its moves."""
