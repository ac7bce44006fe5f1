"""A Kalman filter on a quadratic reward, for each guess of its lateness and wander.

With u the knobs a dead time ago, and b the share of a change that passes the lag in a tick:

    felt  <- (1 - b) felt + b (level + slope . u - u' curvature u / 2) + trend
    level <- level + trend
    reward = felt + noise

The state is felt, level, trend, slope, and curvature's lower triangle. The lag is a state, not a
filter on the regressors, so the model stays exact while the quadratic changes.
"""

import casadi as ca

from dcee_fmu.blocks.algebra import pack, packed_size, unpack
from dcee_fmu.blocks.kalman import corrected
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts

FELT, LEVEL, TREND, SLOPE = range(4)


def _entries(size: int) -> list[tuple[int, int]]:
    return [(row, column) for row in range(size) for column in range(row + 1)]


def _squares(knobs: ca.SX) -> ca.SX:
    """The factor of each entry of the curvature."""
    pairs = _entries(knobs.numel())
    return ca.vcat([knobs[i] * knobs[j] * (-0.5 if i == j else -1) for i, j in pairs])


def directions(point: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The changes of state, as columns, that tilt the quadratic about `point`, and that bend it."""
    size = point.numel()
    first_bend = SLOPE + size
    tilts = ca.SX(first_bend + packed_size(size), size)
    bends = ca.SX(tilts.size1(), packed_size(size))
    for knob in range(size):
        tilts[LEVEL, knob], tilts[SLOPE + knob, knob] = -point[knob], 1
    for entry, (i, j) in enumerate(_entries(size)):
        bends[LEVEL, entry] = _squares(point)[entry]
        bends[SLOPE + i, entry], bends[SLOPE + j, entry] = point[j], point[i]
        bends[first_bend + entry, entry] = 1
    return tilts, bends


class Bank(KnobPart):
    def __init__(self, parts: KnobParts, size: int) -> None:
        super().__init__(parts, f"bank_{size}")
        self.size, self.order = size, SLOPE + size + packed_size(size)
        each, entries = parts.evidence.filters, packed_size(self.order)
        self.state = self.stored(
            f"{self.label}_state", self.order, "reward", "The filter's mean", lanes=each
        )
        self.covariance = self.stored(
            f"{self.label}_covariance", entries, "", "Packed, over the noise's variance", lanes=each
        )
        self.origin = self.stored(
            f"{self.label}_origin", 1, "reward", "The first reward, from which the others count"
        )
        self.delayed = self.scratch(size, "half-range", "The knobs a dead time ago", lanes=each)
        self.forecast = self.scratch(2, "reward", "Weighted sums of felt, and of its change")
        self.spread = self.scratch(1, "", "The weighted sum of the innovation's variance")
        self.moments = self.scratch(
            2 * (self.order - SLOPE), "", "Weighted sums of slope, curvature and their squares"
        )

    def _doubt(self, slope: ca.SX | float, curvature: ca.SX | float) -> ca.SX:
        """A covariance that leaves the reward at the anchor as well known as it is."""
        tilts, bends = directions(self.parts.changes.anchor[: self.size])
        is_diagonal = ca.DM([i == j for i, j in _entries(self.size)])
        shares = ca.diag(is_diagonal + tuning.CROSS_SHARE * (1 - is_diagonal))
        common = bends @ ca.sparsify(is_diagonal)  # the curvatures rise and fall together, too
        return slope * (tilts @ tilts.T) + curvature * (
            bends @ shares @ bends.T + common @ common.T
        )

    def _shift(self, felt: float, level: ca.SX | float, trend: float = 0) -> ca.SX:
        shift = ca.SX(self.order, 1)
        shift[FELT], shift[LEVEL], shift[TREND] = felt, level, trend
        return shift @ shift.T

    @property
    def _transition(self) -> ca.SX:
        uptake, knobs, matrix = self.parts.evidence.uptake, self.delayed, ca.SX.eye(self.order)
        matrix[FELT, :] = ca.vertcat(
            1 - uptake, uptake, 1, uptake * knobs, uptake * _squares(knobs)
        ).T
        matrix[LEVEL, TREND], matrix[TREND, TREND] = 1, 1 - tuning.TREND_FADE
        return matrix

    @property
    def innovation(self) -> ca.SX:
        return self.parts.feedback.mean - self.origin - self.state[FELT]

    @property
    def innovation_variance(self) -> ca.SX:
        """Wander and noise are shared out so that it settles near 1 in every filter."""
        return ca.fmax(0, self.covariance[0]) + (1 - self.parts.evidence.wander)

    @property
    def mixed_innovation(self) -> tuple[ca.SX, ca.SX]:
        """Over the filters, with its variance."""
        total = self.parts.evidence.weight_sum
        expected = self.origin + self.forecast[0] / total
        return self.parts.feedback.mean - expected, self.spread / total

    @kernel
    def begin(self, new: Update) -> None:
        prior = tuning.PRIOR * (self._doubt(1, 1) + self._shift(0, 1)) + self._shift(1, 1)
        prior += tuning.PRIOR_TREND * self._shift(0, 0, 1)
        new.state, new.covariance = 0, pack(prior)
        new.origin = self.parts.feedback.mean

    @kernel
    def recall(self, new: Update) -> None:
        new.delayed = self.parts.history.delayed[: self.size]

    @kernel
    def predict_mean(self, new: Update) -> None:
        """Curvature fades unless the data renew it: one that is too high stalls the search."""
        evidence, (_, bends) = (
            self.parts.evidence,
            directions(self.parts.changes.anchor[: self.size]),
        )
        fading = self.state[SLOPE + self.size :] * (tuning.FADE / self.parts.motion.period)
        new.state = state = self._transition @ (self.state - bends @ fading)
        by_knobs = state[FELT] - self.state[FELT] - self.state[TREND]
        terms = evidence.weight * ca.vertcat(state[FELT], by_knobs)
        new.forecast = evidence.filters.total(terms)

    @kernel
    def predict_covariance(self, new: Update) -> None:
        evidence, (level, slope, curvature) = self.parts.evidence, self.parts.changes.doubts
        before = unpack(self.covariance) + self._doubt(slope, curvature) + level * self._shift(1, 1)
        before += self.parts.changes.swell * self._shift(0, 0, 1)
        covariance = self._transition @ (unpack(pack(before)) @ self._transition.T)
        new.covariance = pack(covariance)
        new.spread = evidence.filters.total(evidence.weight * (covariance[0] + 1 - evidence.wander))

    @kernel
    def doubt(self, new: Update) -> None:
        """After an alarm. The level may have jumped before the lag, or after it."""
        changes, uptake = self.parts.changes, self.parts.evidence.uptake
        shifts = self._shift(1, 1 / uptake) + tuning.JUMP_AFTER_LAG * self._shift(1, 1)
        shifts += tuning.JUMP_TREND * self._shift(0, 0, 1)
        shape = self._doubt(
            ca.if_else(changes.is_alarm, tuning.JUMP_SLOPE, tuning.STALE_SLOPE),
            ca.if_else(changes.is_alarm, tuning.JUMP_CURVATURE, tuning.STALE_CURVATURE),
        )
        new.covariance = self.covariance + pack(changes.jump * shifts + changes.signal * shape)

    @kernel
    def correct(self, new: Update) -> None:
        cross = unpack(self.covariance)[:, FELT]
        new.state, new.covariance = corrected(
            self.state, self.covariance, cross, self.innovation_variance, self.innovation
        )

    @kernel
    def summarise(self, new: Update) -> None:
        """The slope at the centre, and the curvature. Filters that disagree add to the variance."""
        evidence, size = self.parts.evidence, self.size
        centre = self.parts.settings.gather(self.parts.motion.centre, size)
        view = ca.SX(self.order - SLOPE, self.order)
        view[:, SLOPE:] = ca.SX.eye(self.order - SLOPE)
        for entry, (i, j) in enumerate(_entries(size), SLOPE + size):
            view[i, entry], view[j, entry] = -centre[j], -centre[i]
        mean = view @ self.state
        variance = ca.sum2((view @ unpack(self.covariance)) * view) * evidence.own_noise
        terms = evidence.weight * ca.vertcat(mean, mean**2 + variance)
        new.moments = evidence.filters.total(terms)
