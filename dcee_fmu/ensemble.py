"""The loops over members; fmu_sources/controller/ensemble.h does the same, in the same order."""

import math

import numpy as np

from dcee_fmu.kernels import Kernels
from dcee_fmu.machine import Machine, bind
from fmu_sources.noise import normal

LANES = 2


def _total(terms: np.ndarray) -> np.ndarray:
    """A sum over the first axis, strictly in order."""
    return np.add.accumulate(terms)[-1]


def whitened_draw(seed: float, size: int, count: int) -> np.ndarray:
    """A row for each member. They come in mirrored pairs, and their covariance is exactly 1."""
    pairs, rows = count // 2, []  # type: ignore[var-annotated]
    for stream in range(size):
        draw = np.array([normal(seed, stream, index) for index in range(pairs)])
        for earlier in rows:
            draw -= 2.0 * _total(draw * earlier) / count * earlier
        rows.append(draw * math.sqrt(count / (2.0 * _total(draw * draw))))
    half = np.column_stack(rows)
    return np.vstack([half, -half, np.zeros((count % 2, size))])


class Ensemble:
    def __init__(self, kernels: Kernels, machine: Machine, members: np.ndarray) -> None:
        count, size = int(machine[".ensemble_size"]), kernels.deviation.numel()
        padded = math.ceil(count / LANES) * LANES
        self._work, self._members = machine.arrays, members.reshape(size, -1)[:, :count].T
        self._draw = whitened_draw(machine[".seed"], size, count)
        self._factor, self._lower_triangle = np.zeros((size, size)), np.tril_indices(size)
        deviations, rates = np.zeros((padded, size)), np.ones(padded)
        if machine[".estimator"]:
            rates[:] = machine[".learning_rate"] * (0.5 + np.arange(padded) / (count - 1.0))
        self.deviations, self.rates = deviations[:count], rates[:count]
        self._terms = np.zeros((padded // LANES, LANES, kernels.member.numel()))
        for_each = kernels.member_function.map(padded, [True, False, False], [False])
        self._evaluate = bind(for_each, [machine.data, deviations, rates], self._terms)

    def spread(self) -> None:
        """Deviations with the covariance whose packed Cholesky factor is `factor`."""
        self._factor[self._lower_triangle] = self._work["factor"]
        self.deviations[:] = _total(self._draw.T[:, :, None] * self._factor.T[:, None, :])

    def plant(self) -> None:
        self.spread()
        self._members[:] = self._work["centre"] + self.deviations

    def descend(self) -> None:
        """The paper's update: each member takes a gradient step on its own squared error."""
        errors = np.full(self.rates.size, -self._work["innovation"][0])
        for term, entries in zip(self._work["regressor"], self._members.T, strict=True):
            errors += term * entries
        self._members -= np.outer(self.rates * errors, self._work["gain"])

    def centre(self) -> None:
        self._work["centre"][:] = _total(self._members) / self.rates.size
        self.deviations[:] = self._members - self._work["centre"]

    def sum(self) -> None:
        self._evaluate()
        self._work["moments"][:] = _total(_total(self._terms))
