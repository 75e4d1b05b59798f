"""`scatterfix reproduce`: the paper's experiments, with its figures beside ours."""

from pathlib import Path
from typing import Annotated

import typer


def run(
    folder: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="For the report and its plots.")
    ] = Path("reproduction"),
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="Picks the noise and the campaign's buildings.")
    ] = 0,
    quick: Annotated[
        bool, typer.Option("--quick", help="Leave out the sweep, and simulate one building.")
    ] = False,
) -> None:
    """Run the paper's experiments on simulated channels.

    Prints the paper's figures beside ours, and writes report.md with the plots and with the likely
    reasons for each difference.
    """
    from scatterfix.cli.progress import progress
    from scatterfix.reproduce.comparison import summary
    from scatterfix.reproduce.experiments import run_experiments
    from scatterfix.reproduce.report import REPORT, prepare_folder, write_report

    prepare_folder(folder)
    with progress("Running the experiments", 1) as show:
        results = run_experiments(seed, quick, show)
    write_report(folder, results)
    print(f"{summary(results)}\n\nThe report is {folder / REPORT}")
