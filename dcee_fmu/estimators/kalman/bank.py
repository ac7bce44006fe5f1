"""Four extended Kalman filters that differ in their first guess of how late the reward is.

The prediction is linear in the lateness and in the rest, but not in both, so one filter alone can
settle on a wrong pair. One of four starts near the right one.
"""

from typing import TYPE_CHECKING

import casadi as ca
import numpy as np

from dcee_fmu.algebra import pack, packed_size, unpack
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.estimators.kalman import tuning
from dcee_fmu.estimators.kalman.layout import pick
from dcee_fmu.estimators.kalman.prediction import linearise, motion_error
from dcee_fmu.parts import Component

if TYPE_CHECKING:
    from dcee_fmu.estimators.kalman.estimator import Kalman


class Bank(Component):
    def __init__(self, kalman: "Kalman") -> None:
        super().__init__(kalman.parts)
        self.kalman, self.layout, size = kalman, kalman.layout, kalman.layout.size
        self.filters = each = self.lanes(len(tuning.GUESSES))
        self.mean = self.stored("bank_mean", size, "mixed", "x, as layout.py has it", lanes=each)
        self.covariance = self.stored(
            "bank_covariance", packed_size(size), "mixed", "P, packed", lanes=each
        )
        self.residual = self.stored(
            "bank_residual", 1, "reward", "The last sample less its new fit", lanes=each
        )
        self.guess = self.scratch(len(tuning.LAGS), "", "The first w", lanes=each)
        self.innovation = self.scratch(1, "reward", "e, the sample less its forecast", lanes=each)
        self.variance = self.scratch(1, "reward2", "S, the variance of e", lanes=each)
        self.surprise = self.scratch(1, "", "e / sqrt(S)", lanes=each)
        self.cross = self.scratch(size, "mixed", "P z", lanes=each)
        self.doubt = self.scratch(1, "reward2", "h'P z", lanes=each)

    def likeliest(self, expression: ca.SX) -> ca.SX:
        return self.filters.at(expression, self.kalman.selection.best)

    def transient_gains(self) -> tuple[ca.SX, ca.SX]:
        """Their means and variances."""
        rows = self.layout.transients
        return pick(self.mean, rows), pick(ca.diag(unpack(self.covariance)), rows)

    def gain_sizes(self) -> ca.SX:
        """The transients' gains squared, and not quite 0 while they are unknown."""
        mean, variance = self.transient_gains()
        return mean**2 + tuning.TRANSIENT_ERROR * variance

    @kernel
    def prepare(self, new: Update) -> None:
        new.guess = self.filters.each(np.transpose(tuning.GUESSES).astype(float))

    @kernel
    def forget(self, new: Update) -> None:
        """The prior of all but theta. In gusts the lateness is not learnt; see selection.py."""
        layout, mean = self.layout, ca.SX.zeros(self.layout.size)
        deviations = ca.SX.zeros(layout.size)
        mean[list(layout.lateness)] = self.guess
        deviations[list(layout.gains)] = self.kalman.scale.factor
        deviations[list(layout.lateness)] = tuning.LATE_DOUBT * (1 - self.kalman.gusts.is_gusty)
        deviations[list(layout.timing)] = 1
        new.mean, new.covariance = mean, pack(ca.densify(ca.diag(deviations**2)))

    @kernel
    def restart(self, new: Update) -> None:
        """After a jump go back to the prior of theta; after drift only add some of its doubt.
        Either way the level is set so that this sample fits."""
        kalman, layout, land = self.kalman, self.layout, self.parts.landscape
        is_drift, size, scale = kalman.detector.is_drift, land.size, kalman.scale.factor
        passing = [*layout.theta, *layout.trends]
        kept = ca.vcat([is_drift if row in passing else 1 for row in range(layout.size)])
        prior_mean, factor = land.prior(self.parts.observer.output)
        mean = ca.if_else(kept, self.mean, 0)
        mean[:size] += (1 - is_drift) * scale * prior_mean
        regressor, predicted = linearise(layout, kalman.history.taps, mean)
        miss = kalman.history.reward - predicted
        mean[:size] += land.level * miss

        # A scale that has just proved wrong may still be, and the curvature with it.
        rescaled = (kalman.scale.change != 1) * (1 - kalman.gusts.is_gusty)
        factor = ca.horzcat(factor, rescaled * tuning.SCALE_SLACK**2 * prior_mean)
        factor = scale * (factor - land.level @ (regressor[:size].T @ factor))
        covariance = ca.if_else(kept @ kept.T, unpack(self.covariance), 0)
        gains = pick(ca.diag(covariance) + (tuning.TIMING_ERROR * mean) ** 2, layout.gains)
        level = ca.dot(gains, pick(regressor, layout.gains) ** 2)
        level += kalman.noise.square + is_drift * miss**2
        share = ca.if_else(is_drift, 1 / tuning.DRIFT_GROWTH**2, 1)
        covariance[:size, :size] += share * (factor @ factor.T) + level * land.level @ land.level.T

        # An alarm soon after the last may come of a wrong gain, which must not last for ever.
        is_relapse = kalman.detector.keeps_gains * (kalman.detector.calm < tuning.LONG_TIME)
        doubt = tuning.RELAPSE * (ca.sumsqr(pick(mean, layout.transients)) + scale**2)
        for row in layout.transients:
            covariance[row, row] += is_relapse * (kalman.gusts.evidence == 0) * doubt
        new.mean, new.covariance, new.residual = mean, pack(covariance), 0

    @kernel
    def adopt(self, new: Update, mean: ca.SX, covariance: ca.SX) -> None:
        """Take the first entries of x, and their packed covariance, from elsewhere."""
        new.mean = ca.vertcat(mean, self.mean[mean.numel() :])
        new.covariance = ca.vertcat(covariance, self.covariance[covariance.numel() :])

    @kernel
    def forecast(self, new: Update) -> None:
        """x = F x and P = F P F' + Q: follow the trends, and expect wander and drift."""
        parts, noise, land = self.parts, self.kalman.noise, self.parts.landscape
        size, trends = land.size, list(self.layout.trends)
        step, y = self.kalman.history.step, parts.observer.output
        paths = ca.horzcat(land.level, land.directions(y).slope)
        motion = ca.densify(ca.SX.eye(self.layout.size))
        motion[:size, trends] = step * paths
        motion[trends, trends] *= ca.fmax(0, 1 - step / tuning.LONG_TIME)
        old = unpack(self.covariance)
        covariance = ca.densify(motion @ (old @ motion.T))

        drift = step * noise.drift
        # An error in the slopes looks like wander too. But in gusts, or beside transients,
        # it has a likelier cause.
        is_own = self.kalman.gusts.is_gusty + self.kalman.haste
        tilt = ca.if_else(is_own, tuning.SLOW_SHARE, tuning.WANDER_TILT)
        walks = ca.vertcat(noise.wander, *[drift + tilt * noise.wander] * y.numel())
        covariance[:size, :size] += paths @ ca.diag(walks) @ paths.T
        covariance[trends, trends] += tuning.SLOW_SHARE * drift * ca.SX.eye(len(trends))

        # A basis fits only near where it was learnt: travel brings back doubt about the curvature.
        factor, bends = land.prior(y)[1], land.bends(y)
        shape, prior = land.directions(y).keep_slope @ factor, ca.sumsqr(bends.T @ factor) + 1e-300
        room = self.kalman.scale.factor**2 - ca.trace(bends.T @ old[:size, :size] @ bends) / prior
        move = parts.observer.filtered_rate * (parts.problem.horizon / land.span)
        regained = ca.fmin(1, tuning.MISFIT * step * ca.sumsqr(move)) * ca.fmax(0, room)
        covariance[:size, :size] += regained * (shape @ shape.T)
        new.mean, new.covariance = motion @ self.mean, pack(covariance)

    @kernel
    def compare(self, new: Update, in_gusts: bool) -> None:
        """e = reward - prediction and S = h'P z + R. The instrument z is the regressor h, or in
        gusts the h of the intended motion."""
        history, covariance = self.kalman.history, unpack(self.covariance)
        regressor, predicted = linearise(self.layout, history.taps, self.mean)
        instrument = regressor
        if in_gusts:
            instrument = linearise(self.layout, history.intended_taps, self.mean)[0]
        cross = covariance @ instrument
        doubt = ca.dot(regressor, cross)
        variance = ca.fmax(ca.fabs(ca.dot(instrument, cross)) if in_gusts else 0, doubt)
        variance += self.kalman.noise.at_rest / history.pooled + motion_error(self.kalman)
        innovation = history.reward - predicted
        new.innovation, new.variance, new.cross, new.doubt = innovation, variance, cross, doubt
        new.surprise = innovation / ca.sqrt(variance)

    @kernel
    def correct(self, new: Update) -> None:
        """x += K e and P -= K z'P, with K = P z / S. A filter's own outlier counts for less."""
        weight = 1 / (self.variance * ca.fmax(1, self.surprise**2 * (1 / tuning.OUTLIER**2)))
        gain = self.cross * weight
        new.mean = self.mean + gain * self.innovation
        new.covariance = self.covariance - pack(gain @ self.cross.T)
        new.residual = self.innovation * (1 - self.doubt * weight)

    @kernel
    def skip(self, new: Update) -> None:
        new.residual = self.innovation
