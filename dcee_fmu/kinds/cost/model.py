"""The problem's model as it has been learnt, put together from the filters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import casadi as ca

from dcee_fmu.blocks.algebra import column, pick
from dcee_fmu.kinds.cost.filter import Filter
from dcee_fmu.kinds.cost.prior import Prior


@dataclass(frozen=True, eq=False)
class LearntModel:
    prior: Prior
    filters: Sequence[Filter]
    disturbances: Sequence[object]
    choice: ca.SX  # between the problem's two forms, if it has them

    @property
    def theta(self) -> ca.SX:
        theta = ca.SX(self.prior.mean)
        for part in (part for part in self.filters if part.rows):
            theta[part.rows] += pick(self.prior.std, part.rows) * part.unknowns
        return theta

    def arguments(
        self, y: ca.SX, view: Literal["value", "recent", "smooth", "coarse", "average"]
    ) -> dict[str, ca.SX]:
        """For the problem's `model`, with that view of each disturbance."""
        d = column(getattr(part, view) for part in self.disturbances)
        parameters = self.prior.ports.parameters
        return {"y": y, "d": d, "p": parameters, "theta": self.theta, "form": self.choice}
