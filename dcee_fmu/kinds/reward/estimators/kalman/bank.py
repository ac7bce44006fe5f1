"""Four extended Kalman filters that differ in their first guess of how late the reward is.

The prediction is linear in the lateness and in the rest, but not in both, so one filter alone can
settle on a wrong pair. One of four starts near the right one.

Round-off counts as noise: S and the diagonal of P gain what a rounding error could take from them.
That keeps P positive in 32 bits, for far less work than a factored form takes at this size.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np

from dcee_fmu.blocks.algebra import pack, packed_size, pick, unpack
from dcee_fmu.blocks.kalman import corrected, variance_along
from dcee_fmu.engine.numbers import TINY
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.estimators.kalman.history import History
from dcee_fmu.kinds.reward.estimators.kalman.layout import Layout
from dcee_fmu.kinds.reward.estimators.kalman.prediction import linearise
from dcee_fmu.kinds.reward.landscape import Landscape
from dcee_fmu.kinds.reward.limits import Limits
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.part import RewardPart, Setup


class Alarm(NamedTuple):
    """What is known of the change that makes the filters restart."""

    is_drift: ca.SX
    is_rescaled: ca.SX  # the reward's scale has just proved wrong
    is_relapse: ca.SX  # it follows soon after the last, and not for gusts


class Bank(RewardPart):
    def __init__(
        self,
        setup: Setup,
        observer: Observer,
        limits: Limits,
        landscape: Landscape,
        layout: Layout,
        history: History,
    ) -> None:
        super().__init__(setup)
        self.observer, self.limits, self.landscape = observer, limits, landscape
        self.layout, self.history = layout, history
        size = layout.size
        self.filters = each = self.lanes(len(self.tuning.guesses))
        self.mean = self.stored("bank_mean", size, "mixed", "x, as layout.py has it", lanes=each)
        self.covariance = self.stored(
            "bank_covariance", packed_size(size), "mixed", "P, packed", lanes=each
        )
        self.residual = self.stored(
            "bank_residual", 1, "reward", "The last sample less its new fit", lanes=each
        )
        self.guess = self.scratch(len(self.tuning.lags), "", "The first w", lanes=each)
        self.round_off = self.scratch(1, "", "The machine epsilon", lanes=each)
        self.innovation = self.scratch(1, "reward", "e, the sample less its forecast", lanes=each)
        self.variance = self.scratch(1, "reward2", "S, the variance of e", lanes=each)
        self.surprise = self.scratch(1, "", "e / sqrt(S)", lanes=each)
        self.cross = self.scratch(size, "mixed", "P z", lanes=each)
        self.explained = self.scratch(1, "reward2", "h'P z", lanes=each)

    def transient_gains(self) -> tuple[ca.SX, ca.SX]:
        """Their means and variances."""
        rows = self.layout.transients
        return pick(self.mean, rows), pick(ca.diag(unpack(self.covariance)), rows)

    def gain_sizes(self) -> ca.SX:
        """The transients' gains squared, and not quite 0 while they are unknown."""
        mean, variance = self.transient_gains()
        return mean**2 + self.tuning.transient_error * variance

    def prepare(self) -> None:
        self._tabulate()
        self._find_round_off()

    @kernel
    def _find_round_off(self, new: Update) -> None:
        """Kahan's formula, 1 - 3 (4 / 3 - 1), which holds in whatever precision the C has."""
        new.round_off = ca.fabs(3 * (self.round_off - 1) - 1)

    @kernel
    def _tabulate(self, new: Update) -> None:
        new.round_off = 4 / 3
        new.guess = self.filters.each(np.transpose(self.tuning.guesses).astype(float))

    @kernel
    def forget(self, new: Update, scale: ca.SX, is_gusty: ca.SX) -> None:
        """The prior of all but theta. In gusts the lateness is not learnt; see selection.py."""
        layout, mean = self.layout, ca.SX.zeros(self.layout.size)
        deviations = ca.SX.zeros(layout.size)
        mean[list(layout.lateness)] = self.guess
        deviations[list(layout.gains)] = scale
        deviations[list(layout.lateness)] = self.tuning.lateness_std * (1 - is_gusty)
        deviations[list(layout.timing)] = 1
        new.mean, new.covariance = mean, pack(ca.densify(ca.diag(deviations**2)))

    @kernel
    def restart(self, new: Update, alarm: Alarm, scale: ca.SX, noise: ca.SX) -> None:
        """After a jump go back to the prior of theta; after drift only add some of its variance.
        Either way the level is set so that this sample fits."""
        layout, land = self.layout, self.landscape
        is_drift, size = alarm.is_drift, land.size
        passing = [*layout.theta, *layout.trends]
        kept = ca.vcat([is_drift if row in passing else 1 for row in range(layout.size)])
        prior_mean, factor = land.prior(self.observer.output)
        mean = ca.if_else(kept, self.mean, 0)
        mean[:size] += (1 - is_drift) * scale * prior_mean
        regressor, predicted = linearise(layout, self.history.taps, mean)
        miss = self.history.reward - predicted
        mean[:size] += land.level * miss

        # A scale that has just proved wrong may still be, and the curvature with it.
        factor = ca.horzcat(factor, alarm.is_rescaled * self.tuning.scale_slack**2 * prior_mean)
        factor = scale * (factor - land.level @ (regressor[:size].T @ factor))
        covariance = ca.if_else(kept @ kept.T, unpack(self.covariance), 0)
        gains = pick(ca.diag(covariance) + (self.tuning.timing_error * mean) ** 2, layout.gains)
        level = ca.dot(gains, pick(regressor, layout.gains) ** 2)
        level += noise + is_drift * miss**2
        share = ca.if_else(is_drift, 1 / self.tuning.drift_growth**2, 1)
        covariance[:size, :size] += share * (factor @ factor.T) + level * land.level @ land.level.T

        # An alarm soon after the last may come of a wrong gain, which must not last for ever.
        added = self.tuning.relapse * (ca.sumsqr(pick(mean, layout.transients)) + scale**2)
        for row in layout.transients:
            covariance[row, row] += alarm.is_relapse * added
        new.mean, new.covariance, new.residual = mean, pack(covariance), 0

    @kernel
    def adopt(self, new: Update, mean: ca.SX, covariance: ca.SX) -> None:
        """Take the first entries of x, and their packed covariance, from elsewhere."""
        new.mean = ca.vertcat(mean, self.mean[mean.numel() :])
        new.covariance = ca.vertcat(covariance, self.covariance[covariance.numel() :])

    @kernel
    def forecast(
        self, new: Update, wander: ca.SX, slope_drift: ca.SX, scale: ca.SX, has_other_cause: ca.SX
    ) -> None:
        """x = F x and P = F P F' + Q: follow the trends, and expect wander and drift."""
        land = self.landscape
        size, trends = land.size, list(self.layout.trends)
        step, y = self.history.step, self.observer.output
        paths = ca.horzcat(land.level, land.directions(y).slope)
        motion = ca.densify(ca.SX.eye(self.layout.size))
        motion[:size, trends] = step * paths
        motion[trends, trends] *= ca.fmax(0, 1 - step / self.tuning.long_time)
        old = unpack(self.covariance)
        covariance = ca.densify(motion @ (old @ motion.T))

        drift = step * slope_drift
        # An error in the slopes looks like wander too. But in gusts, or beside transients,
        # it has a likelier cause.
        tilt = ca.if_else(has_other_cause, self.tuning.slow_share, self.tuning.wander_tilt)
        walks = ca.vertcat(wander, *[drift + tilt * wander] * y.numel())
        covariance[:size, :size] += paths @ ca.diag(walks) @ paths.T
        covariance[trends, trends] += self.tuning.slow_share * drift * ca.SX.eye(len(trends))

        # A basis fits only near where it was learnt: travel makes the curvature uncertain again.
        factor, bends = land.prior(y)[1], land.bends(y)
        shape, prior = land.directions(y).keep_slope @ factor, ca.sumsqr(bends.T @ factor) + TINY
        room = scale**2 - ca.trace(bends.T @ old[:size, :size] @ bends) / prior
        move = self.observer.filtered_rate * (self.problem.horizon / land.span)
        regained = ca.fmin(1, self.tuning.misfit * step * ca.sumsqr(move)) * ca.fmax(0, room)
        covariance[:size, :size] += regained * (shape @ shape.T)
        new.mean, new.covariance = motion @ self.mean, pack(covariance)

    @kernel
    def compare(self, new: Update, noise: ca.SX, in_gusts: bool) -> None:
        """e = reward - prediction and S = h'P z + R. The instrument z is the regressor h, or in
        gusts the h of the intended motion."""
        history, covariance = self.history, unpack(self.covariance)
        regressor, predicted = linearise(self.layout, history.taps, self.mean)
        instrument = regressor
        if in_gusts:
            instrument = linearise(self.layout, history.intended_taps, self.mean)[0]
        cross = covariance @ instrument
        explained = ca.dot(regressor, cross)
        variance = ca.fmax(ca.fabs(ca.dot(instrument, cross)) if in_gusts else 0, explained)
        variance += noise / history.pooled + self._motion_error()
        variance += self.layout.size * self.round_off * ca.dot(regressor**2, ca.diag(covariance))
        innovation = history.reward - predicted
        new.innovation, new.variance, new.cross, new.explained = (
            innovation,
            variance,
            cross,
            explained,
        )
        new.surprise = innovation / ca.sqrt(variance)

    @kernel
    def correct(self, new: Update) -> None:
        """x += K e and P -= K z'P, with K = P z / S. A filter's own outlier counts for less."""
        variance = self.variance * ca.fmax(1, self.surprise**2 * (1 / self.tuning.outlier**2))
        on_diagonal = pack(ca.densify(ca.SX.eye(self.layout.size)))
        inflated = self.covariance * (1 + 2 * on_diagonal * self.round_off)
        new.mean, new.covariance = corrected(
            self.mean, inflated, self.cross, variance, self.innovation
        )
        new.residual = self.innovation * (1 - self.explained / variance)

    @kernel
    def skip(self, new: Update) -> None:
        new.residual = self.innovation

    def _motion_error(self) -> ca.SX:
        """A variance, which is 0 at rest."""
        layout, history, observer = self.layout, self.history, self.observer
        taps, covariance = history.taps, unpack(self.covariance)
        # The product of the errors in w and in the rest, which the linearisation leaves out.
        shift, count = taps[:-1, -1] - taps[:-1, 0], len(layout.factors)
        product = ca.sum1(pick(ca.diag(covariance), layout.lateness))
        product *= ca.fmax(0, variance_along(covariance[:count, :count], shift))

        errors = (self.tuning.transient_error * pick(taps[:, 0], layout.transients)) ** 2
        errors += (self.tuning.timing_error * pick(taps[:, 1] - taps[:, 0], layout.transients)) ** 2
        # The input that acts is inferred, and least surely while it lags the command.
        error = self.tuning.timing_error * (observer.applied - self.limits.command)
        more, less = (
            layout.transient_terms(observer.state, observer.measured_rate, observer.applied + side)
            for side in (error, -error)
        )
        errors += (history.freshness * (more - less)) ** 2
        return product + ca.dot(errors, self.gain_sizes()) + history.rate_variance
