"""The parts of the expected counts."""

from dataclasses import replace

import numpy as np

from ..._typing import FloatArray
from ...panel._gaps import carry_forward
from ...panel._panel import resized
from ...panel._sample import Sample
from ...solvers.linalg._operator import Operator
from ..base._explanation import Baseline, Parts, column_of
from ._mean import waves
from ._process import Process


def parts_of(process: Process, sample: Sample, horizon: int) -> Parts:
    periods, order = sample.periods, sample.order
    history, covariates = sample.panel.values[:, order], sample.covariates(horizon)

    def expected(model: Process, values: FloatArray, inputs: list[FloatArray]) -> FloatArray:
        return model.filled(resized(values, periods + horizon), inputs)

    inputs = [x[:, order] for x in covariates.values()]
    columns = [column_of(sample.panel.variable_of(term)) for term in covariates]
    baseline = Baseline.of(
        inputs, columns, periods, lambda x: expected(process, history, x)[periods:]
    )
    # The season's factors: the counts that the model itself settles to, with and without waves.
    flat, settling = _without_waves(process), 2 * round(process.period)
    start = np.tile(process.typical, (max(periods - settling, 0), 1))
    seasonal, steady = (expected(one, start, baseline.inputs)[:periods] for one in (process, flat))
    history = history * np.divide(steady, seasonal, out=np.ones(steady.shape), where=seasonal > 0)

    usual = process.typical
    ratio = np.divide(process.neighbours @ usual, usual, out=np.zeros(len(usual)), where=usual > 0)
    alone = replace(flat, neighbours=Operator.diagonal(ratio))
    forecasts = (expected(one, history, baseline.inputs)[periods:] for one in (flat, alone))
    parts = baseline.parts(carry_forward(history)[-1], *forecasts)
    return {name: values[:, sample.ranks] for name, values in parts.items()}


def _without_waves(process: Process) -> Process:
    """With each rate at its mean over the cycle."""
    phases = np.arange(round(process.period))
    logs = [waves(phases, (len(c) + 1) // 2, process.period) @ c for c in process.seasons]
    effects = process.effects + np.log(np.exp(logs).mean(axis=1, keepdims=True))
    return replace(process, effects=effects, seasons=[0 * c for c in process.seasons])
