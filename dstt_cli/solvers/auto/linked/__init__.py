"""`auto` for problems with links: series, cycles, continuous broadcasts and retuning."""
