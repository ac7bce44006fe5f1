"""The `warning` output: says when the estimate should not be trusted, or cannot be reached."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.blocks.ports import giving_way
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.limits import Limits
from dcee_fmu.kinds.reward.part import RewardPart, Setup
from fmu_sources.declaration import Variable

WARNINGS = ("none", "unexplained_reward", "optimum_beyond_limit", "step_too_long")
NONE, UNEXPLAINED_REWARD, OPTIMUM_BEYOND_LIMIT, STEP_TOO_LONG = range(len(WARNINGS))


class Watchdog(RewardPart):
    """A warning stands once its sign has been there for much longer than it was not."""

    def __init__(self, setup: Setup, limits: Limits) -> None:
        super().__init__(setup)
        self.limits = limits
        meaning = "Why the estimate may be wrong, or is not reached"
        self.warning = self.variable(
            giving_way(
                Variable(500, "warning", "output", 0, "", meaning, choices=WARNINGS),
                self.problem.names,
            )
        )
        self.evidence = self.stored("watchdog_evidence", 2, "horizons", "For each warning")

    @kernel
    def start(self, new: Update) -> None:
        new.warning = new.evidence = 0

    @kernel
    def watch_host(self, new: Update, is_slow: ca.SX) -> None:
        """This warning needs no evidence, and comes before the others."""
        new.warning = ca.if_else(
            is_slow, STEP_TOO_LONG, self.warning * (self.warning != STEP_TOO_LONG)
        )

    @kernel
    def watch(self, new: Update, mean: ca.SX, spread: ca.SX, is_unexplained: ca.SX) -> None:
        excess = ca.fabs(mean - clip(mean, self.limits.floor, self.limits.ceiling))
        is_beyond = ca.mmax(excess - spread) > 0
        is_unclear = ca.mmax(spread * (1 / self.problem.span)) > self.tuning.reach / 2
        signs = ca.vertcat(ca.fmax(is_unexplained, is_unclear * (1 - is_beyond)), is_beyond)
        step = self.ports.sample_time * (1 / self.problem.horizon)
        evidence = clip(self.evidence + step * (2 * signs - 1), 0, 2 * self.tuning.long_time)
        of_limit = ca.if_else(
            is_beyond * (evidence[1] > self.tuning.long_time), OPTIMUM_BEYOND_LIMIT, NONE
        )
        new.evidence = evidence
        new.warning = ca.if_else(evidence[0] > self.tuning.long_time, UNEXPLAINED_REWARD, of_limit)
