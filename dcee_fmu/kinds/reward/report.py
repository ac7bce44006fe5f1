"""The outputs that show what the controller believes."""

import casadi as ca

from dcee_fmu.blocks.algebra import column
from dcee_fmu.blocks.dual import Moments
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.part import RewardPart, Setup
from dcee_fmu.problem.definition import Problem
from dcee_fmu.problem.ports import MEASUREMENTS
from fmu_sources.declaration import Variable


def _squared_unit(problem: Problem) -> str:
    units = {signal.unit for signal in problem.outputs}
    unit = units.pop() if len(units) == 1 else ""
    return {"": "", "m/s": "m2/s2"}.get(unit, f"{unit}2" if unit.isalpha() else f"({unit})2")


class Report(RewardPart):
    # fmt: off
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        squared = _squared_unit(self.problem)
        self.mean = self._estimates(4, "mean", "Estimate of the best {}")
        self.std = self._estimates(5, "std", "Standard deviation of the estimate of the best {}")
        self.exploitation = self.variable(
            Variable(10, "exploitation", "output", 0.0, squared,
                     "Squared distance of the predicted output from the estimated optimum"))
        self.exploration = self.variable(
            Variable(11, "exploration", "output", 0.0, squared,
                     "Predicted variance of the optimum"))
        self.usual = self.stored(
            "report_usual", self.mean.numel(), "output", "Running mean of the estimate")
        self.age = self.stored("report_age", 1, "", "Samples in it, since the last jump")

    def _estimates(self, offset: int, kind: str, description: str) -> ca.SX:
        problem = self.problem
        return column(
            self.variable(Variable(MEASUREMENTS + 10 * row + offset, name, "output", 0.0,
                                   signal.unit, description.format(signal.name)))
            for row, signal, name in zip(
                problem.output_rows, problem.outputs, problem.estimate_names(kind), strict=True)
        )
    # fmt: on

    @kernel
    def start(self, new: Update) -> None:
        """Before any sample, the optimum may be anywhere within the limits."""
        low, high = self.ports.output_min, self.ports.output_max
        new.mean, new.std = (low + high) / 2, (high - low) / 12**0.5

    @kernel
    def restart(self, new: Update) -> None:
        new.age = 0

    @kernel
    def show_ensemble(self, new: Update, moments: Moments, output: ca.SX, share: ca.SX) -> None:
        """The two terms of the paper's objective D, and the members' optima.

        The members all share the basis, so they miss its error. That grows as the optimum moves
        away from where it was learnt, by `share` of the way.
        """
        step = self.ports.sample_time / self.problem.horizon
        rate = ca.fmax(
            4 / (self.age + 4), step / self.tuning.long_time
        )  # at first, the last quarter
        new.usual, new.age = self.usual + rate * (moments.mean - self.usual), self.age + 1
        far = share * (1 - rate) * (moments.mean - self.usual)
        new.mean, new.std = moments.mean, ca.sqrt(moments.deviation**2 + far**2)
        new.exploitation = ca.sumsqr(moments.weights * (output - moments.mean))
        new.exploration = ca.sum1(moments.variance)

    @kernel
    def show_estimate(self, new: Update, optimum: ca.SX) -> None:
        new.mean = optimum
