"""Compare forecasters on what they would have said in the past."""

from ._backtest import backtest
from ._crps import crps_ensemble
from ._in_sample import InSampleGridSearch
from ._results import BacktestResult
from ._significance import hln_test, paired_t_test

__all__ = [
    "BacktestResult",
    "InSampleGridSearch",
    "backtest",
    "crps_ensemble",
    "hln_test",
    "paired_t_test",
]
