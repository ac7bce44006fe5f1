"""The paper's estimator: an ensemble of gradient descents, each with a rate of its own."""

from collections.abc import Callable

import casadi as ca
import numpy as np

from dcee_fmu.blocks.algebra import lower_triangle, packed_size
from dcee_fmu.blocks.ensemble import Ensemble
from dcee_fmu.blocks.kalman import cholesky
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.engine.statements import when
from dcee_fmu.kinds.reward.estimators.base import Estimator, Learning
from dcee_fmu.kinds.reward.part import Setup
from dcee_fmu.kinds.reward.sensing import Sensing
from dcee_fmu.problem.ports import HUGE
from fmu_sources.declaration import Variable


class GradientEstimator(Estimator):
    name = "gradient"

    def __init__(
        self, setup: Setup, sensing: Sensing, learning: Learning, ensemble: Ensemble
    ) -> None:
        super().__init__(setup, sensing, learning, ensemble)
        size, members = self.landscape.size, self.ensemble.members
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
        ensemble = self.ensemble
        self._count_off()
        ensemble.set_rates(self.learning_rate * (0.5 + self.number / (ensemble.count - 1)))

    def learn(self, after_jump: Callable[[], None]) -> None:
        with when(ca.logic_not(self.learning.is_informed)):
            self._factorise_prior()
            self._draw_members()
            self.learning.begin()
        self._descend()

    def populate(self) -> None:
        self._add_up()
        centre = self.total / self.ensemble.count
        self.ensemble.set_members(centre, self._if_member(self.theta - centre))

    def predicted_gain(self, output: ca.SX) -> ca.SX:
        return self._declared(self.landscape.basis(output))

    def _declared(self, basis: ca.SX) -> ca.SX:
        """Without the constant term that is added for the default estimator."""
        land = self.landscape
        return ca.vertcat(basis[: land.declared_size], ca.DM.zeros(land.size - land.declared_size))

    def _if_member(self, value: ca.SX) -> ca.SX:
        return ca.if_else(self.number < self.ensemble.count, value, 0)

    @kernel
    def _count_off(self, new: Update) -> None:
        members = self.ensemble.members
        new.number = members.each(np.arange(members.width, dtype=float))

    @kernel
    def _factorise_prior(self, new: Update) -> None:
        land, y = self.landscape, self.observer.output
        mean, factor = land.prior(y)
        miss = self.ports.reward - land.reward(mean, y)
        new.first_mean = mean + self._declared(ca.SX(land.level)) * miss
        new.first_factor = cholesky(factor @ factor.T)

    @kernel
    def _draw_members(self, new: Update) -> None:
        deviation = lower_triangle(self.first_factor) @ self.ensemble.unit_draw
        new.theta = self._if_member(self.first_mean + deviation)

    @kernel
    def _descend(self, new: Update) -> None:
        """The paper's online update: theta_i -= eta_i psi(y) (R(theta_i, y) - measured reward)."""
        y = self.observer.output
        error = self.landscape.reward(self.theta, y) - self.ports.reward
        step = self.predicted_gain(y) * (self.ensemble.rate * error)
        new.theta = self._if_member(self.theta - step)

    @kernel
    def _add_up(self, new: Update) -> None:
        new.total = self.ensemble.members.total(self.theta)
