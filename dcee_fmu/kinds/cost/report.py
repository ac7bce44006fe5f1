"""The outputs that show what the controller has learnt, and how it fares."""

import casadi as ca

from dcee_fmu.blocks.algebra import column
from dcee_fmu.blocks.dual import Moments
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.optimum import Optimum
from dcee_fmu.kinds.cost.part import UNEXPLAINED, CostPart, Setup
from dcee_fmu.kinds.cost.ports import SHOWN, WARNING
from dcee_fmu.problem.ports import MEASUREMENTS
from fmu_sources.declaration import Variable

WARNINGS = (
    "none",
    *("missing_signal", "frozen_signal", "unexplained_signal"),
    *("missing_disturbance", "frozen_disturbance", "unexplained_disturbance"),
    "optimum_beyond_limit",
)


def last_fault(of_readings: list[ca.SX], of_disturbances: list[ca.SX]) -> ca.SX:
    """The number of its warning, or 0."""
    warning = ca.SX(0)
    for first, faults in ((0, of_readings), (UNEXPLAINED, of_disturbances)):
        for fault in faults:
            warning = ca.if_else(fault > 0, first + fault, warning)
    return warning


class Report(CostPart):
    # fmt: off
    def __init__(self, setup: Setup, optimum: Optimum) -> None:
        super().__init__(setup)
        self.optimum = optimum
        problem, output = self.problem, self.problem.outputs[0]
        self.mean = self.variable(
            Variable(MEASUREMENTS + 4, "optimum_mean", "output", 0.0, output.unit,
                     f"Estimate of the best {output.name}"))
        self.std = self.variable(
            Variable(MEASUREMENTS + 5, "optimum_std", "output", 0.0, output.unit,
                     f"Standard deviation of the best {output.name} over the ensemble"))
        names = [
            f"{kind} is {' or '.join(signal.name for signal in signals)}"
            for kind, signals in (("signal", problem.readings),
                                  ("disturbance", problem.disturbances)) if signals]
        self.warning = self.variable(
            Variable(WARNING, "warning", "output", 0, "",
                     "What to look into" + f" ({', '.join(names)})" * bool(names),
                     choices=WARNINGS))
        self.shown = column(
            self.variable(Variable(SHOWN + k, s.name, "output", 0.0, s.unit, s.description))
            for k, s in enumerate(problem.shown))
    # fmt: on

    @kernel
    def start(self, new: Update) -> None:
        new.mean, new.std = self.optimum.base, self.span / 12**0.5

    @kernel
    def show_warning(self, new: Update, fault: ca.SX) -> None:
        """`fault` is from `last_fault`."""
        peak, ports, (low, high) = self.optimum.base, self.ports, self.optimum.search_range
        is_beyond = (peak < (ports.output_min + 3 * low) / 4) + (
            peak > (ports.output_max + 3 * high) / 4
        )
        new.warning = ca.if_else(
            fault > 0, fault, is_beyond * WARNINGS.index("optimum_beyond_limit")
        )

    @kernel
    def show_learnt(self, new: Update, model: LearntModel, output: ca.SX) -> None:
        new.shown = self.problem.steady(**model.arguments(output, "average")).shown

    @kernel
    def show_ensemble(self, new: Update, moments: Moments) -> None:
        new.mean, new.std = moments.mean, moments.deviation
