"""The belief about the unknowns before any data."""

import casadi as ca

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
        self.holding_variance = self.scratch(1, "input2", "Of the input that holds the output")

    @kernel
    def prepare(self, new: Update) -> None:
        """The holding input is that in the middle of the limits, with no disturbance."""
        problem, parameters = self.problem, self.ports.parameters
        mean, std, low, high = ca.horzsplit(problem.model(p=parameters).prior)
        new.mean, new.std, new.low, new.high = mean, std, (low - mean) / std, (high - mean) / std
        theta = ca.SX.sym("theta", mean.numel())
        holding = problem.holding_input(y=problem.output_limits.mean(), p=parameters, theta=theta)
        slopes = ca.substitute(ca.gradient(holding, theta), theta, mean)
        new.holding_variance = ca.sumsqr(slopes * std)
