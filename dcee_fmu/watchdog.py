"""The `warning` output: says when the estimate should not be trusted, or cannot be reached."""

import casadi as ca

from dcee_fmu.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.estimators.kalman import tuning
from dcee_fmu.parts import Component, Parts
from dcee_fmu.problem.landscape import REACH
from dcee_fmu.sensing.ports import giving_way
from fmu_sources.declaration import Variable

WARNINGS = ("none", "unexplained_reward", "optimum_beyond_limit")
NONE, UNEXPLAINED_REWARD, OPTIMUM_BEYOND_LIMIT = range(len(WARNINGS))


class Watchdog(Component):
    """A warning stands once its sign has been there for much longer than it was not."""

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        meaning = "Why the estimate may be wrong, or is not reached"
        self.warning = self.variable(
            giving_way(
                Variable(500, "warning", "output", 0, "", meaning, choices=WARNINGS), parts.problem
            )
        )
        self.evidence = self.stored("watchdog_evidence", 2, "horizons", "For each warning")

    @kernel
    def start(self, new: Update) -> None:
        new.warning = new.evidence = 0

    @kernel
    def watch(self, new: Update) -> None:
        parts, mean, spread = self.parts, self.parts.report.mean, self.parts.probe.spread
        excess = ca.fabs(mean - clip(mean, parts.limits.floor, parts.limits.ceiling))
        is_beyond = ca.mmax(excess - spread) > 0
        is_unclear = ca.mmax(spread * (1 / parts.landscape.span)) > REACH / 2
        is_unexplained = parts.estimators.value(lambda estimator: estimator.is_unexplained)
        signs = ca.vertcat(ca.fmax(is_unexplained, is_unclear * (1 - is_beyond)), is_beyond)
        step = parts.ports.sample_time * (1 / parts.problem.horizon)
        evidence = clip(self.evidence + step * (2 * signs - 1), 0, 2 * tuning.LONG_TIME)
        of_limit = ca.if_else(
            is_beyond * (evidence[1] > tuning.LONG_TIME), OPTIMUM_BEYOND_LIMIT, NONE
        )
        new.evidence = evidence
        new.warning = ca.if_else(evidence[0] > tuning.LONG_TIME, UNEXPLAINED_REWARD, of_limit)
