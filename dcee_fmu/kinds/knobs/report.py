"""The outputs that show what the optimiser believes, and whether to trust it."""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import Number, column
from dcee_fmu.blocks.ports import ADDED, giving_way
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs.part import KnobPart, Setup
from dcee_fmu.kinds.knobs.settings import KNOBS
from fmu_sources.declaration import Variable

WARNINGS = (
    *("none", "slow_response", "erratic_reward", "no_clear_peak", "optimum_beyond_limit"),
    *("missing_signal", "frozen_signal", "infeasible", "harmful_move", "step_too_long"),
)
REWARD = 1  # as a warning's subject; the knobs, the conditions and the constraints follow


class Signs(NamedTuple):
    """The subject that shows each, or 0. Where several have lasted, the first is the warning."""

    infeasible: Number = 0
    slow_response: Number = 0
    erratic_reward: Number = 0
    no_clear_peak: Number = 0
    harmful_move: Number = 0
    optimum_beyond_limit: Number = 0


_WAITS = Signs(2, 3, 3, 4, 1, 1)  # times the patience, over which each is averaged


class Faults(NamedTuple):
    """The same for warnings that are shown at once, and before those."""

    missing_signal: ca.SX
    frozen_signal: ca.SX
    harmful_move: ca.SX
    step_too_long: ca.SX


def first_of(flags: ca.SX, subject: int) -> ca.SX:
    """The first flag's subject, counted from this one, or 0."""
    found = ca.SX(0)
    for row in reversed(range(flags.numel())):
        found = ca.if_else(flags[row], subject + row, found)
    return found


class Report(KnobPart):
    # fmt: off
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        declare, problem = self.variable, self.settings.problem
        self.mean, self.std = (
            column(
                declare(Variable(KNOBS + offset + 10 * k, name, "output", 0.0, s.unit,
                                 f"{meaning} the best {s.name}"))
                for k, (s, name) in enumerate(
                    zip(problem.inputs, problem.estimate_names(kind), strict=True))
            )
            for offset, kind, meaning in ((1, "mean", "Estimate of"),
                                          (2, "std", "Standard deviation of"))
        )
        self.warning = declare(
            Variable(11, "warning", "output", 0, "", "Why the estimate may be poor",
                     choices=WARNINGS))
        signals = *problem.inputs, *problem.disturbances, *problem.constraints
        names = (signal.name + "_" * (signal.name == "none") for signal in signals)
        self.subject = declare(giving_way(
            Variable(ADDED, "warning_subject", "output", 0, "", "What the warning is about",
                     choices=("none", "reward", *names)), problem.names))
        signs = len(Signs._fields)
        self.shares = self.stored("report_shares", signs, "", "Of recent ticks with each sign")
        self.subjects = self.stored("report_subjects", signs, "", "The last to show each")
    # fmt: on

    @kernel
    def show_ignorance(self, new: Update) -> None:
        """The optimum may be anywhere within the limits."""
        new.mean, new.std = self.settings.middle, self.settings.half_range / 3**0.5

    @kernel
    def show_estimate(self, new: Update, mean: ca.SX, std: ca.SX) -> None:
        new.mean, new.std = self.settings.in_units(mean), self.settings.half_range * std

    @kernel
    def watch(self, new: Update, signs: Signs) -> None:
        shown = column(map(ca.SX, signs))
        new.shares = self.smoothed(self.shares, shown > 0, ca.DM(_WAITS) * self.tuning.patience)
        new.subjects = ca.if_else(shown > 0, shown, self.subjects)

    @kernel
    def warn(self, new: Update, faults: Faults) -> None:
        """A warning comes once its sign has lasted, and goes once it has stayed away."""
        ranked = [*zip(map(WARNINGS.index, Faults._fields), faults, strict=True)]
        for row, code in enumerate(map(WARNINGS.index, Signs._fields)):
            needed = ca.if_else(self.warning == code, 0.5, 0.7)
            ranked.append((code, (self.shares[row] > needed) * self.subjects[row]))
        shown = ca.SX.zeros(2)
        for code, subject in reversed(ranked):
            shown = ca.if_else(subject > 0, ca.vertcat(code, subject), shown)
        new.warning, new.subject = shown[0], shown[1]
