"""A baseline: sinusoidal extremum seeking, on the same inner loop and limits."""

from collections.abc import Callable

import casadi as ca
import numpy as np

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.laws.base import Law, Steering
from dcee_fmu.kinds.reward.part import Setup
from dcee_fmu.kinds.reward.sensing import Sensing
from fmu_sources.declaration import Variable


class ExtremumSeeking(Law):
    """It correlates the reward with the measured motion, so lag needs no phase shift."""

    name = "extremum_seeking"

    # fmt: off
    def __init__(self, setup: Setup, sensing: Sensing, steering: Steering) -> None:
        super().__init__(setup, sensing, steering)
        time = self.problem.horizon
        self.amplitude = self.variable(
            Variable(60, "seeker_amplitude", "parameter", 0.04, "",
                     "Extremum seeking: dither, as a share of the output's default range",
                     1e-4, 0.5))
        self.period = self.variable(
            Variable(61, "seeker_period", "parameter", 8 * time, "s",
                     "Extremum seeking: period of the dither", time / 10, time * 1000))
        self.gain = self.variable(
            Variable(62, "seeker_gain", "parameter", 0.15 / time, "1/s",
                     "Extremum seeking: rate of approach at the prior's curvature",
                     0.0, 1000 / time))
        self.washout_time = self.variable(
            Variable(63, "seeker_washout", "parameter", time, "s",
                     "Extremum seeking: time constant of the high-pass filters",
                     time / 1000, time * 1000))
        self.slew = self.variable(
            Variable(64, "seeker_slew", "parameter", 0.06 / time, "1/s",
                     "Extremum seeking: fastest move of the estimate, in default ranges",
                     0.0, 1000 / time))
        self.washout = self.stored(
            "washout", len(self.problem.outputs) + 1, "own", "Running means of y and reward")
    # fmt: on

    def learn(self, estimate: Callable[[], None]) -> None:
        """Demodulate: slope = 2 (high-passed reward) (high-passed y) / amplitude^2."""
        land, swing = self.landscape, self._high_pass()[1]
        slope = swing[-1] * (swing[:-1] / land.span) / (self.amplitude**2 / 2)
        pace = self.gain * (ca.DM(np.linalg.inv(land.prior_curvature)) @ slope)
        move = self.observer.interval * land.span * clip(pace, -self.slew, self.slew)
        self.tracking.move(self.tracking.set_point + move)
        self._wash_out()
        self.learning.begin()

    def solve(self, publish: Callable[[], None]) -> None:
        tracking = self.tracking
        self.oscillator.advance(self.period)
        tracking.move(clip(tracking.set_point, self.limits.floor, self.limits.ceiling))
        self.report.show_estimate(tracking.set_point)
        dither = self.amplitude * self.problem.span * self.oscillator.wave
        tracking.track(tracking.set_point + dither)

    def _high_pass(self) -> tuple[ca.SX, ca.SX]:
        """The running means, and the sample less them."""
        sample = ca.vertcat(self.observer.output, self.ports.reward)
        is_running = self.learning.is_informed * self.screening.is_trusted
        mean = ca.if_else(is_running, self.washout, sample)
        return mean, sample - mean

    @kernel
    def _wash_out(self, new: Update) -> None:
        step, (mean, swing) = self.observer.interval, self._high_pass()
        new.washout = mean + step / (step + self.washout_time) * swing
