"""`python -m dstt_cli` is the `dstt` command."""

from dstt_cli.commands import main

main()
