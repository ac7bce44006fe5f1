"""Gamma from the learnt models, and how it depends on what is still unknown.

As in the paper's case study, the models are reduced at a steady state. Four numbers for each filter
then tell two members apart: what it measures there and the slope of that in y, which the next
samples show, and its shares of the steady cost's slope and curvature, which place the optimum.
"""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, packed_size
from dcee_fmu.blocks.kalman import cholesky
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.part import CostPart, Setup

REDUCED = 4


class Optimum(CostPart):
    def __init__(self, setup: Setup, model: LearntModel, observer: Observer) -> None:
        super().__init__(setup)
        self.model, self.observer = model, observer
        self.age = self.stored("optimum_age", 1, "s", "Time since the last reduction")
        self.peak = self.stored(
            "optimum_peak", 1, "output", "Gamma of the mean, by a Newton step in each reduction"
        )
        self.base = self.stored("optimum_base", 1, "output", "The same, smoothed")
        self.anchor = self.stored(
            "optimum_anchor", 1, "output", "Where what the filters measure was reduced"
        )
        self.factor = self.stored(
            "optimum_factor",
            len(self.model.filters) * packed_size(REDUCED),
            "mixed",
            "For each filter's four, L of L L'",
        )
        self.factors = ca.vertsplit(self.factor, packed_size(REDUCED))
        self.is_due = self.age >= self.tuning.reduction_interval * self.horizon

    @property
    def search_range(self) -> list[ca.SX]:
        """It never crosses 0, where a cost is apt to have a pole."""
        ports = self.ports
        return [
            limit + side * ca.fmin(self.tuning.overhang * self.span, ca.fabs(limit) / 2)
            for side, limit in ((-1, ports.output_min), (1, ports.output_max))
        ]

    def _derivatives(self) -> tuple[ca.SX, ca.SX]:
        cost = self.problem.steady(**self.model.arguments(self.peak, "average")).cost
        slope = ca.jacobian(cost, self.peak)
        return slope, ca.jacobian(slope, self.peak)

    def _floored(self, slope: ca.SX, curvature: ca.SX) -> ca.SX:
        """A curvature with which Newton's step goes downhill, and not too far."""
        return ca.fmax(ca.fabs(slope) / (self.tuning.newton_reach * self.span) + 1e-200, curvature)

    def start(self) -> None:
        self._begin()
        for _ in range(12):
            self.reduce()
        self._settle()

    @kernel
    def _begin(self, new: Update) -> None:
        new.peak = (self.ports.output_min + self.ports.output_max) / 2

    @kernel
    def _settle(self, new: Update) -> None:
        new.base, new.age = self.peak, self.horizon

    @kernel
    def advance(self, new: Update) -> None:
        new.age, new.base = (
            self.age + self.dt,
            self.smoothed(self.base, self.peak, self.tuning.optimum_lag),
        )

    @kernel
    def reduce(self, new: Update) -> None:
        """peak <- peak - J'/J'' / 2, and L L' = A P A' for the four numbers' slopes A in xi."""
        y = self.observer.output
        slope, curvature = self._derivatives()
        scale = 1 / self._floored(slope, curvature)
        steady = self.model.arguments(y, "average")
        seen = ca.vertcat(
            self.problem.holding_input(**steady), self.problem.steady(**steady).readings
        )
        factors = []
        for part, level in zip(self.model.filters, ca.vertsplit(seen), strict=True):
            numbers = ca.vertcat(level, ca.jacobian(level, y), slope, curvature)
            slopes = ca.diag(ca.vertcat(1, 1, scale, scale)) @ ca.jacobian(numbers, part.unknowns)
            factors.append(cholesky(ca.densify(slopes @ part.unknown_covariance @ slopes.T), 1e-10))
        new.peak = clip(self.peak - self.tuning.newton_share * slope * scale, *self.search_range)
        new.factor, new.anchor, new.age = ca.vcat(factors), y, 0
