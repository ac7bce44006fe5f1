"""The outputs that show what the controller believes, and how it fares."""

import casadi as ca

from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.estimators.kalman import tuning
from dcee_fmu.parts import Component, Parts
from dcee_fmu.problem.definition import Problem
from dcee_fmu.sensing.ports import MEASUREMENTS, column
from fmu_sources.declaration import Variable

STATUSES = ("ok", "bad_measurement", "bad_reward", "solve_failed")
OK, BAD_MEASUREMENT, BAD_REWARD, SOLVE_FAILED = range(len(STATUSES))


def estimate_names(problem: Problem, kind: str) -> list[str]:
    """The outputs that show the optimum's "mean" or "std"."""
    if len(problem.outputs) == 1:
        return [f"optimum_{kind}"]
    return [f"{signal.name}_optimum_{kind}" for signal in problem.outputs]


def _squared_unit(problem: Problem) -> str:
    units = {signal.unit for signal in problem.outputs}
    unit = units.pop() if len(units) == 1 else ""
    return {"": "", "m/s": "m2/s2"}.get(unit, f"{unit}2" if unit.isalpha() else f"({unit})2")


class Report(Component):
    # fmt: off
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        squared = _squared_unit(parts.problem)
        self.mean = self._estimates(4, "mean", "Estimate of the best {}")
        self.std = self._estimates(5, "std", "Standard deviation of the estimate of the best {}")
        self.exploitation = self.variable(
            Variable(10, "exploitation", "output", 0.0, squared,
                     "Squared distance of the predicted output from the estimated optimum"))
        self.exploration = self.variable(
            Variable(11, "exploration", "output", 0.0, squared,
                     "Predicted variance of the optimum"))
        self.status = self.variable(
            Variable(13, "status", "output", 0, "", "State of the last sample", choices=STATUSES))
        self.updates = self.variable(
            Variable(14, "updates", "output", 0, "", "Samples taken so far, modulo 2^31"))
        self.usual = self.stored("report_usual", self.mean.numel(), "output", "Running mean of the estimate")
        self.age = self.stored("report_age", 1, "", "Samples in it, since the last jump")

    def _estimates(self, offset: int, kind: str, description: str) -> ca.SX:
        problem = self.parts.problem
        return column(
            self.variable(Variable(MEASUREMENTS + 10 * row + offset, name, "output", 0.0,
                                   signal.unit, description.format(signal.name)))
            for row, signal, name in zip(
                problem.output_rows, problem.outputs, estimate_names(problem, kind), strict=True)
        )
    # fmt: on

    @kernel
    def start(self, new: Update) -> None:
        """Before any sample, the optimum may be anywhere within the limits."""
        low, high = self.parts.ports.output_min, self.parts.ports.output_max
        new.mean, new.std = (low + high) / 2, (high - low) / 12**0.5

    @kernel
    def restart(self, new: Update) -> None:
        new.age = 0

    @kernel
    def show_sample(self, new: Update) -> None:
        screening = self.parts.screening
        of_reward = ca.if_else(screening.is_reward_good, OK, BAD_REWARD)
        new.status = ca.if_else(screening.is_blind, BAD_MEASUREMENT, of_reward)
        new.updates = ca.if_else(self.updates < 2**31 - 1, self.updates + 1, 0)

    @kernel
    def show_failure(self, new: Update) -> None:
        new.status = SOLVE_FAILED

    @kernel
    def show_ensemble(self, new: Update) -> None:
        """The two terms of the paper's objective D, and the members' optima.

        The members all share the basis, so they miss its error. That grows as the optimum moves
        away from where it was learnt.
        """
        moments, weights = self.parts.objective.moments, self.parts.landscape.weights
        share = self.parts.estimators.value(lambda estimator: estimator.extrapolation)
        step = self.parts.ports.sample_time / self.parts.problem.horizon
        rate = ca.fmax(4 / (self.age + 4), step / tuning.LONG_TIME)  # at first, the last quarter
        new.usual, new.age = self.usual + rate * (moments.mean - self.usual), self.age + 1
        far = share * (1 - rate) * (moments.mean - self.usual)
        new.mean, new.std = moments.mean, ca.sqrt(moments.deviation**2 + far**2)
        new.exploitation = ca.sumsqr(weights * (self.parts.solver.prediction - moments.mean))
        new.exploration = ca.sum1(moments.variance)

    @kernel
    def show_estimate(self, new: Update, optimum: ca.SX) -> None:
        new.mean = optimum
