"""Run jobs through joblib, in order, with a progress bar."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

Result = TypeVar("Result")


def run_jobs(
    function: Callable[..., Result],
    jobs: Sequence[tuple[Any, ...]],
    *,
    n_jobs: int | None,
    verbose: bool | int | None,
    label: str,
) -> list[Result]:
    """``function(*job)`` for each job. With ``verbose=None``, only a terminal gets the bar."""
    results = Parallel(n_jobs, return_as="generator")(delayed(function)(*job) for job in jobs)
    hidden = None if verbose is None else not verbose
    return list(tqdm(results, desc=label, total=len(jobs), disable=hidden, leave=False))
