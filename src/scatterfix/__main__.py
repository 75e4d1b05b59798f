"""`python -m scatterfix` is the `scatterfix` command."""

from scatterfix.cli import main

main()
