"""`python -m eadarp`."""

from eadarp.cli import main

main()
