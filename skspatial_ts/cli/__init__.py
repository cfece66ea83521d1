"""The `skspatial-ts` command."""

from collections.abc import Sequence

from ._arguments import parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = parser().parse_args(argv)
    from ._commands import run  # only now, so that --help imports nothing heavy

    return run(options)
