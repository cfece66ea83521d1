"""Run jobs through joblib, in order, with a progress bar; on one machine or on a Dask cluster."""

import ctypes
import os
import platform
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config
from joblib.parallel import get_active_backend
from threadpoolctl import threadpool_limits
from tqdm import tqdm

Result = TypeVar("Result")

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc's mallopt options


def run_jobs(
    function: Callable[..., Result],
    jobs: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    verbose: bool | int | None = False,
    label: str = "",
) -> list[Result]:
    """``function(*job)`` for each job. With ``verbose=None``, only a terminal gets the bar."""
    parallel = Parallel(n_jobs, return_as="generator")
    client = getattr(get_active_backend()[0], "client", None)
    if len(jobs) == 1:
        return [function(*jobs[0])]
    if client is None or n_jobs == 1:
        results = parallel(delayed(function)(*job) for job in jobs)
    else:
        results = parallel(_for_cluster(client, function, jobs))
    hidden = None if verbose is None else not verbose
    return list(tqdm(results, desc=label, total=len(jobs), disable=hidden, leave=False))


@dataclass(frozen=True, eq=False)
class _Arguments:
    """Arguments by position, wrapped so that joblib does not scatter them.

    Scattered data lives on one worker and dies with it. What is part of a task, the scheduler can
    send again.
    """

    items: dict[int, Any]

    def identity(self) -> "_Arguments":
        return self


def _for_cluster(
    client: Any, function: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]
) -> Iterable[Any]:
    """What all jobs share goes to the cluster once, as a task of its own."""
    common = {i: item for i, item in enumerate(jobs[0]) if all(job[i] is item for job in jobs)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(_Arguments({-1: function, **common}).identity, pure=False)
    rest = ({i: item for i, item in enumerate(job) if i not in common} for job in jobs)
    return [delayed(_run_on_worker)(shared, _Arguments(own)) for own in rest]


def _run_on_worker(shared: _Arguments, own: _Arguments) -> Any:
    """The cluster has a job on every core already, so a job starts no threads or jobs."""
    items = shared.items | own.items
    function, *arguments = (items[place] for place in sorted(items))
    with threadpool_limits(1), parallel_config(backend="sequential"), _reusing_memory():
        return function(*arguments)


@contextmanager
def _reusing_memory() -> Iterator[None]:
    """Suspend Dask's eager trimming, under which every temporary array needs fresh pages."""
    eager = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not eager.isdecimal() or platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_TRIM_THRESHOLD, 64 << 20)  # the most that glibc would choose by itself
    libc.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
    try:
        yield
    finally:
        libc.mallopt(_M_TRIM_THRESHOLD, int(eager))
        libc.mallopt(_M_MMAP_THRESHOLD, 128 << 10)
        libc.malloc_trim(0)
