"""Guesses of how late the reward is and how it wanders, and how well each foretells it."""

import math

import casadi as ca

from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts

_TINY = 1e-200


def logarithm(value: ca.SX) -> ca.SX:
    """Within 2 % from 1e-4 to 1e4, and rising everywhere; libm's differs by platform."""
    root = ca.sqrt(ca.sqrt(ca.sqrt(value)))
    ratio = (root - 1) / (root + 1)
    return ratio * (16 + 16 / 3 * ratio**2)


def _least(row: ca.SX) -> ca.SX:
    """By halves, so that the comparisons need not wait for each other."""
    half = row.numel() // 2
    return ca.fmin(_least(row[:half]), _least(row[half:])) if half else row


class Evidence(KnobPart):
    """A filter for each guess. Its variances are in units of the unknown noise variance.

    With that unit at its likeliest, -2 log likelihood = count log(sum e^2 / F) + sum log F, for the
    innovations e and their variances F. So nothing depends on the reward's scale.
    """

    def __init__(self, parts: KnobParts) -> None:
        super().__init__(parts)
        self.filters = each = self.lanes(len(tuning.LATENESS) * len(tuning.WANDERS))
        self.dead_ticks = self.scratch(1, "ticks", "The dead time, rounded down", lanes=each)
        self.dead_fraction = self.scratch(1, "ticks", "The rest of it", lanes=each)
        self.uptake = self.scratch(1, "", "The share of a change that passes the lag", lanes=each)
        self.lateness = self.scratch(1, "ticks", "Dead time plus lag", lanes=each)
        self.wander = self.scratch(1, "", "The share of a surprise that lasts", lanes=each)
        self.handicap = self.scratch(1, "", "-2 log prior", lanes=each)
        self.score = self.scratch(1, "", "-2 log posterior", lanes=each)
        self.best = self.scratch(1, "", "The least of squares, and then of score")
        self.sums = self.scratch(4, "", "Weighted squares, uptake, wander and lateness")

        self.squares = self.stored(
            "evidence_squares", 1, "reward2", "The fading sum of e^2 / F", lanes=each
        )
        self.logs = self.stored("evidence_logs", 1, "", "The fading sum of log F", lanes=each)
        self.weight = self.stored(
            "evidence_weight", 1, "", "Posterior probability times weight_sum", lanes=each
        )
        self.weight_sum = self.stored("evidence_weight_sum", 1, "", "The sum of the weights")
        self.count = self.stored(
            "evidence_count", 1, "ticks", "The fading count of terms in those sums"
        )
        self.noise = self.stored(
            "evidence_noise", 1, "reward2", "The estimated variance of an innovation"
        )
        self.is_running = self.stored(
            "evidence_is_running", 1, "", "Whether the filters have begun"
        )

    @property
    def is_warm(self) -> ca.SX:
        """Whether the noise is known well enough to call a reward surprising."""
        return self.count > tuning.WARM_TICKS

    @property
    def mixed(self) -> ca.SX:
        """The expected uptake, wander and lateness."""
        return self.sums[1:] / self.weight_sum

    @property
    def least_noise(self) -> ca.SX:
        """A clean or coarse reward can repeat exactly, and the model is never that good."""
        rounding = self.parts.feedback.resolution**2 / 12
        return ca.fmax(self.parts.changes.scale**2 / tuning.CLEANEST**2, rounding + _TINY)

    @property
    def own_noise(self) -> ca.SX:
        return ca.fmax(self.squares * (1 / self.count), self.least_noise)

    @kernel
    def prepare(self, new: Update) -> None:
        guesses = [(*pair, wander) for wander in tuning.WANDERS for pair in tuning.LATENESS]
        dead, lag, wander = (ca.hcat(list(entries)) for entries in zip(*guesses, strict=True))
        off = [round(math.log(max(0.3, d + t)) ** 2, 2) for d, t, _ in guesses]
        each, response = self.filters.each, self.parts.settings.response
        dead, lag = dead * response, lag * response
        new.dead_ticks, new.dead_fraction = each(ca.floor(dead)), each(dead - ca.floor(dead))
        new.uptake = each((lag + 0.5) / (lag**2 + lag + 0.5))  # near 1 - exp(-1 / lag)
        new.lateness, new.wander = each(dead + lag), each(wander)
        new.handicap = each(tuning.STATED_TRUST * ca.hcat(off))

    @kernel
    def begin(self, new: Update) -> None:
        new.squares, new.logs, new.weight = 0, 0, 1
        new.weight_sum, new.count, new.noise, new.is_running = self.filters.width, 0, 0, 1

    @kernel
    def stop(self, new: Update) -> None:
        new.is_running, new.count = 0, 0

    @kernel
    def discount(self, new: Update) -> None:
        """The first moves, or a process that was warming up, were taken for noise."""
        keep = ca.fmin(1, (tuning.WARM_TICKS + 1) / self.count)
        new.squares, new.logs = keep * tuning.STALE * self.squares, keep * self.logs
        new.count = keep * self.count

    @kernel
    def record(self, new: Update, innovation: ca.SX, variance: ca.SX) -> None:
        keep = 1 - 1 / tuning.EVIDENCE_MEMORY
        usual = ca.fmax(self.squares * (1 / ca.fmax(1, self.count)), self.noise)
        most = ca.if_else(self.is_warm, tuning.OUTLIER**2 * usual, 1e100)
        new.squares = keep * self.squares + ca.fmin(innovation**2 / variance, most) + _TINY
        new.logs = keep * self.logs + logarithm(variance)
        new.count = keep * self.count + 1

    @routine
    def weigh(self) -> None:
        self._find_best(self.squares)
        self._score()
        self._find_best(self.score)
        self._weigh()
        self._mix()

    @kernel
    def _find_best(self, new: Update, field: ca.SX) -> None:
        new.best = _least(self.filters.every(field))

    @kernel
    def _score(self, new: Update) -> None:
        fit = logarithm(self.squares * (1 / self.best))
        new.score = self.count * fit + self.logs + self.handicap

    @kernel
    def _weigh(self, new: Update) -> None:
        """Like exp(-excess / 4): the root of the likelihood, as no guess is quite right."""
        weight = (((1 / (1 + (self.score - self.best) / 32)) ** 2) ** 2) ** 2
        terms = ca.vertcat(self.own_noise, self.uptake, self.wander, self.lateness)
        new.weight = weight
        new.weight_sum, new.sums = self.filters.total(weight), self.filters.total(weight * terms)

    @kernel
    def _mix(self, new: Update) -> None:
        new.noise = self.sums[0] / self.weight_sum
