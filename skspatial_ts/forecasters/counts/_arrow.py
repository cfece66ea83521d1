"""A symmetric block-arrow matrix: regions meet only through the shared coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import FloatArray


@dataclass(frozen=True, eq=False)
class Arrow:
    """Solving and inverting take time in proportion to the regions, by the Schur complement."""

    shared: FloatArray  # (p, p)
    cross: FloatArray  # (regions, q, p)
    regional: FloatArray  # (regions, q, q)

    def plus_diagonal(self, shared: FloatArray, regional: FloatArray) -> "Arrow":
        """Add (p,) and (regions, q) or (q,)."""
        own = regional[..., None] * np.eye(self.regional.shape[1])
        return Arrow(self.shared + np.diag(shared), self.cross, self.regional + own)

    def solve(self, shared: FloatArray, regional: FloatArray) -> tuple[FloatArray, FloatArray]:
        first = self.shared_inverse @ (shared - np.einsum("rqp,rq->p", self._gain, regional))
        return first, np.einsum("rqs,rs->rq", self._inverse, regional) - self._gain @ first

    @cached_property
    def shared_inverse(self) -> FloatArray:
        """The shared block of the whole inverse."""
        return np.linalg.inv(self.shared - np.tensordot(self.cross, self._gain, ((0, 1), (0, 1))))

    def regional_variances(self) -> FloatArray:
        """(regions, q): the rest of the inverse's diagonal."""
        through_shared = np.sum(self._gain @ self.shared_inverse * self._gain, axis=-1)
        return np.einsum("rqq->rq", self._inverse) + through_shared

    @cached_property
    def _inverse(self) -> FloatArray:
        return 1 / self.regional if self.regional.shape[1] == 1 else np.linalg.inv(self.regional)

    @cached_property
    def _gain(self) -> FloatArray:
        return self._inverse @ self.cross
