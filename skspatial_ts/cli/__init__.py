"""The `skspatial-ts` command."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ._arguments import as_keywords, parser

__all__ = ["main"]


class _Terminated(KeyboardInterrupt):
    """All that stops cleanly on Ctrl-C then does so on SIGTERM."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    flags = parser().parse_args(argv)
    try:
        with _raising_on_sigterm():
            from ._commands import run  # only now, so that --help imports nothing heavy

            return run(flags.command, as_keywords(flags))
    except KeyboardInterrupt as stop:  # shells report a signal as 128 plus its number
        return 128 + (signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT)


@contextmanager
def _raising_on_sigterm() -> Iterator[None]:
    """By default Python would die at once, and leave its workers running."""

    def terminate(*_: object) -> None:
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)
