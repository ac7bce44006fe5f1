"""The outputs that show what the optimiser believes, and whether to trust it."""

import casadi as ca

from dcee_fmu.blocks.algebra import column
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts
from dcee_fmu.kinds.knobs.settings import KNOBS
from fmu_sources.declaration import Variable

# Where several hold, the first is shown.
WARNINGS = ("none", "slow_response", "erratic_reward", "no_clear_peak", "optimum_beyond_limit")


class Report(KnobPart):
    # fmt: off
    ITERATIONS = Variable(13, "iterations", "output", 0, "",
                          "Gauss-Newton iterations of the last sample")

    def __init__(self, parts: KnobParts) -> None:
        super().__init__(parts)
        declare, problem = self.variable, parts.problem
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
        self.iterations = declare(self.ITERATIONS)
        self.signs = self.stored(
            "report_signs", len(WARNINGS) - 1, "",
            "The share of recent ticks in which each warning's sign showed")
    # fmt: on

    @kernel
    def show_ignorance(self, new: Update) -> None:
        """The optimum may be anywhere within the limits."""
        settings = self.parts.settings
        new.mean, new.std = settings.in_units(0), settings.half_range / 3**0.5

    @kernel
    def show_sample(self, new: Update) -> None:
        new.iterations = 0

    @kernel
    def show_estimate(self, new: Update, mean: ca.SX, std: ca.SX) -> None:
        settings = self.parts.settings
        new.mean = settings.in_units(settings.scatter(mean))
        new.std = settings.half_range * settings.scatter(std)

    @kernel
    def watch(self, new: Update, is_unclear: ca.SX | int, is_limited: ca.SX | int) -> None:
        """A warning comes once its sign has lasted, and goes once it has stayed away."""
        parts = self.parts
        is_slow = parts.motion.response - 1 > tuning.SLOW * ca.fmax(2, parts.settings.response)
        is_erratic = parts.changes.alarms > tuning.ERRATIC_ALARMS
        shown = ca.vertcat(is_slow * ca.logic_not(is_unclear), is_erratic, is_unclear, is_limited)
        signs = self.signs + (shown - self.signs) / (
            ca.DM(tuning.WARNING_TIMES) * parts.motion.period
        )
        warning = ca.SX(0)
        for number in range(len(WARNINGS) - 1, 0, -1):
            needed = ca.if_else(self.warning == number, 0.5, 0.7)
            warning = ca.if_else(signs[number - 1] > needed, number, warning)
        new.signs, new.warning = signs, warning
