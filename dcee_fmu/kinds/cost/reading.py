"""Judges a measured signal, and learns the unknowns of its model with a Kalman filter.

The reading and the model's terms pass through the same two lags, so the model still holds between
them. What is left of a delay T is -T d(model)/dt, and T is learnt as one more unknown.
"""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, unpack
from dcee_fmu.engine.numbers import HUGE
from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.kinds.cost.filter import Filter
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
        self.observer, self.screening = observer, screening
        self.index, self.measured = index, self.ports.readings[index]
        self.low, self.high = self.problem.readings[index].limits or (-HUGE, HUGE)
        self.is_in_range = (self.measured >= self.low) * (self.measured <= self.high)
        rows = self.problem.learnt_rows[1 + index]
        self.filter = Filter(setup, f"fit_{index + 1}", prior, rows, leading=1)  # the delay
        self.repeats = self.repeats_of(self.measured, f"{key}_repeats")
        self.first = self.stored(
            f"{key}_first", len(rows) + 2, "own", "Reading, prior's model, slopes in xi; lagged"
        )
        self.second = self.stored(f"{key}_second", len(rows) + 2, "own", "The same, lagged twice")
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
        self.surprise = self.scratch(1, "own", "The filtered reading less the prior's model")
        self.regressor = self.scratch(self.filter.size, "own", "Its slopes in the filter's state")
        self.probation = self.tuning.reading_probation * self.horizon
        self.may_learn = (self.interval > 0) * (self.explained > self.probation)

    @property
    def noise_density(self) -> ca.SX:
        """The variance of the reading, times the time taken over it; huge before the first."""
        variance = self.error + self.tuning.least_error**2 * self.products[3]
        return ca.if_else(self.error > 0, self.tuning.error_time * self.horizon * variance, HUGE)

    def terms(self, given: dict[str, ca.SX]) -> ca.SX:
        """The reading, the prior's model of it, and that one's slopes in xi."""
        unknowns = self.filter.unknowns
        modelled = self.problem.model(u=self.observer.actuator.acting, **given).readings[self.index]
        terms = ca.vertcat(
            clip(self.measured, self.low, self.high), modelled, ca.gradient(modelled, unknowns)
        )
        return ca.substitute(terms, unknowns, ca.SX.zeros(unknowns.numel()))

    @routine
    def start(self) -> None:
        self.filter.start()
        self._start()

    def take_over(self) -> None:
        """Release 0.2 stored xi and then the delay, and a whole covariance."""
        fit, released = self.filter, self._state.released
        order = [fit.size - 1, *range(fit.size - 1)]
        fit.set_mean(released(f"{self.label}_mean", fit.size)[order])
        fit.adopt(unpack(released(f"{self.label}_covariance", fit.factors.numel()))[order, order])

    def go_back(self, mean: ca.SX, error: ca.SX) -> None:
        self.filter.set_mean(mean)
        self._empty(error)

    def judge(self, model: LearntModel) -> None:
        self._judge(model)
        self.repeats.update(self.fault != MISSING, self.screening.is_modelled * self.dt)

    def learn(self) -> None:
        """An error that persists is worth one sample in each error_time."""
        self.filter.wander(self.interval)
        self.filter.look(self.regressor)
        share = self.interval / (self.tuning.error_time * self.horizon)
        innovation = self.surprise - self.filter.expected
        self._note_error(share, innovation)
        least = self.tuning.least_error**2 * ca.sumsqr(self.regressor)
        self.filter.update(innovation, (ca.fmax(self.error, innovation**2) + least) / share)

    @kernel
    def _start(self, new: Update) -> None:
        new.first = new.second = new.error = new.products = 0
        new.judged = new.explained = new.fault = 0

    @kernel
    def _empty(self, new: Update, error: ca.SX) -> None:
        new.first, new.second, new.error = 0, 0, error

    @kernel
    def _judge(self, new: Update, model: LearntModel) -> None:
        tuning, repeats, is_modelled = self.tuning, self.repeats, self.screening.is_modelled
        terms = self.terms(model.arguments(self.observer.output, "smooth"))
        variance = ca.fmax(ca.sumsqr(terms[2:]), ca.sumsqr(self.first[2:]))
        is_absurd = (terms[0] - terms[1]) ** 2 > tuning.absurd_reading**2 * variance
        is_sane = self.is_in_range * (1 - is_modelled * is_absurd)
        is_new = is_sane * repeats.is_changed

        lag = tuning.reading_lag * self.horizon
        interval = is_modelled * is_new * ca.fmin(repeats.age + self.dt, lag / 2)
        first = self.first + interval / lag * (terms - self.first)
        second = self.second + interval / lag * (first - self.second)
        change = (first - second)[1:] / tuning.reading_lag
        rate = change[0] + ca.dot(change[1:], self.filter.unknowns)
        expected = second[1] - tuning.delay_mean * rate
        regressor = ca.vertcat(-tuning.delay_std * rate, second[2:])

        now = ca.vertcat(second[0] ** 2, second[0] * expected, expected**2, ca.sumsqr(regressor))
        products = self.products
        products = products + interval / (tuning.judging_time * self.horizon) * (now - products)
        has_filled = self.judged > self.probation - 2 * interval
        is_odd = has_filled * self._is_odd(products)
        explained = (1 - is_odd) * (self.explained + interval)
        is_unexplained = ca.fmax(is_odd, (self.fault == UNEXPLAINED) * (explained < self.probation))
        fault = ca.if_else(self._is_frozen(terms), FROZEN, UNEXPLAINED * is_unexplained)
        fault = ca.if_else(is_sane, fault, MISSING)

        new.first, new.second, new.products, new.interval = first, second, products, interval
        new.surprise, new.regressor = second[0] - expected, regressor
        # The model may lead or trail the reading, so its last move before that stopped is no sign.
        is_settling = repeats.age < tuning.fault_time * self.horizon
        is_noted = is_new + is_settling + 1 - is_modelled
        new.model_at_change = ca.if_else(is_noted, terms[1], self.model_at_change)
        new.judged, new.explained, new.fault = self.judged + interval, explained, fault
        new.fault_age = (fault > 0) * (self.fault_age + self.dt)

    def _is_frozen(self, terms: ca.SX) -> ca.SX:
        """A meter that has moved before may rest at 0, as an engine's does on the overrun."""
        tuning, repeats, variance = self.tuning, self.repeats, ca.sumsqr(terms[2:])
        moved = ca.fabs(terms[1] - self.model_at_change) - 3 * repeats.resolution
        has_moved = (moved > 0) * (moved**2 > tuning.frozen_move**2 * variance)
        is_near_zero = terms[1] ** 2 < tuning.reading_miss**2 * variance
        is_off = (terms[0] == 0) * (repeats.resolution > 0) * is_near_zero
        is_found = self.screening.is_modelled * has_moved * (1 - is_off)
        return repeats.is_stuck * ca.fmax(self.fault == FROZEN, is_found)

    def _is_odd(self, products: ca.SX) -> ca.SX:
        """Whether it has the wrong sign, or another unit, or is far from the prior's model."""
        reading, product, square, variance = ca.vertsplit(products)
        is_miswired = ca.logic_or(product < 0, reading < self.tuning.faint_share**2 * square)
        is_far = reading - 2 * product + square > self.tuning.reading_miss**2 * variance
        return ca.logic_or(is_miswired * (square > variance), is_far)

    @kernel
    def _note_error(self, new: Update, share: ca.SX, innovation: ca.SX) -> None:
        new.error = self.error + share * (innovation**2 - self.error)
