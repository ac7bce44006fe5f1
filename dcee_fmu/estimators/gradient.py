"""The paper's estimator: an ensemble of gradient descents, each with a rate of its own."""

import casadi as ca
import numpy as np

from dcee_fmu.algebra import factorise, lower_triangle, pack, packed_size
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.engine.statements import when
from dcee_fmu.estimators.base import Estimator
from dcee_fmu.parts import Parts
from dcee_fmu.sensing.ports import HUGE
from fmu_sources.declaration import Variable


class GradientEstimator(Estimator):
    name = "gradient"

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        size, members = parts.landscape.size, parts.ensemble.members
        self.learning_rate = self.variable(
            Variable(40, "learning_rate", "parameter", 0.1, "",
                     "Gradient estimator: the members' mean learning rate", 0.0, HUGE)
        )  # fmt: skip
        self.theta = self.stored("members", size, "theta", "A member's guess", lanes=members)
        self.number = self.scratch(1, "", "A member's number, from 0", lanes=members)
        self.first_mean = self.scratch(size, "theta", "The prior, at the first sample's level")
        self.first_factor = self.scratch(packed_size(size), "theta", "Its Cholesky factor, packed")
        self.total = self.scratch(size, "theta", "The sum of the members")

    def prepare(self) -> None:
        ensemble = self.parts.ensemble
        self._count_off()
        ensemble.set_rates(self.learning_rate * (0.5 + self.number / (ensemble.count - 1)))

    def learn(self) -> None:
        with when(ca.logic_not(self.parts.learning.is_informed)):
            self._factorise_prior()
            self._draw_members()
            self.parts.learning.begin()
        self._descend()

    def populate(self) -> None:
        self._add_up()
        centre = self.total / self.parts.ensemble.count
        self.parts.ensemble.set_members(centre, self._if_member(self.theta - centre))

    def predicted_gain(self, output: ca.SX) -> ca.SX:
        return self._declared(self.parts.landscape.basis(output))

    def _declared(self, basis: ca.SX) -> ca.SX:
        """Without the constant term that is added for the default estimator."""
        land = self.parts.landscape
        return ca.vertcat(basis[: land.declared_size], ca.DM.zeros(land.size - land.declared_size))

    def _if_member(self, value: ca.SX) -> ca.SX:
        return ca.if_else(self.number < self.parts.ensemble.count, value, 0)

    @kernel
    def _count_off(self, new: Update) -> None:
        members = self.parts.ensemble.members
        new.number = members.each(np.arange(members.width, dtype=float))

    @kernel
    def _factorise_prior(self, new: Update) -> None:
        land, y = self.parts.landscape, self.parts.observer.output
        mean, factor = land.prior(y)
        lower, pivots = factorise(factor @ factor.T, lambda pivot, _: ca.fmax(1e-200, pivot))
        miss = self.parts.reward.value - land.reward(mean, y)
        new.first_mean = mean + self._declared(ca.SX(land.level)) * miss
        new.first_factor = pack(lower @ ca.diag(ca.sqrt(pivots)))

    @kernel
    def _draw_members(self, new: Update) -> None:
        deviation = lower_triangle(self.first_factor) @ self.parts.ensemble.unit_draw
        new.theta = self._if_member(self.first_mean + deviation)

    @kernel
    def _descend(self, new: Update) -> None:
        """The paper's online update: theta_i -= eta_i psi(y) (R(theta_i, y) - measured reward)."""
        parts, y = self.parts, self.parts.observer.output
        error = parts.landscape.reward(self.theta, y) - parts.reward.value
        step = self.predicted_gain(y) * (parts.ensemble.rate * error)
        new.theta = self._if_member(self.theta - step)

    @kernel
    def _add_up(self, new: Update) -> None:
        new.total = self.parts.ensemble.members.total(self.theta)
