"""The problem's model as it has been learnt, put together from the filters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import casadi as ca

from dcee_fmu.blocks.algebra import column
from dcee_fmu.kinds.cost.prior import Prior


class Filter(Protocol):
    rows: list[int]  # of theta, which it learns
    unknowns: ca.SX  # each as (theta - mean) / std

    @property
    def unknown_covariance(self) -> ca.SX: ...


@dataclass(frozen=True, eq=False)
class LearntModel:
    prior: Prior
    filters: Sequence[Filter]
    disturbances: Sequence[object]

    @property
    def theta(self) -> ca.SX:
        theta = ca.SX(self.prior.mean)
        for part in self.filters:
            theta[part.rows] += self.prior.std[part.rows] * part.unknowns
        return theta

    def arguments(
        self, y: ca.SX, view: Literal["value", "smooth", "coarse", "average"]
    ) -> dict[str, ca.SX]:
        """For the problem's `model`, with that view of each disturbance."""
        d = column(getattr(part, view) for part in self.disturbances)
        return {"y": y, "d": d, "p": self.prior.ports.parameters, "theta": self.theta}
