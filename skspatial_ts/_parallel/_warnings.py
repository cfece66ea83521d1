"""Record the warnings of one thread, and raise them again in another."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._checks import warn
from ._process import ProcessWide

_this_thread = threading.local()  # `log` is where its warnings go, while they are recorded


class RecordedWarning(NamedTuple):
    message: str
    category: Any
    filename: str
    lineno: int


@contextmanager
def recorded_warnings() -> Iterator[list[RecordedWarning]]:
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
            log.append(RecordedWarning(str(message), category, filename, lineno))

    with warnings.catch_warnings():
        warnings.simplefilter("always", _Recorded)
        warnings.showwarning = route  # type: ignore[assignment]
        yield


def warn_again(log: list[RecordedWarning]) -> None:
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


_ROUTING = ProcessWide(_routing_warnings)
