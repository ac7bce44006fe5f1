"""The belief about the unknowns before any data."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.blocks.kalman import gauss_markov
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.part import CostPart, Setup


class Prior(CostPart):
    """Filters hold each unknown as (theta - mean) / std, so their own prior is N(0, 1)."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        count = len(self.problem.unknowns)
        self.mean = self.scratch(count, "theta", "The unknowns before any data")
        self.std = self.scratch(count, "theta", "Their deviations")
        self.low = self.scratch(count, "std", "Their lower limits")
        self.high = self.scratch(count, "std", "Their upper limits")
        self.fading = self.scratch(count, "", "The share of each that a sample replaces")

    @kernel
    def prepare(self, new: Update) -> None:
        problem = self.problem
        mean, std, low, high = ca.horzsplit(problem.model(p=self.ports.parameters).prior)
        new.mean, new.std, new.low, new.high = mean, std, (low - mean) / std, (high - mean) / std
        new.fading = self.dt / (self.dt + ca.DM([unknown.value for unknown in problem.unknowns]))

    def inflated(self, covariance: ca.SX, rows: list[int]) -> ca.SX:
        """For a plant that may have been changed."""
        problem = self.problem
        is_lasting = [
            problem.unknowns[row].value >= self.tuning.lasting_time * self.horizon for row in rows
        ]
        return gauss_markov(covariance, self.tuning.renewed_share * ca.DM(is_lasting), 1)

    def within_limits(self, unknowns: ca.SX, rows: list[int]) -> ca.SX:
        return clip(unknowns, self.low[rows], self.high[rows])
