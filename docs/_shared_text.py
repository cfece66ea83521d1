"""The API reference reads the source, so it must fill in the shared parameter text itself."""

from typing import Any

import griffe

from skspatial_ts._docstrings import fill


class SharedText(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = fill(obj.docstring.value)
