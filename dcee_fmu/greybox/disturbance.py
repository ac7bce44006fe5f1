"""Judges a measured disturbance against what the plant really does, and filters it."""

import casadi as ca

from dcee_fmu.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.greybox.parts import FROZEN, GAP, MISSING, UNEXPLAINED, Component, Parts
from dcee_fmu.greybox.screening import Repeats

ABSURD = 15.0  # typical sizes
SMOOTHING, AVERAGING = 0.015, 10.0  # for the command, and for the optimum
PLAY = 0.3  # typical sizes: smaller changes may be the sensor's own, and teach nothing
PLAY_SHARE = 0.5  # of its value at most: where it is all error, the filter learns to ignore it
FROZEN_MISS = 2.5  # in load_std: a load that moves this far contradicts a signal that does not
LIVELY, LIVELY_WINDOW = 5.0, 3.0  # after so many changes in a horizon, once is enough, for so long
RESTLESS, RESTLESS_TIME = 0.4, 5.0  # otherwise it must for this share of this time
FIRST_TRUST, PROBATION = 4.0, 0.3  # so long, at first, more typical sizes than this are not used
BALANCE_TIME = 0.05  # over which the input that really holds the output is measured
UNEXPLAINED_MISSES = 4.0, 1.2  # in prior deviations of the holding input: of level, of changes


class Disturbance(Component):
    """While it is at fault it counts as 0, and the observer's load takes its place."""

    def __init__(self, parts: Parts, index: int) -> None:
        super().__init__(parts, f"disturbance_{index + 1}")
        self.index, self.measured = index, parts.ports.disturbances[index]
        self.typical = parts.problem.disturbances[index].value
        self.repeats = Repeats(parts, self.label, self.measured)
        self.value = self.stored(f"{self.label}_value", 1, "own", "The value in use")
        self.smooth = self.stored(f"{self.label}_smooth", 1, "own", "With its noise filtered")
        self.coarse = self.stored(
            f"{self.label}_coarse", 1, "own", "The same, following only changes beyond the play"
        )
        self.average = self.stored(f"{self.label}_average", 1, "own", "Its long average")
        self.activity = self.stored(
            f"{self.label}_activity", 1, "", "Changes in a horizon, up to the last one"
        )
        self.load_at_change = self.stored(
            f"{self.label}_load_at_change", 1, "input", "The observer's load then"
        )
        self.restless = self.stored(
            f"{self.label}_restless", 1, "", "Share of the time since then with a moving load"
        )
        self.lagged = self.stored(
            f"{self.label}_lagged", 3, "mixed", "y, and the balance of inputs with it and without"
        )
        self.misses = self.stored(
            f"{self.label}_misses", 2, "input", "The model's mean miss with it, and without"
        )
        self.squares = self.stored(
            f"{self.label}_squares", 4, "input2", "Mean squares of those, then about their means"
        )
        self.judged = self.stored(
            f"{self.label}_judged", 1, "s", "Time for which it has been judged"
        )
        self.fault = self.stored(f"{self.label}_fault", 1, "", "0, MISSING, FROZEN or UNEXPLAINED")
        self.fault_age = self.stored(
            f"{self.label}_fault_age", 1, "s", "Time for which it has been at fault"
        )
        self.is_off = self.stored(f"{self.label}_is_off", 1, "", "It counts as 0")
        self.is_switched = self.scratch(1, "", "That has just changed, or the next is true")
        self.is_worse = self.scratch(1, "", "The model follows changes better without it")
        self.load_without = self.scratch(1, "input", "The load, if the disturbance counted as 0")
        self.was_misleading = self.scratch(1, "", "It has just been found frozen or unexplained")
        self.is_sane = ca.fabs(self.measured) <= ABSURD * self.typical
        self.is_stuck = self.repeats.is_stuck * (self.measured != 0)
        self.is_suspect = self.is_stuck + self.is_worse

    @kernel
    def start(self, new: Update) -> None:
        new.lagged = new.misses = new.squares = new.load_at_change = 0

    def judge(self) -> None:
        self._judge()
        self._filter()
        self.repeats.update(self.is_sane, self.parts.screening.is_modelled)

    @kernel
    def _judge(self, new: Update) -> None:
        is_frozen = self._is_frozen(new)
        fault = ca.if_else(
            self._is_unexplained(new, is_frozen), UNEXPLAINED, MISSING * (1 - self.is_sane)
        )
        new.fault = fault = ca.if_else(is_frozen, FROZEN, fault)
        age = (fault > 0) * (self.fault_age + self.dt + (fault > MISSING) * self.horizon)
        # In the wrong unit it would jolt the plant before there is any evidence.
        is_large = ca.fabs(self.measured) > FIRST_TRUST * self.typical
        is_held = (self.judged < PROBATION * self.horizon) * ca.fmax(self.is_off, is_large)
        age = ca.fmax(age, is_held * self.horizon)
        new.judged = self.judged + self.parts.screening.is_modelled * self.dt
        is_off = age > GAP * self.horizon
        new.was_misleading = was_misleading = (fault > MISSING) * (self.fault <= MISSING)
        new.fault_age, new.is_off = age, is_off
        new.is_switched = ca.fmax(is_off != self.is_off, was_misleading)
        new.value = ca.if_else(is_off, 0, ca.if_else(self.is_sane, self.measured, self.value))

    @kernel
    def _filter(self, new: Update) -> None:
        screening, value = self.parts.screening, self.value
        is_fresh = self.is_switched + screening.is_restart
        smooth = ca.if_else(is_fresh, value, self.smoothed(self.smooth, value, SMOOTHING))
        play = ca.fmin(PLAY * self.typical, PLAY_SHARE * ca.fabs(smooth))
        is_fresh += value * self.coarse == 0  # a model may ask whether there is a signal at all
        new.smooth = smooth
        new.coarse = ca.if_else(is_fresh, value, clip(self.coarse, smooth - play, smooth + play))
        new.average = self._while_modelled(self.average, value, AVERAGING)

    def _while_modelled(self, old: ca.SX, sample: ca.SX, horizons: float) -> ca.SX:
        return ca.if_else(
            self.parts.screening.is_modelled, self.smoothed(old, sample, horizons), old
        )

    def _given(self, value: ca.SX | float, theta: ca.SX) -> dict[str, ca.SX]:
        given = self.parts.arguments(self.parts.observer.output, "smooth") | {"theta": theta}
        given["d"][self.index] = value
        return given

    def _is_frozen(self, new: Update) -> ca.SX:
        """A constant may be true, so it takes a load that moves in its place."""
        parts, repeats, load = self.parts, self.repeats, self.parts.observer.load
        limit = FROZEN_MISS * parts.problem.model(**self._given(self.typical, parts.theta)).load_std
        was_lively = (self.activity > LIVELY) * (repeats.age < LIVELY_WINDOW * self.horizon)
        has_moved = ca.fabs(load - self.load_at_change) > limit
        is_moving = ca.fabs(load - parts.roughness.load_mean) > limit
        new.restless = self.is_stuck * self._while_modelled(self.restless, is_moving, RESTLESS_TIME)
        is_new = self.is_sane * repeats.is_changed
        activity = 1 + self.activity / (1 + (repeats.age + self.dt) / self.horizon)
        new.activity = ca.if_else(is_new, activity, self.activity)
        new.load_at_change = ca.if_else(is_new, load, self.load_at_change)
        signs = (self.fault == FROZEN) + was_lively * has_moved + (self.restless > RESTLESS)
        return self.is_sane * repeats.is_stuck * (signs > 0)

    def _is_unexplained(self, new: Update, is_frozen: ca.SX) -> ca.SX:
        """Whether the model is much the worse for it, in its level or in its changes.

        The miss comes from the raw output, as the observer is slow to disbelieve a disturbance.
        """
        parts, observer, most = self.parts, self.parts.observer, ABSURD * self.typical
        holding, measured = parts.problem.holding_input, parts.ports.measurements
        claimed = ca.if_else(ca.fabs(self.measured) <= 1e300, clip(self.measured, -most, most), 0)
        effect = holding(**self._given(claimed, parts.prior.mean))
        effect -= holding(**self._given(0, parts.prior.mean))
        without = holding(**self._given(0, observer.earlier(parts.theta))) - observer.applied
        now = ca.vertcat(
            ca.if_else(parts.screening.is_good, measured, observer.output),
            without + effect,
            without,
        )
        is_tracking = parts.screening.in_control > 0
        new.lagged = lagged = ca.if_else(
            is_tracking, self.smoothed(self.lagged, now, BALANCE_TIME), now * ca.DM([1, 0, 0])
        )
        rate = (now[0] - lagged[0]) / (BALANCE_TIME * self.horizon)
        misses = lagged[1:] + ca.if_else(is_tracking, rate / observer.effect, 0)

        is_going_on = parts.screening.is_modelled * (1 - is_frozen)
        new.misses = means = ca.if_else(
            is_going_on, self.smoothed(self.misses, misses, 1.0), misses
        )
        squares = self._while_modelled(self.squares, ca.vertcat(misses, misses - means) ** 2, 1.0)
        used, ignored = squares[0::2], squares[1::2]
        slack = ca.DM(UNEXPLAINED_MISSES) ** 2 * observer.prior_variance
        raised, cleared = 2 * ignored + slack, ignored + slack / 4
        # Capped, so that it clears soon after a mend.
        squares[0::2] = used = ca.if_else(is_frozen, 0, ca.fmin(2 * raised, used))
        new.squares, new.load_without = squares, misses[1]
        new.is_worse = used[1] > ignored[1] + slack[1] / 16
        return ca.mmax(used > ca.if_else(self.fault == UNEXPLAINED, cleared, raised))
