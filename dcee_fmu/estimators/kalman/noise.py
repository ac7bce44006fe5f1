"""How much of the reward each filter cannot explain: white noise, wander, and drift."""

from typing import TYPE_CHECKING

import casadi as ca

from dcee_fmu.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.estimators.kalman import tuning
from dcee_fmu.parts import Component

if TYPE_CHECKING:
    from dcee_fmu.estimators.kalman.estimator import Kalman

_MEAN_SIZE = 1.128  # of the difference of two standard normal draws


class Noise(Component):
    """White noise of variance R, on a level that walks by q an update, changes by d with variance
    2 R + q. The leaky sum s = (1 - a) s + d has (2 R + q / a) / (2 - a), which tells them apart."""

    def __init__(self, kalman: "Kalman") -> None:
        super().__init__(kalman.parts)
        self.kalman, each = kalman, kalman.bank.filters
        self.size = self.stored(
            "noise_size", 1, "reward", "sqrt(R + q / 2), as measured", lanes=each
        )
        self.sum = self.stored("noise_sum", 1, "", "s, in sizes", lanes=each)
        self.squares = self.stored(
            "noise_squares", 2, "", "Running means of d and s squared", lanes=each
        )
        self.count = self.stored("noise_count", 1, "", "The updates in those means")
        self.ratio = self.stored(
            "noise_ratio", 1, "", "q / (2 R + q); above 1 for smooth wander", lanes=each
        )
        self.pooled = self.stored(
            "noise_pooled", 2, "", "1 / samples in the last update, and in the one before"
        )
        self.bias = self.stored("noise_bias", 1, "", "Running mean of the surprise", lanes=each)
        self.learnt_drift = self.stored(
            "noise_learnt_drift", 1, "reward2", "Beyond the least drift", lanes=each
        )

    @property
    def floor(self) -> ca.SX:
        """The variance that is stated, or that round-off makes."""
        stated = self.parts.reward.noise**2 * self.kalman.history.freshness
        return ca.fmax((tuning.NOISE_FLOOR * self.kalman.scale.unit) ** 2, stated)

    @property
    def square(self) -> ca.SX:
        return ca.fmax(self.floor, self.size**2)

    @property
    def at_rest(self) -> ca.SX:
        """R, and what the outputs' noise does through the slope."""
        kalman, land = self.kalman, self.parts.landscape
        slope = land.slope(kalman.layout.steady() @ kalman.bank.mean, self.parts.observer.output)
        blur = kalman.history.freshness * kalman.jitter.variance * (1 / land.span**2)
        return ca.fmax(self.floor, self.size**2 * (1 - self.ratio)) + ca.dot(blur, slope**2)

    @property
    def unrest(self) -> ca.SX:
        """The q of a random walk that goes as far in a horizon as the level does."""
        return ca.sum1(self.pooled) * self.ratio * self.size**2

    @property
    def wander(self) -> ca.SX:
        """q. Except in gusts, what is smoother than a random walk is left to count as drift."""
        most = ca.sum1(self.pooled) * self.size**2
        return ca.if_else(self.kalman.gusts.is_gusty, self.unrest, ca.fmin(most, self.unrest))

    @property
    def drift(self) -> ca.SX:
        """The variance that a slope gains in a horizon."""
        return tuning.DRIFT_MIN * self.square + self.learnt_drift

    @kernel
    def assume(self, new: Update, size: ca.SX | float, drift: ca.SX | float) -> None:
        new.size, new.learnt_drift, new.squares = size, drift, ca.DM([2, 1])
        new.sum = new.ratio = new.bias = 0
        new.count = new.pooled = 1

    @kernel
    def measure(self, new: Update) -> None:
        bank, history = self.kalman.bank, self.kalman.history
        pooled, usual = ca.vertcat(1 / history.pooled, self.pooled[0]), ca.sqrt(self.square)
        change = (bank.innovation - bank.residual) / (usual * ca.sqrt(ca.sum1(pooled) / 2))
        change = clip(change, -tuning.OUTLIER, tuning.OUTLIER)
        # While x is in doubt, a change of the residual says little about the noise.
        certainty = tuning.SIGNIFICANT**2 * (self.at_rest + self.wander) / bank.variance
        certainty = ca.fmax(ca.fmin(1, certainty), ca.fabs(bank.surprise) > tuning.OUTLIER)
        # A size that followed each gust would give the lulls too much weight.
        rate = ca.if_else(self.kalman.gusts.is_gusty, 2 * tuning.SLOW_RATE, tuning.FAST_RATE)
        rate *= ca.sqrt(history.pooled) * certainty
        seen = usual * ca.fabs(change) * (1 / _MEAN_SIZE)
        new.size = self.size + ca.fmin(0.5, rate) * (seen - self.size)

        leak, change = ca.fmin(2 * tuning.FAST_RATE, history.step), change * ca.sqrt(certainty)
        total, count = (1 - leak) * self.sum + change, ca.fmin(1 / tuning.SLOW_RATE, self.count + 1)
        squares = self.squares + (ca.vertcat(change, total) ** 2 - self.squares) * (1 / count)
        excess = (2 - leak) * squares[1] / (squares[0] + 1e-30) - tuning.SIGNIFICANT  # 1 if white
        new.sum, new.squares, new.count, new.pooled = total, squares, count, pooled
        new.ratio = ca.fmax(0, excess) * (leak / (1 - leak))

    @kernel
    def follow_bias(self, new: Update) -> None:
        """Innovations that keep their sign mean more drift than assumed. Not so in gusts, nor at
        first, while the noise is still a guess."""
        surprise = clip(self.kalman.bank.surprise, -tuning.OUTLIER, tuning.OUTLIER)
        is_telling = (self.count >= 1 / tuning.SLOW_RATE) * (1 - self.kalman.gusts.is_gusty)
        growth = tuning.DRIFT_RATE * is_telling * surprise * self.bias
        new.learnt_drift = self._grown(1 + clip(growth - tuning.DRIFT_DECAY, -0.5, 1))
        new.bias = self.bias + tuning.SLOW_RATE * (surprise - self.bias)

    @kernel
    def restart(self, new: Update) -> None:
        detector = self.kalman.detector
        drift = self._grown(ca.if_else(detector.is_drift, tuning.DRIFT_GROWTH, 1))
        new.learnt_drift = drift * detector.keeps_gains
        new.size, new.sum, new.bias = ca.fmin(1, self.kalman.scale.change) * self.size, 0, 0

    def _grown(self, factor: ca.SX) -> ca.SX:
        """The learnt part, once the whole drift is multiplied by `factor`."""
        return clip(self.learnt_drift + (factor - 1) * self.drift, 0, self.kalman.scale.unit**2)
