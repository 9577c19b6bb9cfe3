"""Where and how work runs: cores, child processes, clusters and compiled kernels."""
