"""Judges a measured disturbance against what the plant really does, and filters it."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.engine.numbers import HUGE
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.noise import Noise
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.part import FROZEN, MISSING, UNEXPLAINED, CostPart, Setup
from dcee_fmu.kinds.cost.screening import Screening


class Disturbance(CostPart):
    """While it is at fault it counts as 0, and the observer's load takes its place."""

    def __init__(
        self, setup: Setup, index: int, observer: Observer, screening: Screening, noise: Noise
    ) -> None:
        key = f"disturbance_{index + 1}"
        super().__init__(setup, key)
        self.observer, self.screening, self.noise = observer, screening, noise
        self.index, self.measured = index, self.ports.disturbances[index]
        self.typical = self.problem.disturbances[index].value
        self.repeats = self.repeats_of(self.measured, f"{key}_repeats")
        self.value = self.stored(f"{key}_value", 1, "own", "The value in use")
        self.smooth = self.stored(f"{key}_smooth", 1, "own", "With its noise filtered")
        self.coarse = self.stored(
            f"{key}_coarse", 1, "own", "The same, following only changes beyond the backlash"
        )
        self.average = self.stored(f"{key}_average", 1, "own", "Its long average")
        self.activity = self.stored(
            f"{key}_activity", 1, "", "Changes in a horizon, up to the last one"
        )
        self.load_at_change = self.stored(
            f"{key}_load_at_change", 1, "input", "The observer's load then"
        )
        self.moving_share = self.stored(
            f"{key}_restless", 1, "", "Share of the time since then with a moving load"
        )
        self.lagged = self.stored(
            f"{key}_lagged", 3, "mixed", "y, and the balance of inputs with it and without"
        )
        self.misses = self.stored(
            f"{key}_misses", 2, "input", "The model's mean miss with it, and without"
        )
        self.squares = self.stored(
            f"{key}_squares", 4, "input2", "Mean squares of those, then about their means"
        )
        self.judged = self.stored(f"{key}_judged", 1, "s", "Time for which it has been judged")
        self.fault = self.stored(f"{key}_fault", 1, "", "0, MISSING, FROZEN or UNEXPLAINED")
        self.fault_age = self.stored(
            f"{key}_fault_age", 1, "s", "Time for which it has been at fault"
        )
        self.is_off = self.stored(f"{key}_is_off", 1, "", "It counts as 0")
        self.recent = self.scratch(1, "own", "Its mean since the last measurement")
        self.is_switched = self.scratch(1, "", "That has just changed, or the next is true")
        self.is_worse = self.scratch(1, "", "The model follows changes better without it")
        self.load_without = self.scratch(1, "input", "The load, if the disturbance counted as 0")
        self.was_misleading = self.scratch(1, "", "It has just been found frozen or unexplained")
        self.is_sane = ca.fabs(self.measured) <= self.tuning.absurd_disturbance * self.typical
        self.is_stuck = self.repeats.is_stuck * (self.measured != 0)
        self.is_suspect = self.is_stuck + self.is_worse

    @kernel
    def start(self, new: Update) -> None:
        new.lagged = new.misses = new.squares = new.load_at_change = 0

    def judge(self, model: LearntModel) -> None:
        self._judge(model)
        self._filter()
        self.repeats.update(self.is_sane, self.screening.is_modelled * self.dt)

    @kernel
    def _judge(self, new: Update, model: LearntModel) -> None:
        is_frozen = self._is_frozen(new, model)
        fault = ca.if_else(
            self._is_unexplained(new, model, is_frozen), UNEXPLAINED, MISSING * (1 - self.is_sane)
        )
        new.fault = fault = ca.if_else(is_frozen, FROZEN, fault)
        age = (fault > 0) * (self.fault_age + self.dt + (fault > MISSING) * self.horizon)
        # In the wrong unit it would jolt the plant before there is any evidence.
        is_large = ca.fabs(self.measured) > self.tuning.first_trust * self.typical
        is_held = (self.judged < self.tuning.disturbance_probation * self.horizon) * ca.fmax(
            self.is_off, is_large
        )
        age = ca.fmax(age, is_held * self.horizon)
        new.judged = self.judged + self.screening.is_modelled * self.dt
        is_off = age > self.tuning.fault_time * self.horizon
        new.was_misleading = was_misleading = (fault > MISSING) * (self.fault <= MISSING)
        new.fault_age, new.is_off = age, is_off
        new.is_switched = ca.fmax(is_off != self.is_off, was_misleading)
        value = ca.if_else(is_off, 0, ca.if_else(self.is_sane, self.measured, self.value))
        new.value, new.recent = value, ca.if_else(value != 0, self.during(self.value, value), 0)

    @kernel
    def _filter(self, new: Update) -> None:
        screening, value = self.screening, self.value
        is_fresh = self.is_switched + screening.is_restart
        smooth = ca.if_else(
            is_fresh, value, self.smoothed(self.smooth, value, self.tuning.disturbance_lag)
        )
        backlash = ca.fmin(
            self.tuning.disturbance_backlash * self.typical,
            self.tuning.backlash_share * ca.fabs(smooth),
        )
        # A model may ask whether there is a signal at all.
        is_fresh += (value == 0) + (self.coarse == 0)
        new.smooth = smooth
        new.coarse = ca.if_else(
            is_fresh, value, clip(self.coarse, smooth - backlash, smooth + backlash)
        )
        new.average = self._while_modelled(self.average, value, self.tuning.disturbance_averaging)

    def _while_modelled(self, old: ca.SX, sample: ca.SX, horizons: float) -> ca.SX:
        return ca.if_else(self.screening.is_modelled, self.smoothed(old, sample, horizons), old)

    def _given(self, model: LearntModel, value: ca.SX | float, theta: ca.SX) -> dict[str, ca.SX]:
        given = model.arguments(self.observer.output, "smooth") | {"theta": theta}
        given["d"][self.index] = value
        return given

    def _is_frozen(self, new: Update, model: LearntModel) -> ca.SX:
        """A constant may be true, so it takes a load that moves in its place."""
        repeats, load = self.repeats, self.observer.load
        limit = (
            self.tuning.frozen_miss
            * self.problem.model(**self._given(model, self.typical, model.theta)).load_std
        )
        was_lively = (self.activity > self.tuning.lively_rate) * (
            repeats.age < self.tuning.lively_window * self.horizon
        )
        has_moved = ca.fabs(load - self.load_at_change) > limit
        is_moving = ca.fabs(load - self.noise.load_mean) > limit
        new.moving_share = self.is_stuck * self._while_modelled(
            self.moving_share, is_moving, self.tuning.moving_time
        )
        is_new = self.is_sane * repeats.is_changed
        activity = 1 + self.activity / (1 + (repeats.age + self.dt) / self.horizon)
        new.activity = ca.if_else(is_new, activity, self.activity)
        new.load_at_change = ca.if_else(is_new, load, self.load_at_change)
        signs = (
            (self.fault == FROZEN)
            + was_lively * has_moved
            + (self.moving_share > self.tuning.moving_share)
        )
        return self.is_sane * repeats.is_stuck * (signs > 0)

    def _is_unexplained(self, new: Update, model: LearntModel, is_frozen: ca.SX) -> ca.SX:
        """Whether the model is much the worse for it, in its level or in its changes.

        The miss comes from the raw output, as the observer is slow to disbelieve a disturbance.
        """
        observer, most = self.observer, self.tuning.absurd_disturbance * self.typical
        holding, measured = self.problem.holding_input, self.ports.measurements
        claimed = ca.if_else(ca.fabs(self.measured) <= HUGE, clip(self.measured, -most, most), 0)
        effect = holding(**self._given(model, claimed, model.prior.mean))
        effect -= holding(**self._given(model, 0, model.prior.mean))
        without = (
            holding(**self._given(model, 0, observer.earlier(model.theta)))
            - observer.actuator.recent
        )
        now = ca.vertcat(
            ca.if_else(self.screening.is_good, measured, observer.output),
            without + effect,
            without,
        )
        is_tracking = self.screening.in_control > 0
        new.lagged = lagged = ca.if_else(
            is_tracking,
            self.smoothed(self.lagged, now, self.tuning.balance_time),
            now * ca.DM([1, 0, 0]),
        )
        rate = (now[0] - lagged[0]) / (self.tuning.balance_time * self.horizon)
        misses = lagged[1:] + ca.if_else(is_tracking, rate / observer.effect, 0)

        is_going_on = self.screening.is_modelled * (1 - is_frozen)
        new.misses = means = ca.if_else(
            is_going_on, self.smoothed(self.misses, misses, 1.0), misses
        )
        squares = self._while_modelled(self.squares, ca.vertcat(misses, misses - means) ** 2, 1.0)
        used, ignored = squares[0::2], squares[1::2]
        slack = (
            ca.DM([self.tuning.unexplained_level, self.tuning.unexplained_change]) ** 2
            * model.prior.holding_variance
        )
        raised, cleared = 2 * ignored + slack, ignored + slack / 4
        # Capped, so that it clears soon after a mend.
        squares[0::2] = used = ca.if_else(is_frozen, 0, ca.fmin(2 * raised, used))
        new.squares, new.load_without = squares, misses[1]
        new.is_worse = used[1] > ignored[1] + slack[1] / 16
        return ca.mmax(used > ca.if_else(self.fault == UNEXPLAINED, cleared, raised))
