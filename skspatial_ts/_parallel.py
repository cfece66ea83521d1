"""Run jobs through joblib, in order, with a progress bar; on one machine or on a Dask cluster."""

import ctypes
import os
import platform
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar

from joblib import Parallel, delayed, parallel_config, wrap_non_picklable_objects
from joblib.parallel import MultiprocessingBackend, get_active_backend
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from ._checks import warn
from ._progress import DELAY, clock, is_watched

Result = TypeVar("Result")

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc's mallopt options
_COPY_SECONDS = 1  # for which jobs wait until each worker has what they share
_this_thread = threading.local()  # `log` is where its warnings go, while they are recorded


class _Warning(NamedTuple):
    message: str
    category: Any
    filename: str
    lineno: int


def run_jobs(
    function: Callable[..., Result],
    jobs: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    verbose: bool | int | None = False,
    label: str = "",
) -> list[Result]:
    """``function(*job)`` for each job. With ``verbose=None``, only a terminal gets the bar.

    The jobs' warnings are raised here at the end, each once, under the caller's filters.
    """
    shown = len(jobs) > 1 and (is_watched() if verbose is None else bool(verbose))
    style = {"leave": False, "disable": not shown, "delay": 0 if verbose else DELAY}
    results: list[Result] = []
    log: list[_Warning] = []
    try:
        with recorded_warnings() as log, clock(label, not shown and verbose is None):
            outcomes = _start(function, jobs, n_jobs)
            for result, raised in tqdm(outcomes, label, len(jobs), **style):
                results.append(result)
                log += raised
    finally:
        _warn_again(log)
    return results


def _start(
    function: Callable[..., Any], jobs: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Iterable[tuple[Any, list[_Warning]]]:
    """Each job's result, and the warnings that it raised outside this thread's own record."""
    backend = get_active_backend()[0]
    streams = getattr(backend, "supports_return_generator", False)
    parallel = Parallel(n_jobs, return_as="generator" if streams else "list")
    client = getattr(backend, "client", None)
    # joblib's Dask backend would use the whole cluster even for n_jobs=1, and would run the jobs
    # of a one-thread cluster here, after fetching their data back.
    if len(jobs) <= 1 or parallel.n_jobs == 1 or (client and sum(client.nthreads().values()) == 1):
        return ((function(*job), []) for job in jobs)
    if client is not None:
        return parallel(_for_cluster(client, function, jobs))
    if isinstance(backend, MultiprocessingBackend):  # whose plain pickle refuses a lambda
        calls = (wrap_non_picklable_objects(partial(function, *job)) for job in jobs)
        return parallel(delayed(_run)(call) for call in calls)
    return parallel(delayed(_run)(function, *job) for job in jobs)


def _run(function: Callable[..., Result], *arguments: Any) -> tuple[Result, list[_Warning]]:
    with recorded_warnings() as log:
        return function(*arguments), log


class _ProcessWide:
    """A setting of the whole process, made by the first thread in and undone by the last one out.

    If each undid its own, the second of two that overlap would restore the setting of the first.
    """

    def __init__(self, setting: Callable[[], AbstractContextManager[Any]]) -> None:
        self._setting, self._undo = setting, ExitStack()
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._setting())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


@contextmanager
def recorded_warnings() -> Iterator[list[_Warning]]:
    """Collect this thread's warnings in place of showing them.

    Unlike `warnings.catch_warnings`, it leaves other threads alone, so jobs can use it.
    """
    outer = getattr(_this_thread, "log", None)
    with _ROUTING:
        _this_thread.log = []
        try:
            yield _this_thread.log
        finally:
            _this_thread.log = outer


class _WhileRecording(type):
    def __subclasscheck__(cls, subclass: type) -> bool:
        return getattr(_this_thread, "log", None) is not None


class _Recorded(Warning, metaclass=_WhileRecording):
    """As a filter's category, any warning of a thread that records. Filters are process-wide."""


@contextmanager
def _routing_warnings() -> Iterator[None]:
    show = warnings.showwarning

    def route(message: Any, category: Any, filename: str, lineno: int, *rest: Any) -> None:
        if (log := getattr(_this_thread, "log", None)) is None:
            show(message, category, filename, lineno, *rest)
        else:
            log.append(_Warning(str(message), category, filename, lineno))

    with warnings.catch_warnings():
        warnings.simplefilter("always", _Recorded)
        warnings.showwarning = route  # type: ignore[assignment]
        yield


def _warn_again(log: list[_Warning]) -> None:
    distinct = {(raised.message, raised.category): raised for raised in log}
    for message, category, filename, lineno in distinct.values():
        try:
            category(message)
        except TypeError:  # a class that builds its message from arguments of its own
            category = UserWarning
        if issubclass(category, DeprecationWarning | PendingDeprecationWarning):
            # These are for a library's authors, and Python would show them at the user's line.
            warnings.warn_explicit(message, category, filename, lineno)
        else:
            warn(message, category)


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
    idle = [worker for worker, tasks in client.processing().items() if not tasks]
    with recorded_warnings():  # Dask advises scattering a large task
        shared = client.submit(_Arguments({-1: function, **common}).identity, pure=False)
    _replicate(client, shared, idle[: len(jobs)])
    rest = ({i: item for i, item in enumerate(job) if i not in common} for job in jobs)
    return [delayed(_run_on_worker)(shared, _Arguments(own)) for own in rest]


def _replicate(client: Any, future: Any, workers: list[str]) -> None:
    """Dask gives a job to a worker that has its data, and the others steal jobs only slowly.

    `Client.replicate` has no time limit, and is not made to survive the loss of a worker.
    """
    options = {"allow_other_workers": True, "pure": False}
    with suppress(TimeoutError):
        for copy in [client.submit(bool, future, workers=w, **options) for w in workers]:
            copy.exception(_COPY_SECONDS)  # waits, and leaves any error to the jobs


def _run_on_worker(shared: Any, own: _Arguments) -> Any:
    """The cluster has a job on every core already, so a job starts no threads or jobs."""
    if not isinstance(shared, _Arguments):  # the cluster has since shrunk to one thread
        shared = shared.result()
    items = shared.items | own.items
    function, *arguments = (items[place] for place in sorted(items))
    # Some libraries keep one limit for the process, and others one for each thread.
    with _ONE_BLAS_THREAD, one_thread(), _REUSING_MEMORY, parallel_config("sequential"):
        return _run(function, *arguments)


def one_thread(user_api: str | None = None) -> Any:
    """Limit the libraries' thread pools, until the result is left as a context."""
    return _thread_pools(len(sys.modules)).limit(limits=1, user_api=user_api)


@lru_cache(1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding them is slow, and only an import can bring another."""
    return ThreadpoolController()


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """Set and lifted by a thread of its own: threadpoolctl lets no other thread lift a limit."""
    with ThreadPoolExecutor(1) as owner:
        limits = owner.submit(one_thread).result()
        try:
            yield
        finally:
            owner.submit(limits.restore_original_limits).result()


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


_ROUTING = _ProcessWide(_routing_warnings)
_ONE_BLAS_THREAD = _ProcessWide(_one_blas_thread)
_REUSING_MEMORY = _ProcessWide(_reusing_memory)
