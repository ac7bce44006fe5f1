"""Judges a measured signal, and learns the unknowns of its model with a Kalman filter.

The reading and the model's terms pass through the same two lags, so the model still holds between
them. What is left of a delay T is -T d(model)/dt, and T is learnt as one more unknown.
"""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, pack, packed_size, unpack
from dcee_fmu.blocks.kalman import corrected, gauss_markov, innovation_variance
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.part import FROZEN, MISSING, UNEXPLAINED, CostPart, Setup
from dcee_fmu.kinds.cost.prior import Prior
from dcee_fmu.kinds.cost.screening import Screening


class Reading(CostPart):
    def __init__(
        self, setup: Setup, index: int, prior: Prior, observer: Observer, screening: Screening
    ) -> None:
        key = f"reading_{index + 1}"
        super().__init__(setup, key)
        self.prior, self.observer, self.screening = prior, observer, screening
        self.index, self.measured = index, self.ports.readings[index]
        self.rows = self.problem.learnt_rows[1 + index]
        count = len(self.rows)
        self.repeats = self.repeats_of(self.measured, f"{key}_repeats")
        self.mean = self.stored(f"{key}_mean", count + 1, "std", "xi, and the delay likewise")
        self.covariance = self.stored(
            f"{key}_covariance", packed_size(count + 1), "std2", "Theirs, packed"
        )
        self.unknowns = self.mean[:count]
        self.first = self.stored(
            f"{key}_first", count + 2, "own", "Reading, prior's model, slopes in xi; lagged"
        )
        self.second = self.stored(f"{key}_second", count + 2, "own", "The same, lagged twice")
        self.error = self.stored(f"{key}_error", 1, "own2", "Mean square of the innovations")
        self.products = self.stored(
            f"{key}_products", 4, "own2", "Means of reading2, product, model2, its variance"
        )
        self.model_at_change = self.stored(
            f"{key}_model_at_change", 1, "own", "The model when the reading last changed"
        )
        self.judged = self.stored(f"{key}_judged", 1, "s", "Time for which it has been judged")
        self.explained = self.stored(
            f"{key}_explained", 1, "s", "Time for which the model has explained it"
        )
        self.fault = self.stored(f"{key}_fault", 1, "", "0, MISSING, FROZEN or UNEXPLAINED")
        self.fault_age = self.stored(
            f"{key}_fault_age", 1, "s", "Time for which it has been at fault"
        )
        self.interval = self.scratch(1, "s", "The time that this sample stands for; 0 if unusable")
        self.may_learn = (self.interval > 0) * (
            self.explained > self.tuning.reading_probation * self.horizon
        )

    @property
    def unknown_covariance(self) -> ca.SX:
        return unpack(self.covariance)[:-1, :-1]

    @property
    def noise_density(self) -> ca.SX:
        """The variance of the reading, times the time taken over it; huge before the first."""
        variance = self.error + self.tuning.least_error**2 * self.products[3]
        return self.tuning.error_time * self.horizon * ca.if_else(self.error > 0, variance, 1e30)

    def _regressor(self, first: ca.SX, second: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The prior's model of the filtered reading, and its slopes in `mean`."""
        change = (first - second)[1:] / self.tuning.reading_lag
        rate = change[0] + ca.dot(change[1:], self.unknowns)
        return second[1] - self.tuning.delay_mean * rate, ca.vertcat(
            second[2:], -self.tuning.delay_std * rate
        )

    @kernel
    def start(self, new: Update) -> None:
        new.covariance = pack(ca.SX.eye(self.mean.numel()))
        new.mean = new.first = new.second = new.error = new.products = 0
        new.judged = new.explained = 0

    @kernel
    def inflate(self, new: Update) -> None:
        unknowns = self.prior.inflated(self.unknown_covariance, self.rows)
        new.covariance = pack(ca.diagcat(unknowns, self.covariance[-1]))

    def judge(self, model: LearntModel) -> None:
        self._judge(model)
        self.repeats.update(self.fault != MISSING, self.screening.is_modelled * self.dt)

    @kernel
    def _judge(self, new: Update, model: LearntModel) -> None:
        repeats, horizon = self.repeats, self.horizon
        observer, is_modelled = self.observer, self.screening.is_modelled
        low, high = self.problem.readings[self.index].limits or (-ca.inf, ca.inf)
        is_sane = (self.measured >= low) * (self.measured <= high)
        given = model.arguments(observer.output, "smooth")
        modelled = self.problem.model(u=observer.applied, **given).readings[self.index]
        terms = ca.vertcat(
            clip(self.measured, low, high), modelled, ca.gradient(modelled, self.unknowns)
        )
        terms = ca.substitute(terms, self.unknowns, ca.SX.zeros(len(self.rows)))
        variance = ca.fmax(ca.sumsqr(terms[2:]), ca.sumsqr(self.first[2:]))
        is_sane *= 1 - is_modelled * (
            (terms[0] - terms[1]) ** 2 > self.tuning.absurd_reading**2 * variance
        )

        moved = ca.fabs(terms[1] - self.model_at_change) - 3 * repeats.resolution
        has_moved = (
            is_modelled
            * (moved > 0)
            * (moved**2 > self.tuning.frozen_move**2 * ca.sumsqr(terms[2:]))
        )
        is_frozen = repeats.is_stuck * ca.fmax(self.fault == FROZEN, has_moved)
        is_new = is_sane * repeats.is_changed
        interval = (
            is_modelled
            * is_new
            * ca.fmin(repeats.age + self.dt, self.tuning.reading_lag * horizon / 2)
        )
        first = self.first + interval / (self.tuning.reading_lag * horizon) * (terms - self.first)
        second = self.second + interval / (self.tuning.reading_lag * horizon) * (
            first - self.second
        )

        expected, regressor = self._regressor(first, second)
        products = ca.vertcat(
            second[0] ** 2, second[0] * expected, expected**2, ca.sumsqr(regressor)
        )
        products = self.products + interval / (self.tuning.judging_time * horizon) * (
            products - self.products
        )
        reading, product, square, variance = ca.vertsplit(products)
        is_odd = ca.logic_or(product < 0, reading < self.tuning.faint_share**2 * square) * (
            square > variance
        )
        is_odd = ca.logic_or(
            is_odd, reading - 2 * product + square > self.tuning.reading_miss**2 * variance
        )
        is_odd *= (
            self.judged > self.tuning.reading_probation * horizon - 2 * interval
        )  # the filters have filled
        explained = (1 - is_odd) * (self.explained + interval)
        is_unexplained = ca.fmax(
            is_odd,
            (self.fault == UNEXPLAINED) * (explained < self.tuning.reading_probation * horizon),
        )
        fault = ca.if_else(
            is_sane, ca.if_else(is_frozen, FROZEN, UNEXPLAINED * is_unexplained), MISSING
        )

        new.first, new.second, new.products, new.interval = first, second, products, interval
        new.model_at_change = ca.if_else(is_new + 1 - is_modelled, terms[1], self.model_at_change)
        new.judged, new.explained, new.fault = self.judged + interval, explained, fault
        new.fault_age = (fault > 0) * (self.fault_age + self.dt)

    @kernel
    def learn(self, new: Update) -> None:
        """xi <- xi + K e. An error that persists is worth one sample in each error_time."""
        prior, time = self.prior, self.tuning.error_time * self.horizon
        fading = ca.vertcat(prior.fading[self.rows], 0) * (self.interval / self.dt)
        mean, covariance = (
            (1 - fading) * self.mean,
            gauss_markov(unpack(self.covariance), fading, 1),
        )
        expected, regressor = self._regressor(self.first, self.second)
        innovation = self.second[0] - expected - ca.dot(regressor, mean)
        error = self.error + self.interval / time * (innovation**2 - self.error)
        noise = (
            ca.fmax(error, innovation**2)
            + self.tuning.least_error**2 * ca.sumsqr(regressor)
            + 1e-200
        )
        cross = covariance @ regressor
        variance = innovation_variance(regressor, cross, noise * time / self.interval)
        mean, new.covariance = corrected(mean, pack(covariance), cross, variance, innovation)
        mean[:-1] = prior.within_limits(mean[:-1], self.rows)
        new.mean, new.error = mean, error
