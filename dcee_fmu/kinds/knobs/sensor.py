"""The measured signals, screened and averaged over a tick."""

import casadi as ca

from dcee_fmu.blocks.algebra import Number, clip, column
from dcee_fmu.blocks.screening import finer
from dcee_fmu.engine.numbers import TINY
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs.part import KnobPart, Setup
from dcee_fmu.kinds.knobs.problem import LARGEST
from dcee_fmu.kinds.knobs.settings import CONDITIONS

_ENOUGH = 6  # different readings, whose range tells what is absurd
_ABSURD = 1e3  # times that range
_COARSE = 3  # a signal whose changes are of fewer steps than this may well repeat
_FARTHEST = 4  # half-ranges of a condition


class Sensor(KnobPart):
    """The reward or a constraint. A repeat may be rounding, a slow sensor or host, or a dead one.

    A tick's mean is kept as its difference from the reading before, which 32 bits can hold.
    """

    def __init__(self, setup: Setup, key: str, measured: ca.SX) -> None:
        super().__init__(setup, f"{key}_sensor")
        self.measured = measured

        def stored(name: str, unit: str, meaning: str, size: int = 1) -> ca.SX:
            return self.stored(f"{key}_{name}", size, unit, meaning)

        self.last = stored("last", "own", "The last good reading")
        self.seen = stored("seen", "", "Good readings that differed from the last, up to a few")
        self.lowest = stored("lowest", "own", "The lowest good reading since learning began")
        self.highest = stored("highest", "own", "The highest")
        self.resolution = stored("resolution", "own", "The least change so far; 0 for none")
        self.change = stored("change", "own", "The usual change")
        self.before = stored("before", "own", "The last good reading before this tick")
        self.had_moved = stored("had_moved", "", "Whether that cannot be a host's initial value")
        self.mean = stored("tick_mean", "own", "Of this tick's news, less `before`")
        self.taken = stored("taken", "samples", "Readings in that mean")
        self.was_read = stored("was_read", "", "Whether this tick has had a good reading")
        self.has_changed = stored("has_changed", "", "Whether one of them differed from the last")
        self.silence = stored("silence", "ticks", "Time since the last good reading")
        self.repeats = stored("repeats", "ticks", "Time since the last change, while knobs moved")
        self.interval = stored("interval", "ticks", "The usual time between changes")
        self.place = stored("place", "half-range", "The knobs at the last change", self.count)
        self.moved = stored("moved", "half-range", "The farthest that one has been from there")
        self.is_good = self.scratch(1, "", "Whether this sample's reading is a possible one")
        self.is_overdue = self.scratch(1, "", "Whether a wild reading has lasted and is believed")

        patience = self.tuning.patience * self.response
        self.is_missing = self.silence > patience
        self.is_coarse = self.change <= _COARSE * self.resolution
        # A coarse signal is expected to change only once a knob has gone far.
        self.is_stuck = ca.logic_or(1 - self.is_coarse, self.moved > self.settings.probe_max)
        self.is_frozen = self.is_stuck * (self.repeats > patience + 2 * self.interval)
        self.has_news = self.had_moved * (self.taken > 0)

    def reading(self, origin: ca.SX) -> ca.SX:
        """This tick's mean, or else the last good reading, from an origin."""
        return (self.before - origin) + self.mean

    @kernel
    def screen(self, new: Update) -> None:
        is_number = ca.fabs(self.measured) < LARGEST
        change = ca.fabs(ca.if_else(is_number, self.measured, self.last) - self.last)
        usual = _ABSURD * (self.highest - self.lowest) + 2 * ca.fabs(self.last)
        is_wild = (self.seen >= _ENOUGH) * (change > usual)
        is_good = is_number * ca.logic_or(ca.logic_not(is_wild), self.is_missing)
        is_usable = is_good * ca.logic_not(self.settings.is_paused)
        is_change = is_usable * (self.seen > 0) * (change > 0)
        last = ca.if_else(is_usable, self.measured, self.last)
        is_afresh = ca.logic_or(self.seen < 2, is_usable * is_wild)
        new.is_good, new.is_overdue = is_good, is_usable * is_wild
        new.last, new.seen = last, clip(self.seen + is_change, is_usable, _ENOUGH)
        new.lowest = ca.if_else(is_afresh, last, ca.fmin(self.lowest, last))
        new.highest = ca.if_else(is_afresh, last, ca.fmax(self.highest, last))
        new.resolution = finer(self.resolution, change, is_change)
        new.change = self.change + is_change * (change - self.change) / _ENOUGH

        is_rounded = is_usable * self.is_coarse * (self.repeats >= self.response)
        is_news = ca.logic_or(is_change, is_rounded)
        new.taken = taken = self.taken + is_news
        new.mean = self.mean + is_news * (last - self.before - self.mean) / ca.fmax(1, taken)
        new.was_read = ca.logic_or(self.was_read, is_usable)
        new.has_changed = ca.logic_or(self.has_changed, is_change)

    @kernel
    def age(self, new: Update, position: ca.SX, is_resting: ca.SX, counts: Number) -> None:
        """At the end of a tick. While the knobs rest for another reason, repeats are no fault."""
        is_reset = ca.logic_or(self.has_changed, is_resting * ca.logic_not(self.is_frozen))
        new.silence = ca.if_else(self.was_read, 0, self.silence + 1)
        new.repeats = ca.if_else(is_reset, 0, self.repeats + self.was_read * counts)
        # It can only double, so that one long freeze is not taken for a slow host.
        interval = ca.fmin(self.repeats, 2 * self.interval + 1) * ca.logic_not(self.is_coarse)
        new.interval = ca.if_else(self.has_changed, interval, self.interval)
        new.place = ca.if_else(is_reset, position, self.place)
        moved = ca.fmax(self.moved, ca.mmax(ca.fabs(position - self.place)))
        new.moved = ca.if_else(is_reset, 0, moved)

    @kernel
    def next_tick(self, new: Update) -> None:
        new.before, new.had_moved = self.last, self.seen > 1
        new.mean, new.taken, new.was_read, new.has_changed = 0, 0, 0, 0


class Conditions(KnobPart):
    """Each runs from -1 to 1 over its usual range. One that is missing keeps its last value."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        problem, rows = self.settings.problem, []
        for number, signal in enumerate(problem.disturbances):
            off = f"; equal to {signal.name}_min to leave it out" if problem.is_generic else ""
            usual = f"end of the usual range of {signal.name}"
            ends = f"Lower {usual}", f"Upper {usual}{off}"
            rows.append(self.settings.measured(CONDITIONS + 10 * number, signal, *ends))
        self.size = size = len(rows)
        self.measured, self.low, self.high = (column(row[k] for row in rows) for k in range(3))
        self.is_on = self.high > self.low
        self.is_any_on = ca.sum1(self.is_on) if problem.is_generic else ca.SX(size)
        self.mean = self.stored("conditions_mean", size, "half-range", "Over this tick")
        self.taken = self.stored("conditions_taken", size, "samples", "Readings in that mean")
        self.silence = self.stored("conditions_silence", size, "ticks", "Time since the last")
        self.is_missing = self.silence > self.tuning.patience * self.response
        self.is_good = ca.fabs(self.measured) < LARGEST
        self.is_any_bad = ca.sum1(self.is_on * ca.logic_not(self.is_good))

    @kernel
    def screen(self, new: Update) -> None:
        half_range = ca.fmax(TINY, self.high - self.low) / 2
        offset = self.measured - (self.low + self.high) / 2
        scaled = clip(offset, -_FARTHEST * half_range, _FARTHEST * half_range) / half_range
        counts = self.is_on * self.is_good
        new.taken = taken = self.taken + counts
        new.mean = ca.if_else(
            counts, self.mean + (scaled - self.mean) / ca.fmax(1, taken), self.mean
        )

    @kernel
    def next_tick(self, new: Update) -> None:
        new.silence, new.taken = ca.if_else(self.taken > 0, 0, self.silence + self.is_on), 0
