"""`python -m aeossp` is the `aeossp` command."""

from aeossp.cli import main

main()
