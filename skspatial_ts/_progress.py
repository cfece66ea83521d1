"""Show on a terminal that a long call is at work, and for how long it has been."""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

from tqdm import tqdm

Function = TypeVar("Function", bound=Callable[..., Any])

DELAY = 2.0  # seconds; shorter calls stay silent
_TICK = 0.5
_shown = threading.Lock()  # held by the outermost call


def is_watched() -> bool:
    """Workers share the terminal, but only their parent should write to it."""
    main = threading.current_thread() is threading.main_thread()
    terminal = getattr(sys.stderr, "isatty", bool)()
    return bool(terminal and main and multiprocessing.parent_process() is None)


@contextmanager
def clock(label: str, wanted: bool = True) -> Iterator[None]:
    """The time that has passed. If it is not `wanted`, the calls inside show none either."""
    if not is_watched() or not _shown.acquire(blocking=False):
        yield
        return
    done = threading.Event()

    def tick() -> None:
        with tqdm(desc=label, bar_format="{desc}: {elapsed}", leave=False, delay=DELAY) as line:
            while not done.wait(_TICK):
                line.update()

    try:
        thread = threading.Thread(target=tick if wanted else None, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
    finally:
        _shown.release()


def clocked(label: str) -> Callable[[Function], Function]:
    """For a function or a method. An estimator's ``verbose=False`` silences it."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def wrapper(*arguments: Any, **options: Any) -> Any:
            verbose = getattr(arguments[0], "__dict__", {}).get("verbose") if arguments else None
            with clock(label, verbose is None or bool(verbose)):
                return function(*arguments, **options)

        return cast(Function, wrapper)

    return decorate
