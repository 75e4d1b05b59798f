"""Runs every experiment, on every core."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any

from scatterfix.reproduce.campaign import Campaign, run_campaign
from scatterfix.reproduce.study import Outcomes, run_trial, trials

BUILDINGS = 5  # the campaign is repeated, since one building's fades decide much of its result
MAX_THREADS = 4  # only the kernels run side by side, so more would wait for the interpreter


@dataclass(frozen=True)
class Results:
    seed: int
    outcomes: Outcomes
    campaigns: list[Campaign]  # one a building
    swept: bool


def run_experiments(
    seed: int = 0, quick: bool = False, show: Callable[[float], None] = lambda share: None
) -> Results:
    """`quick` leaves out the sweep and all buildings but one. `show` is told the share done."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_THREADS))
    try:
        buildings = range(seed * BUILDINGS, seed * BUILDINGS + (1 if quick else BUILDINGS))
        campaigns = [pool.submit(run_campaign, building) for building in buildings]
        outcomes = {trial: pool.submit(run_trial, trial, seed) for trial in trials(not quick)}
        jobs: list[Future[Any]] = [*campaigns, *outcomes.values()]
        for done, job in enumerate(as_completed(jobs), 1):
            job.result()
            show(done / len(jobs))
    finally:
        pool.shutdown(cancel_futures=True)
    return Results(
        seed=seed,
        outcomes={trial: job.result() for trial, job in outcomes.items()},
        campaigns=[job.result() for job in campaigns],
        swept=not quick,
    )
