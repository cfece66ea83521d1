"""What a run tells its user, beside the forecast."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from .._parallel import recorded_warnings, warn_again
from ..exceptions import ConvergenceWarning, DataWarning, GeographyWarning

OWN_WARNINGS = ConvergenceWarning, DataWarning, GeographyWarning


@dataclass(eq=False)
class Notes:
    remarks: list[str] = field(default_factory=list)  # what was chosen or assumed
    warnings: list[str] = field(default_factory=list)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the package's warnings, each once. All new ones are raised at the end."""
        try:
            with recorded_warnings() as log:
                yield
        finally:
            new = [one for one in log if one.message not in self.warnings]
            own = (one.message for one in new if issubclass(one.category, OWN_WARNINGS))
            self.warnings += dict.fromkeys(own)
            warn_again(new)
