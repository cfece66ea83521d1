"""Stop on Ctrl-C and on SIGTERM without a traceback, and leave no worker behind."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Terminated(KeyboardInterrupt):
    """All that stops cleanly on Ctrl-C then does so on SIGTERM."""


def terminate(*_: object) -> None:
    """By default Python would die at once, and its workers would run on."""
    raise Terminated


@contextmanager
def handled(number: int, handler: Any) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # which alone may set one
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before or signal.SIG_DFL)


def start_workers(count: int) -> None:
    """Deaf to Ctrl-C, which reaches them too. The command stops them, and joblib reuses them."""
    from joblib import Parallel, delayed

    with handled(signal.SIGINT, signal.SIG_IGN):
        started = Parallel(count, return_as="generator")([delayed(int)()])
    list(started)
