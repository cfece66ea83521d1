"""The `skspatial-ts` command."""

import signal
from collections.abc import Sequence

from ._arguments import as_keywords, parser
from ._signals import Terminated, handled, terminate

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    flags = parser().parse_args(argv)
    try:
        with handled(signal.SIGTERM, terminate):
            from ._commands import run  # only now, so that --help imports nothing heavy

            return run(flags.command, as_keywords(flags))
    except KeyboardInterrupt as stop:  # shells report a signal as 128 plus its number
        return 128 + (signal.SIGTERM if isinstance(stop, Terminated) else signal.SIGINT)
