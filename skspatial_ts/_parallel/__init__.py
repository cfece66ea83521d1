"""Jobs on threads, processes or a Dask cluster, with the results and warnings of a serial run."""

from ._jobs import run_jobs
from ._process import one_thread
from ._warnings import recorded_warnings, warn_again

__all__ = ["one_thread", "recorded_warnings", "run_jobs", "warn_again"]
