"""The outputs that show what the controller has learnt, and how it fares."""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import Number, clip, column
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.optimum import Optimum
from dcee_fmu.kinds.cost.part import UNEXPLAINED, CostPart, Setup
from dcee_fmu.kinds.cost.ports import ADDED_SHOWN, SHOWN, WARNING
from dcee_fmu.problem.ports import MEASUREMENTS
from fmu_sources.declaration import Variable

WARNINGS = (
    "none",
    *("missing_signal", "frozen_signal", "unexplained_signal"),
    *("missing_disturbance", "frozen_disturbance", "unexplained_disturbance"),
    "optimum_beyond_limit",
    *("overruled", "missing_applied_input", "step_too_long", "limit_dropped"),
    *("arrives_late", "energy_short", "uncertain_optimum", "implausible_unknown"),
    "goal_not_reached",
)


class Sign(NamedTuple):
    """Its warning is raised once it has held for `time`, net of the time that it has not."""

    warning: str
    holds: ca.SX
    time: Number


def last_fault(of_readings: list[ca.SX], of_disturbances: list[ca.SX]) -> ca.SX:
    """The number of its warning, or 0."""
    warning = ca.SX(0)
    for first, faults in ((0, of_readings), (UNEXPLAINED, of_disturbances)):
        for fault in faults:
            warning = ca.if_else(fault > 0, first + fault, warning)
    return warning


class Report(CostPart):
    # fmt: off
    def __init__(self, setup: Setup, optimum: Optimum, signs: list[Sign]) -> None:
        """Of several `signs` that hold, the first is shown."""
        super().__init__(setup)
        self.optimum, self.signs = optimum, signs
        problem, output = self.problem, self.problem.outputs[0]
        self.mean = self.variable(
            Variable(MEASUREMENTS + 4, "optimum_mean", "output", 0.0, output.unit,
                     f"Estimate of the best {output.name}"))
        self.std = self.variable(
            Variable(MEASUREMENTS + 5, "optimum_std", "output", 0.0, output.unit,
                     f"Standard deviation of the estimate of the best {output.name}"))
        names = [
            f"{kind} is {' or '.join(signal.name for signal in signals)}"
            for kind, signals in (("signal", problem.readings),
                                  ("disturbance", problem.disturbances)) if signals]
        self.warning = self.variable(
            Variable(WARNING, "warning", "output", 0, "",
                     "What to look into" + f" ({', '.join(names)})" * bool(names),
                     choices=WARNINGS))
        released = len(problem.shown) - problem.added
        references = [*range(SHOWN, SHOWN + released), *range(ADDED_SHOWN, ADDED_SHOWN + 8)]
        self.shown = column(
            self.variable(Variable(at, s.name, "output", 0.0, s.unit, s.description))
            for at, s in zip(references, problem.shown, strict=False))
        self.evidence = self.stored("report_evidence", len(signs), "s", "For each sign")
    # fmt: on

    @kernel
    def show_optimum(self, new: Update) -> None:
        new.mean, new.std = self.optimum.base, ca.sqrt(self.optimum.variance)

    @kernel
    def show_warning(self, new: Update, fault: ca.SX) -> None:
        """`fault` is from `last_fault`, and comes before any sign. A warning clears quickly."""
        dt, warning, evidence = self.ports.sample_time, ca.SX(0), list[ca.SX]()
        margin = self.tuning.fault_time * self.horizon
        for sign, before in reversed(list(zip(self.signs, self.evidence.nonzeros(), strict=True))):
            now = clip(before + ca.if_else(sign.holds, dt, -dt), 0, sign.time + margin)
            warning = ca.if_else(now > sign.time, WARNINGS.index(sign.warning), warning)
            evidence.insert(0, now)
        new.evidence, new.warning = ca.vcat(evidence), ca.if_else(fault > 0, fault, warning)

    @kernel
    def show_learnt(self, new: Update, model: LearntModel, output: ca.SX) -> None:
        new.shown = self.problem.steady(**model.arguments(output, "average")).shown
