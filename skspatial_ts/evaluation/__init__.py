"""Compare forecasters: by their fit, and by what they would have said in the past."""

from ._backtest import backtest
from ._crps import crps_ensemble
from ._in_sample import InSampleGridSearch
from ._results import BacktestResult
from ._significance import hln_test, paired_t_test
from ._summary_table import summary_table

__all__ = [
    "BacktestResult",
    "InSampleGridSearch",
    "backtest",
    "crps_ensemble",
    "hln_test",
    "paired_t_test",
    "summary_table",
]
