"""What the innovations tell: each lane's noise, and how likely its guess is."""

import casadi as ca

from dcee_fmu.blocks.algebra import Number, clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.engine.state import Lanes
from dcee_fmu.kinds.knobs.part import KnobPart, Setup

WARM = 12  # readings, before which the noise is too little known to call one surprising
_OVERRATED = -2  # the logarithm of two squared surprises is below this only once in 15 times


def logarithm(value: ca.SX) -> ca.SX:
    """Within 2 % from 1e-4 to 1e4, and rising everywhere; libm's differs by platform."""
    root = ca.sqrt(ca.sqrt(ca.sqrt(value)))
    ratio = (root - 1) / (root + 1)
    return ratio * (16 + 16 / 3 * ratio**2)


class Evidence(KnobPart):
    """Each lane shares out its noise so that its innovations become white.

    Innovations that resemble the last one show that more of a surprise lasts. Those that resemble
    the mean of many show that it lasts for good, in the level, and not only in the disturbance.
    """

    def __init__(self, setup: Setup, key: str, bank: Lanes) -> None:
        super().__init__(setup, f"{key}_evidence")
        self.bank = bank

        def stored(name: str, meaning: str) -> ca.SX:
            return self.stored(f"{key}_{name}", 1, "", meaning, lanes=bank)

        self.noise = stored("noise", "The innovations' variance, were the weights known")
        self.wander = stored("wander", "The share of a surprise that outlasts its tick")
        self.lasting = stored("lasting", "The odds that it is the level's")
        self.last = stored("last_surprise", "The last innovation, in deviations")
        self.bias = stored("bias", "The mean of the last few")
        self.score = stored("score", "-2 log likelihood, fading")
        self.weight = stored("weight", "The guess's probability")
        self.readings = self.stored(f"{key}_readings", 1, "", "Since learning began, up to many")
        self.likeliest = self.stored(f"{key}_likeliest", 1, "", "The lane with the least score")
        self.best = self.scratch(1, "", "The least score")
        self.total = self.scratch(1, "", "The weights' sum")

        self.is_warm = self.readings > WARM
        self.white = self.noise * (1 - self.wander)
        self.coloured = self.noise * self.wander**2
        self.level_share = self.lasting / (1 + self.lasting)

    def mixed(self, *terms: ca.SX) -> object:
        """To assign: their mean over the lanes."""
        return self.bank.total(self.weight * ca.vertcat(*terms))

    def rescaling(self, innovation: ca.SX, variance: ca.SX) -> ca.SX:
        """Until it is warm, all variances follow the noise's, as with a conjugate prior."""
        return 1 + (innovation**2 / variance - 1) / (self.readings + 2)

    @kernel
    def begin(self, new: Update, readings: Number) -> None:
        new.noise, new.wander, new.lasting, new.last, new.bias = 1, 0.5, 1, 0, 0
        new.score, new.weight = 0, 1 / self.bank.width
        new.readings, new.likeliest = readings, 0

    @kernel
    def raise_noise(self, new: Update, variance: ca.SX) -> None:
        new.noise = self.noise + variance

    def record(self, innovation: ca.SX, variance: ca.SX, mixed: ca.SX, least: ca.SX) -> None:
        """`mixed` is the lanes' mean variance, and `least` a floor under the noise."""
        self._record(innovation, variance, mixed, least)
        self._find_best()
        self._weigh()
        self._normalise()

    @kernel
    def _record(
        self, new: Update, innovation: ca.SX, variance: ca.SX, mixed: ca.SX, least: ca.SX
    ) -> None:
        tuning, surprise = self.tuning, innovation / ca.sqrt(variance)
        square = ca.fmin(surprise**2, ca.if_else(self.is_warm, tuning.outlier**2, 4))
        fading = 1 - 1 / tuning.long_memory
        new.score = fading * self.score + logarithm(variance / mixed) + square

        # Where the weights' variance dominates, an innovation tells little of the noise.
        misfit = (square - 1) * ca.fmin(1, self.noise / variance)
        misfit += ca.fmin(0, logarithm(square + self.last**2) - _OVERRATED)
        learnt = ca.fmax(0.5, 1 + misfit / clip(self.readings, WARM, tuning.noise_memory))
        factor = ca.if_else(self.is_warm, learnt, self.rescaling(innovation, variance))
        new.noise = ca.fmax(least, self.noise * factor)

        surprise, rate = clip(surprise, -2, 2), 1 / tuning.noise_memory
        new.wander = clip(self.wander * (1 + rate * surprise * self.last), 0.02, 0.95)
        half = clip(rate * surprise * self.bias, -0.25, 0.25)
        new.lasting = clip(self.lasting * (1 + half) / (1 - half), 0.01, 100)
        new.last = surprise
        new.bias = self.bias + (surprise - self.bias) / ca.fmax(1, tuning.recent * self.period)

    @kernel
    def _find_best(self, new: Update) -> None:
        best, *others = self.bank.every(self.score).nonzeros()
        likeliest = ca.SX(0)
        for lane, score in enumerate(others, 1):
            best, likeliest = ca.fmin(best, score), ca.if_else(score < best, lane, likeliest)
        new.best, new.likeliest = best, likeliest
        new.readings = ca.fmin(self.readings + 1, self.tuning.long_memory)

    @kernel
    def _weigh(self, new: Update) -> None:
        """Like exp(-score / 4): the root of the likelihood, as no guess is quite right."""
        new.score = score = self.score - self.best
        new.weight = weight = (((1 / (1 + score / 32)) ** 2) ** 2) ** 2
        new.total = self.bank.total(weight)

    @kernel
    def _normalise(self, new: Update) -> None:
        new.weight = self.weight * (1 / self.total)
