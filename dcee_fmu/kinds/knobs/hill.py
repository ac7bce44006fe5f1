"""A Kalman filter on the weights of a signal's model, in each lane of a bank.

With x the knobs as the lane feels them, and c the conditions:

    signal = disturbance + level + slope'x - x' curvature x / 2
             + weights'(the knobs' transients, c, c's transients, c^2, c x) + noise

The disturbance decays, the level walks, and the level has a trend. Process noise on a weight is
added to its entry of D, in P = U D U'. The weights before it then move with it, so as to keep the
fit to the data: the hill bends about where the knobs have been, and no re-centring is needed.
"""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import Number, column, packed_size, unpack
from dcee_fmu.blocks.ud_filter import Order, UdFilter, at
from dcee_fmu.engine.loops import Loops, looping
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.engine.state import Lanes
from dcee_fmu.kinds.knobs.settings import Settings

DISTURBANCE, LEVEL, TREND = range(3)


class Weights(NamedTuple):
    """The state in its order, or anything that has an entry for each of the state's."""

    levels: ca.SX
    slopes: ca.SX
    transients: ca.SX  # three for each knob
    conditions: ca.SX  # each one, and its two transients
    squares: ca.SX  # of the conditions
    products: ca.SX  # of each condition with the knobs
    couplings: ca.SX  # the curvature below its diagonal
    bends: ca.SX  # its diagonal


def _pairs(knobs: ca.SX) -> ca.SX:
    return column(knobs[i] * knobs[j] for i in range(knobs.numel()) for j in range(i))


def _each_by_each(conditions: ca.SX, knobs: ca.SX) -> ca.SX:
    return column(condition * knobs for condition in conditions.nonzeros())


class Hill(UdFilter):
    """With `is_moved`, the conditions move its peak and not just its level."""

    def __init__(
        self, settings: Settings, key: str, bank: Lanes, conditions_on: ca.SX, is_moved: bool
    ) -> None:
        turns, self.count = settings.turns, settings.count
        self._movers = conditions_on.numel() * is_moved
        on = conditions_on[: self._movers, :]
        used = Weights(
            ca.SX.ones(3), turns, ca.repmat(turns, 3), ca.repmat(conditions_on, 3), on,
            _each_by_each(on, turns), _pairs(turns), turns,
        )  # fmt: skip
        self._sizes = [part.numel() for part in used]
        active = column(used) if settings.problem.is_generic else None
        super().__init__(settings.state, f"{key}_hill", sum(self._sizes), bank, active)
        self.weights = self.split(self.mean)
        self.slopes, self.bends = self.weights.slopes, self.weights.bends
        self._shown = sum(self._sizes[-3:])
        self.diagonal = self.scratch(self._shown, "", "D, from the products on", lanes=bank)
        self.scores = self.scratch(self.count, "", "Each slope's sqrt(D) U'h", lanes=bank)

    def split(self, entries: ca.SX) -> Weights:
        edges = [sum(self._sizes[:stop]) for stop in range(len(self._sizes) + 1)]
        return Weights(*ca.vertsplit(entries, edges))

    def spread(self, *entries: Number) -> ca.SX:
        """A column that repeats one number, or one column, for each group of weights."""
        return column(
            ca.SX.ones(size) * entry for size, entry in zip(self._sizes, entries, strict=True)
        )

    def regressor(self, knobs: ca.SX, transients: Number, stages: ca.SX, is_steady: bool) -> ca.SX:
        """`stages` has the conditions, and then each of their lags."""
        now, first, second = (stages[:, k] for k in range(3))
        movers = now[: self._movers, :]
        return self.spread(
            ca.DM([not is_steady, 1, 0]), knobs, transients,
            ca.vertcat(now, now - first, first - second), movers**2, _each_by_each(movers, knobs),
            -_pairs(knobs), -(knobs**2) / 2,
        )  # fmt: skip

    def curvature(self, weights: Weights) -> ca.SX:
        """Packed by rows, as `unpack` takes it."""
        couplings, rows = weights.couplings, range(self.count)
        return column(
            ca.vertcat(couplings[packed_size(i - 1) : packed_size(i), :], weights.bends[i])
            for i in rows
        )

    def slope(self, knobs: ca.SX, conditions: ca.SX) -> ca.SX:
        products = ca.reshape(self.weights.products, self.count, self._movers)
        moved = products @ conditions[: self._movers, :]
        return self.weights.slopes + moved - unpack(self.curvature(self.weights)) @ knobs

    @property
    def variances_given_the_later(self) -> Weights:
        """From `read_diagonal`. The curvature is last, so its variances are nearly whole."""
        return self.split(ca.vertcat(ca.SX(self.size - self._shown, 1), self.diagonal))

    @looping
    def advance(self, run: Loops, decays: ca.SX, variances: ca.SX) -> None:
        """A tick of the three levels: `decays` of the disturbance and the trend, and their noise.

        It is `transform` and `add_variances`, written out for these few rows, as it runs so often.
        """
        factors, mean = run.array(self.factors), run.array(self.mean)
        decay, fade = decays.nonzeros()
        of_disturbance, of_level, of_trend = variances.nonzeros()
        trend = mean[TREND]
        mean[DISTURBANCE] *= decay
        mean[LEVEL] += trend
        mean[TREND] = fade * trend
        for j in run.range(3, Order(run, self).count):
            trend = factors[at(TREND, j)]
            factors[at(DISTURBANCE, j)] *= decay
            factors[at(LEVEL, j)] += trend
            factors[at(TREND, j)] = fade * trend
        d0, u01, d1, u02, u12, d2 = (factors[entry] for entry in range(6))
        u01, u02, u12 = decay * u01, decay / fade * u02, (u12 + 1) * (1 / fade)
        trend = fade**2 * d2 + of_trend
        kept = fade**2 * d2 / trend
        passed = kept * of_trend
        level = d1 + of_level + passed * u12**2
        inverse = 1 / level
        rest = (d1 * u01**2 + passed * u02**2) * (of_level * inverse)
        rest += d1 * inverse * passed * (u01 * u12 - u02) ** 2
        factors[0] = decay**2 * d0 + of_disturbance + rest
        factors[1], factors[2] = (d1 * u01 + passed * u02 * u12) * inverse, level
        factors[3], factors[4], factors[5] = kept * u02, kept * u12, trend

    @kernel
    def shape(self, new: Update, slopes: ca.SX, bends: ca.SX) -> None:
        new.slopes, new.bends = slopes, bends

    @looping
    def read_diagonal(self, run: Loops) -> None:
        order, factors = Order(run, self), run.array(self.factors)
        diagonal = run.array(self.diagonal, is_fresh=True)
        for row in run.range(self._shown):
            diagonal[row] = 0
            for place in order.place(row + (self.size - self._shown)):
                diagonal[row] = factors[at(place, place)]

    @looping
    def read_scores(self, run: Loops) -> None:
        """Between `observe` and `correct`: how far an innovation would move each slope."""
        order, factors, gain = Order(run, self), run.array(self.factors), run.array(self.gain)
        scores = run.array(self.scores, is_fresh=True)
        for knob in run.range(self.count):
            scores[knob] = 0
            for place in order.place(knob + 3):
                scores[knob] = gain[place] * ca.sqrt(factors[at(place, place)])

    @looping
    def forget_slopes(self, run: Loops, shares: ca.SX) -> None:
        order, factors, given = Order(run, self), run.array(self.factors), run.local(shares)
        for knob in run.range(self.count):
            for place in order.place(knob + 3):
                factors[at(place, place)] *= 1 + given[knob]
