"""`python -m scatterfix` is the `scatterfix` command."""

from scatterfix.service.cli import main

main()
