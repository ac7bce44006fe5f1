"""How much of the reward each filter cannot explain: white noise, wander, and drift."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.estimators.kalman.bank import Bank
from dcee_fmu.kinds.reward.estimators.kalman.gusts import Gusts
from dcee_fmu.kinds.reward.estimators.kalman.history import History
from dcee_fmu.kinds.reward.estimators.kalman.jitter import Jitter
from dcee_fmu.kinds.reward.estimators.kalman.layout import Layout
from dcee_fmu.kinds.reward.estimators.kalman.scale import Scale
from dcee_fmu.kinds.reward.part import RewardPart, Setup
from dcee_fmu.kinds.reward.sensing import Sensing

_MEAN_SIZE = 1.128  # of the difference of two standard normal draws


class Noise(RewardPart):
    """White noise of variance R, on a level that walks by q an update, changes by d with variance
    2 R + q. The leaky sum s = (1 - a) s + d has (2 R + q / a) / (2 - a), which tells them apart."""

    def __init__(
        self,
        setup: Setup,
        sensing: Sensing,
        layout: Layout,
        jitter: Jitter,
        history: History,
        bank: Bank,
        scale: Scale,
        gusts: Gusts,
    ) -> None:
        super().__init__(setup)
        self.layout, self.jitter, self.history = layout, jitter, history
        self.bank, self.scale, self.gusts = bank, scale, gusts
        self.observer, self.landscape, each = sensing.observer, sensing.landscape, bank.filters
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
        stated = self.ports.reward_noise**2 * self.history.freshness
        stated += (self.bank.round_off * self.history.reward) ** 2
        return ca.fmax((self.tuning.noise_floor * self.scale.unit) ** 2, stated)

    @property
    def square(self) -> ca.SX:
        return ca.fmax(self.floor, self.size**2)

    @property
    def at_rest(self) -> ca.SX:
        """R, and what the outputs' noise does through the slope."""
        land = self.landscape
        slope = land.slope(self.layout.steady() @ self.bank.mean, self.observer.output)
        blur = self.history.freshness * self.jitter.variance * (1 / land.span**2)
        return ca.fmax(self.floor, self.size**2 * (1 - self.ratio)) + ca.dot(blur, slope**2)

    @property
    def walk_variance(self) -> ca.SX:
        """The q of a random walk that goes as far in a horizon as the level does."""
        return ca.sum1(self.pooled) * self.ratio * self.size**2

    @property
    def wander(self) -> ca.SX:
        """q. Except in gusts, what is smoother than a random walk is left to count as drift."""
        most = ca.sum1(self.pooled) * self.size**2
        return ca.if_else(
            self.gusts.is_gusty, self.walk_variance, ca.fmin(most, self.walk_variance)
        )

    @property
    def drift(self) -> ca.SX:
        """The variance that a slope gains in a horizon."""
        return self.tuning.drift_min * self.square + self.learnt_drift

    @kernel
    def assume(self, new: Update, size: ca.SX | float, drift: ca.SX | float) -> None:
        new.size, new.learnt_drift, new.squares = size, drift, ca.DM([2, 1])
        new.sum = new.ratio = new.bias = 0
        new.count = new.pooled = 1

    @kernel
    def measure(self, new: Update) -> None:
        bank, history = self.bank, self.history
        pooled, usual = ca.vertcat(1 / history.pooled, self.pooled[0]), ca.sqrt(self.square)
        change = (bank.innovation - bank.residual) / (usual * ca.sqrt(ca.sum1(pooled) / 2))
        change = clip(change, -self.tuning.outlier, self.tuning.outlier)
        # While x is in doubt, a change of the residual says little about the noise.
        certainty = self.tuning.significant**2 * (self.at_rest + self.wander) / bank.variance
        certainty = ca.fmax(ca.fmin(1, certainty), ca.fabs(bank.surprise) > self.tuning.outlier)
        # A size that followed each gust would give the lulls too much weight.
        rate = ca.if_else(self.gusts.is_gusty, 2 * self.tuning.slow_rate, self.tuning.fast_rate)
        rate *= ca.sqrt(history.pooled) * certainty
        seen = usual * ca.fabs(change) * (1 / _MEAN_SIZE)
        new.size = self.size + ca.fmin(0.5, rate) * (seen - self.size)

        leak, change = ca.fmin(2 * self.tuning.fast_rate, history.step), change * ca.sqrt(certainty)
        total, count = (
            (1 - leak) * self.sum + change,
            ca.fmin(1 / self.tuning.slow_rate, self.count + 1),
        )
        squares = self.squares + (ca.vertcat(change, total) ** 2 - self.squares) * (1 / count)
        excess = (2 - leak) * squares[1] / (
            squares[0] + 1e-30
        ) - self.tuning.significant  # 1 if white
        new.sum, new.squares, new.count, new.pooled = total, squares, count, pooled
        new.ratio = ca.fmax(0, excess) * (leak / (1 - leak))

    @kernel
    def follow_bias(self, new: Update) -> None:
        """Innovations that keep their sign mean more drift than assumed. Not so in gusts, nor at
        first, while the noise is still a guess."""
        surprise = clip(self.bank.surprise, -self.tuning.outlier, self.tuning.outlier)
        is_telling = (self.count >= 1 / self.tuning.slow_rate) * (1 - self.gusts.is_gusty)
        growth = self.tuning.drift_rate * is_telling * surprise * self.bias
        new.learnt_drift = self._grown(1 + clip(growth - self.tuning.drift_decay, -0.5, 1))
        new.bias = self.bias + self.tuning.slow_rate * (surprise - self.bias)

    @kernel
    def restart(self, new: Update, is_drift: ca.SX, keeps_gains: ca.SX) -> None:
        drift = self._grown(ca.if_else(is_drift, self.tuning.drift_growth, 1))
        new.learnt_drift = drift * keeps_gains
        new.size, new.sum, new.bias = ca.fmin(1, self.scale.change) * self.size, 0, 0

    def _grown(self, factor: ca.SX) -> ca.SX:
        """The learnt part, once the whole drift is multiplied by `factor`."""
        return clip(self.learnt_drift + (factor - 1) * self.drift, 0, self.scale.unit**2)
