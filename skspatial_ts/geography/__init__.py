"""Names, positions, borders, shapes and parents from regions' labels. Needs the `geo` extra."""

from ._locate import locate

__all__ = ["locate"]
