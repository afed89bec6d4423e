"""`python -m measurand` is the `measurand` command."""

from measurand.cli import main

main()
