"""Ensembles of leaky echo state networks, stepped together.

    h(t) = (1 - leak) h(t-1) + leak g(W_res h(t-1) + W_in u(t)),    y(t) = W_out h(t) + bias

A member's random matrices are never stored: its seed rebuilds them, a chunk of members at a time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy import sparse, special

from ..._typing import BoolArray, FloatArray, IntArray
from ...solvers.dynamics._feedback import Feedback

_CHUNK_FLOATS = 2**21  # bounds the memory of a chunk of members
_NILPOTENT = 1e-6  # a reservoir too sparse to hold a cycle has no radius to scale by
_LARGEST_STATE = 1e6  # of standardised inputs; beyond it the ridge is lost in rounding

# Subspace iteration for the spectral radius. If it fails, a full solve takes over.
_FULL_SOLVE_SIZE = 60  # up to this many units, all eigenvalues are computed
_MATRIX_POWER, _SUBSPACE_SIZE = 16, 10
_MIN_ITERATIONS, _MAX_ITERATIONS = 4, 24
_EIGEN_TOLERANCE = 1e-12  # of the eigenvector's relative residual

Activation: TypeAlias = str | Callable[[FloatArray], FloatArray]
ACTIVATIONS: dict[Any, Callable[[FloatArray], FloatArray]] = {
    "tanh": np.tanh,
    "relu": partial(np.maximum, 0),
    "sigmoid": special.expit,
    "identity": np.asarray,
}


class Encoder(Protocol):
    def fold(self, streams: Sequence[np.random.Generator], units: int) -> FloatArray:
        """All that lies between the inputs and the units, as one matrix (inputs, units)."""


class Readout(NamedTuple):
    """Of a chunk of members. Rows are members."""

    radii: FloatArray  # of the recurrent weights as drawn
    mean_state: FloatArray
    # (members, units, regions); or, if smaller, (members, units, periods) to apply to the target
    weights: FloatArray


@dataclass(frozen=True, eq=False)
class Reservoir:
    encoder: Encoder
    units: int
    spectral_radius: float
    leak_rate: float
    density: float
    ridge: float
    seed: int
    activation: Activation = "tanh"

    def chunks(self, n_members: int, periods: int, n_inputs: int) -> list[range]:
        """They depend on the sizes alone, so the number of workers cannot change a result."""
        step = max(1, _CHUNK_FLOATS // (self.units * max(periods, n_inputs, self.units)))
        return [range(first, min(first + step, n_members)) for first in range(0, n_members, step)]

    def streams(self, member: int) -> list[np.random.Generator]:
        """One for each matrix, so that changing one size leaves the other matrices as they were."""
        return [np.random.default_rng([self.seed, member, matrix]) for matrix in range(3)]

    def recurrent(self, member: int) -> sparse.csr_array:
        """The recurrent weights before scaling."""
        rng, shape = self.streams(member)[0], (self.units, self.units)
        places = np.flatnonzero(rng.random(shape) < self.density)
        starts = np.searchsorted(places, self.units * np.arange(self.units + 1))
        values = rng.uniform(-1, 1, len(places))
        return sparse.csr_array((values, places % self.units, starts), shape)

    def fit(
        self, members: range, inputs: FloatArray, target: FloatArray, radii: FloatArray | None
    ) -> Readout:
        """Readouts from `inputs` (periods, inputs) to a centred `target` (periods, regions)."""
        network = _Network(self, members, radii)
        with np.errstate(over="ignore", invalid="ignore"):
            states = network.run(inputs)
        if not np.abs(states).max() < _LARGEST_STATE:
            raise ValueError(
                "The reservoir's states grow without bound under this activation. Lower "
                'spectral_radius, use activation="tanh", or standardise y (scaling="region").'
            )
        mean = states.mean(axis=1)
        states -= mean[:, None]
        periods, transposed = len(inputs), states.swapaxes(1, 2)
        penalty = self.ridge * periods * np.eye(min(periods, self.units))
        if periods < self.units:  # the dual form solves the smaller system
            weights = transposed @ np.linalg.inv(states @ transposed + penalty)
            weights = weights if periods < target.shape[1] else weights @ target
        else:
            right = transposed if periods < target.shape[1] else transposed @ target
            weights = np.linalg.solve(transposed @ states + penalty, right)
        return Readout(network.radii, mean, weights)

    def forecast(
        self,
        members: range,
        readout: Readout,
        target: FloatArray,
        features: "Features",
        gaps: BoolArray,
        differences: FloatArray,
        rows: IntArray,
    ) -> FloatArray:
        """(rows, regions, members). In `gaps` and after the sample, forecasts are fed back."""
        network, size = _Network(self, members, readout.radii), features.values.shape[1]

        def output(states: FloatArray, inputs: FloatArray) -> FloatArray:
            result = (states - readout.mean_state[:, None]) @ readout.weights
            return (result @ target if len(target) < size else result) + features.baseline(inputs)

        # Up to the first gap, all members have the same inputs.
        start, values = features.start, features.values
        feedback = Feedback(values, gaps, differences, start)
        inputs = features.inputs()[: feedback.first - start]
        states = network.run(inputs)
        past = rows[(rows >= start) & (rows < feedback.first)]
        fitted = output(states[:, past - start], inputs[past - start])
        results = dict(zip(past.tolist(), fitted.swapaxes(0, 1), strict=True))
        for t in rows[rows < start].tolist():  # too early to have inputs: as given
            results[t] = np.tile(values[t], (len(members), 1))

        lagged = range(feedback.first - start, feedback.first)
        recent = {t: np.tile(values[t], (len(members), 1)) for t in lagged}
        state = states[:, -1] if len(inputs) else np.zeros((len(members), self.units))
        for t in range(feedback.first, int(rows.max()) + 1):
            now = features.inputs_at(t, recent, len(members))[:, None]
            state = network.step(state, (now @ network.input_weights)[:, 0])
            recent[t], predicted = feedback.step(t, output(state[:, None], now)[:, 0])
            del recent[t - start]
            if t in rows:
                results[t] = predicted
        return np.stack([results[t].T for t in rows.tolist()])


@dataclass(frozen=True, eq=False)
class Features:
    """The inputs: each region's lags and covariates, flattened as (regions x features)."""

    values: FloatArray  # (periods, regions), standardised
    covariates: list[FloatArray]  # each (periods + horizon, regions), standardised
    lags: list[int]
    skip: FloatArray  # (features,) shared weights straight from a region's inputs to its output
    bias: FloatArray  # (regions,)

    @property
    def start(self) -> int:
        return max(self.lags, default=0)

    def inputs(self) -> FloatArray:
        """(periods - start, inputs)."""
        periods, start = len(self.values), self.start
        columns = [self.values[start - lag : periods - lag] for lag in self.lags]
        stacked = np.stack([*columns, *(x[start:periods] for x in self.covariates)], axis=-1)
        return stacked.reshape(periods - start, stacked.shape[1] * stacked.shape[2])

    def inputs_at(self, t: int, recent: dict[int, FloatArray], members: int) -> FloatArray:
        """(members, inputs), from each member's `recent` values."""
        known = (np.broadcast_to(x[t], (members, len(x[t]))) for x in self.covariates)
        lagged = (recent[t - lag] for lag in self.lags)
        return np.stack([*lagged, *known], axis=-1).reshape(members, -1)

    def baseline(self, inputs: FloatArray) -> FloatArray:
        """The skip connection's output (..., regions), from `inputs` (..., inputs)."""
        by_region = inputs.reshape(*inputs.shape[:-1], len(self.bias), len(self.skip))
        return by_region @ self.skip + self.bias


class _Network:
    """A chunk of members as one block-diagonal reservoir."""

    def __init__(self, spec: Reservoir, members: range, radii: FloatArray | None) -> None:
        drawn = [spec.recurrent(member) for member in members]
        if radii is None:
            radii = np.array([largest_eigenvalue(matrix.toarray()) for matrix in drawn])
        self.radii = radii
        for matrix, radius in zip(drawn, self.radii, strict=True):
            matrix.data *= spec.spectral_radius / (radius if radius > _NILPOTENT else 1)
        self.recurrent = sparse.block_diag(drawn, format="csr")
        folded = [spec.encoder.fold(spec.streams(member)[1:], spec.units) for member in members]
        self.input_weights = np.stack(folded)  # (members, inputs, units)
        self.leak_rate = spec.leak_rate
        self.activation: Any = ACTIVATIONS.get(spec.activation) or spec.activation

    def step(self, state: FloatArray, drive: FloatArray) -> FloatArray:
        feedback = (self.recurrent @ state.ravel()).reshape(state.shape)
        return (1 - self.leak_rate) * state + self.leak_rate * self.activation(feedback + drive)

    def run(self, inputs: FloatArray) -> FloatArray:
        """States (members, periods, units) from zero. All periods' drives are one product."""
        states = inputs @ self.input_weights
        state: FloatArray = np.zeros(states.shape[::2])
        for t in range(len(inputs)):
            state = states[:, t] = self.step(state, states[:, t])
        return states


def largest_eigenvalue(matrix: FloatArray) -> float:
    """The spectral radius to rounding, several times as fast as a full or an Arnoldi solve.

    A random matrix's outer eigenvalues crowd on a circle. A high power pulls them apart, and a few
    vectors iterated with it span the outermost.
    """
    if len(matrix) > _FULL_SOLVE_SIZE:
        # By the circular law this brings the radius near 1, so that its powers stay finite.
        scale = np.sqrt(len(matrix)) / max(np.linalg.norm(matrix), 1e-300)
        power = np.linalg.matrix_power(scale * matrix, _MATRIX_POWER)
        basis = matrix[:, :_SUBSPACE_SIZE]
        for iteration in range(_MAX_ITERATIONS):
            basis = np.linalg.qr(power @ (power @ (power @ (power @ basis))))[0]
            if iteration >= _MIN_ITERATIONS and iteration % 2 == 0:
                image = matrix @ basis
                values, vectors = np.linalg.eig(basis.T @ image)
                top = np.abs(values).argmax()
                error = np.linalg.norm((image - values[top] * basis) @ vectors[:, top])
                if error < _EIGEN_TOLERANCE * abs(values[top]):
                    return float(abs(values[top]))
    return float(np.abs(np.linalg.eigvals(matrix)).max())
