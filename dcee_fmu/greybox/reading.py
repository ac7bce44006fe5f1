"""Judges a measured signal, and learns the unknowns of its model with a Kalman filter.

The reading and the model's terms pass through the same two lags, so the model still holds between
them. What is left of a delay T is -T d(model)/dt, and T is learnt as one more unknown.
"""

import casadi as ca

from dcee_fmu.algebra import clip, pack, packed_size, unpack
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.greybox.parts import FROZEN, MISSING, UNEXPLAINED, Component, Parts, corrected, faded
from dcee_fmu.greybox.screening import Repeats

LAG = 0.1  # of each of the two filters
DELAY_MEAN, DELAY_STD = 0.02, 0.025
ERROR_TIME = 0.5  # for which the model's error persists
LEAST_ERROR = 0.01  # in prior deviations of the reading
JUDGING_TIME = 0.5
PROBATION = 0.25  # nothing is learnt at first, nor for this long after it was unexplained
MISS = 4.0  # prior deviations by which a reading may differ from the prior's model
ABSURD = 30.0  # prior deviations by which a single sample may
FAINT = 0.2  # a reading below this share of the model's is in another unit
FROZEN_MOVE = 0.01  # in prior deviations: the model moved this far, and the reading did not


class Reading(Component):
    def __init__(self, parts: Parts, index: int) -> None:
        super().__init__(parts, f"reading_{index + 1}")
        self.index, self.measured = index, parts.ports.readings[index]
        self.rows = parts.problem.learnt_rows[1 + index]
        count = len(self.rows)
        self.repeats = Repeats(parts, self.label, self.measured)
        self.mean = self.stored(
            f"{self.label}_mean", count + 1, "std", "xi, and the delay likewise"
        )
        self.covariance = self.stored(
            f"{self.label}_covariance", packed_size(count + 1), "std2", "Theirs, packed"
        )
        self.unknowns = self.mean[:count]
        self.first = self.stored(
            f"{self.label}_first", count + 2, "own", "Reading, prior's model, slopes in xi; lagged"
        )
        self.second = self.stored(
            f"{self.label}_second", count + 2, "own", "The same, lagged twice"
        )
        self.error = self.stored(f"{self.label}_error", 1, "own2", "Mean square of the innovations")
        self.products = self.stored(
            f"{self.label}_products", 4, "own2", "Means of reading2, product, model2, its variance"
        )
        self.model_at_change = self.stored(
            f"{self.label}_model_at_change", 1, "own", "The model when the reading last changed"
        )
        self.judged = self.stored(
            f"{self.label}_judged", 1, "s", "Time for which it has been judged"
        )
        self.explained = self.stored(
            f"{self.label}_explained", 1, "s", "Time for which the model has explained it"
        )
        self.fault = self.stored(f"{self.label}_fault", 1, "", "0, MISSING, FROZEN or UNEXPLAINED")
        self.fault_age = self.stored(
            f"{self.label}_fault_age", 1, "s", "Time for which it has been at fault"
        )
        self.interval = self.scratch(1, "s", "The time that this sample stands for; 0 if unusable")
        self.may_learn = (self.interval > 0) * (self.explained > PROBATION * self.horizon)

    @property
    def unknown_covariance(self) -> ca.SX:
        return unpack(self.covariance)[:-1, :-1]

    @property
    def noise_density(self) -> ca.SX:
        """The variance of the reading, times the time taken over it; huge before the first."""
        variance = self.error + LEAST_ERROR**2 * self.products[3]
        return ERROR_TIME * self.horizon * ca.if_else(self.error > 0, variance, 1e30)

    def _regressor(self, first: ca.SX, second: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The prior's model of the filtered reading, and its slopes in `mean`."""
        change = (first - second)[1:] / LAG
        rate = change[0] + ca.dot(change[1:], self.unknowns)
        return second[1] - DELAY_MEAN * rate, ca.vertcat(second[2:], -DELAY_STD * rate)

    @kernel
    def start(self, new: Update) -> None:
        new.covariance = pack(ca.SX.eye(self.mean.numel()))
        new.mean = new.first = new.second = new.error = new.products = 0
        new.judged = new.explained = 0

    @kernel
    def doubt(self, new: Update) -> None:
        unknowns = self.parts.prior.doubted(self.unknown_covariance, self.rows)
        new.covariance = pack(ca.diagcat(unknowns, self.covariance[-1]))

    def judge(self) -> None:
        self._judge()
        self.repeats.update(self.fault != MISSING, self.parts.screening.is_modelled)

    @kernel
    def _judge(self, new: Update) -> None:
        parts, repeats, horizon = self.parts, self.repeats, self.horizon
        observer, is_modelled = parts.observer, parts.screening.is_modelled
        low, high = parts.problem.readings[self.index].limits or (-ca.inf, ca.inf)
        is_sane = (self.measured >= low) * (self.measured <= high)
        given = parts.arguments(observer.output, "smooth")
        model = parts.problem.model(u=observer.applied, **given).readings[self.index]
        terms = ca.vertcat(clip(self.measured, low, high), model, ca.gradient(model, self.unknowns))
        terms = ca.substitute(terms, self.unknowns, ca.SX.zeros(len(self.rows)))
        variance = ca.fmax(ca.sumsqr(terms[2:]), ca.sumsqr(self.first[2:]))
        is_sane *= 1 - is_modelled * ((terms[0] - terms[1]) ** 2 > ABSURD**2 * variance)

        moved = ca.fabs(terms[1] - self.model_at_change) - 3 * repeats.resolution
        has_moved = is_modelled * (moved > 0) * (moved**2 > FROZEN_MOVE**2 * ca.sumsqr(terms[2:]))
        is_frozen = repeats.is_stuck * ca.fmax(self.fault == FROZEN, has_moved)
        is_new = is_sane * repeats.is_changed
        interval = is_modelled * is_new * ca.fmin(repeats.age + self.dt, LAG * horizon / 2)
        first = self.first + interval / (LAG * horizon) * (terms - self.first)
        second = self.second + interval / (LAG * horizon) * (first - self.second)

        expected, regressor = self._regressor(first, second)
        products = ca.vertcat(
            second[0] ** 2, second[0] * expected, expected**2, ca.sumsqr(regressor)
        )
        products = self.products + interval / (JUDGING_TIME * horizon) * (products - self.products)
        reading, product, square, variance = ca.vertsplit(products)
        is_odd = ca.logic_or(product < 0, reading < FAINT**2 * square) * (square > variance)
        is_odd = ca.logic_or(is_odd, reading - 2 * product + square > MISS**2 * variance)
        is_odd *= self.judged > PROBATION * horizon - 2 * interval  # the filters have filled
        explained = (1 - is_odd) * (self.explained + interval)
        is_unexplained = ca.fmax(
            is_odd, (self.fault == UNEXPLAINED) * (explained < PROBATION * horizon)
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
        """xi <- xi + K e. An error that persists is worth one sample in each ERROR_TIME."""
        prior, time = self.parts.prior, ERROR_TIME * self.horizon
        fading = ca.vertcat(prior.fading[self.rows], 0) * (self.interval / self.dt)
        mean, covariance = (1 - fading) * self.mean, faded(unpack(self.covariance), fading, 1)
        expected, regressor = self._regressor(self.first, self.second)
        innovation = self.second[0] - expected - ca.dot(regressor, mean)
        error = self.error + self.interval / time * (innovation**2 - self.error)
        noise = ca.fmax(error, innovation**2) + LEAST_ERROR**2 * ca.sumsqr(regressor) + 1e-200
        gain, new.covariance, _ = corrected(covariance, regressor, noise * time / self.interval)
        mean += gain * innovation
        mean[:-1] = prior.within_limits(mean[:-1], self.rows)
        new.mean, new.error = mean, error
