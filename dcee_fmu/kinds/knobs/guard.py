"""Goes back from a move that made the reward collapse, and remembers the edge."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs.estimator import Estimator
from dcee_fmu.kinds.knobs.evidence import WARM
from dcee_fmu.kinds.knobs.history import History
from dcee_fmu.kinds.knobs.part import KnobPart, Setup

_MARGIN = 0.05  # half-ranges, by which an edge lies short of half-way to the fall
_NEAR = 0.25  # half-ranges from home; ground beyond is new, though it was once checked
_WAIT = 3  # times the patience, for a tripped process to come back


class Guard(KnobPart):
    """A sudden fall is blamed on the knobs that were on new ground, if going back ends it.

    A jump with no such cause voids what was checked, and such a fall clears the edges too.
    A reward that often jumps by itself blames no knob.
    An edge gives way in time, as the process may change, and more slowly with each fall. It goes
    at once when the reward on this side sinks below the bottom of the fall.
    """

    def __init__(self, setup: Setup, history: History, reward: Estimator) -> None:
        super().__init__(setup)
        self.history, self.reward = history, reward

        def stored(name: str, size: int, unit: str, meaning: str) -> ca.SX:
            return self.stored(f"guard_{name}", size, unit, meaning)

        count = self.count
        self.home = stored("home", count, "half-range", "Where the knobs have lately done no harm")
        self.lowest = stored("lowest", count, "half-range", "Of the checked ground")
        self.highest = stored("highest", count, "half-range", "Of the checked ground")
        self.suspect = stored("suspect", count, "ticks", "Until new ground is checked; its side")
        self.farthest = stored("farthest", count, "half-range", "That the knobs went on new ground")
        self.below = stored("below", count, "half-range", "The lower edge, from the lower limit")
        self.above = stored("above", count, "half-range", "The upper edge, from the upper limit")
        self.falls = stored("falls", 1, "", "How many there have been, up to a few")
        self.before = stored("before", 1, "", "The last reading that was no sudden fall")
        self.usual = stored("usual", 1, "", "The mean size of its change in a tick")
        self.was_sudden = stored("was_sudden", 1, "", "Whether the last reading was a first fall")
        self.depth = stored("depth", 1, "", "Of the fall")
        self.bottom = stored("bottom", 1, "", "The lowest reading of the last fall")
        self.waiting = stored("waiting", 1, "ticks", "Time left for the reward to come back")
        self.low, self.high = self.below - 1, 1 - self.above
        self.is_waiting = self.waiting > 0
        self.fall = self.before - reward.reading
        self._longest_wait = _WAIT * self.tuning.patience * self.period

    @kernel
    def settle(self, new: Update, position: ca.SX) -> None:
        new.home, new.lowest, new.highest = position, position, position
        new.suspect, new.waiting, new.was_sudden = 0, 0, 0

    @kernel
    def watch(self, new: Update) -> None:
        """Two ticks tell a fall from a spike."""
        tuning, reward, now = self.tuning, self.reward, self.history.knobs
        is_awake = reward.is_running * reward.evidence.is_warm * (1 - self.settings.standby)
        spread = ca.fmin(reward.scale, (reward.sensor.highest - reward.sensor.lowest) * reward.gain)
        size = ca.fabs(self.fall)
        is_sudden = is_awake * (size > ca.fmax(tuning.sudden * self.usual, tuning.floor * spread))
        is_above = now > ca.fmin(self.highest, self.home + _NEAR)
        side = is_above - (now < ca.fmax(self.lowest, self.home - _NEAR))
        is_farther = ca.logic_or(side * self.suspect <= 0, side * (now - self.farthest) > 0)
        new.farthest = ca.if_else(side * is_farther, now, self.farthest)
        older = self.suspect - clip(self.suspect, -1, 1)
        new.suspect = suspect = ca.if_else(side, side * (self.history.checking_time + 2), older)
        is_jump, is_first = is_sudden * self.was_sudden, is_sudden * ca.logic_not(self.was_sudden)
        is_fall = is_jump * (self.fall > 0)
        is_harm = is_fall * (ca.sumsqr(suspect) > 0) * ca.logic_not(reward.changes.is_erratic)
        new.was_sudden = is_first
        new.waiting, new.depth = is_harm * self._longest_wait, self.fall

        is_void, is_acquitted = is_jump - is_harm, is_fall - is_harm
        new.lowest = ca.if_else(is_void, self.home, self.lowest)
        new.highest = ca.if_else(is_void, self.home, self.highest)
        is_calm = ca.logic_not(is_first + is_harm)
        is_kept = ca.logic_not(is_acquitted + is_calm * is_awake * (reward.reading < self.bottom))
        new.below, new.above = is_kept * self.below, is_kept * self.above
        new.before = ca.if_else(is_calm, reward.reading, self.before)
        change = reward.is_running * (reward.evidence.readings > 0) * size
        new.usual = self.usual + is_calm * (change - self.usual) / self.period

    @kernel
    def extend(self, new: Update) -> None:
        """The ground that the knobs were on a while ago has done no harm."""
        tuning, checked = self.tuning, self.history.checked
        new.home = self.smoothed(self.home, checked, tuning.recent)
        was_awake = self.reward.evidence.readings > WARM + self.history.checking_time
        checked = ca.if_else(was_awake, checked, self.home)
        new.lowest = ca.fmin(checked, self.lowest + (checked - self.lowest) / tuning.long_memory)
        new.highest = ca.fmax(checked, self.highest + (checked - self.highest) / tuning.long_memory)
        creep = tuning.creep / (self.period * ca.fmax(1, self.falls**2))
        new.below, new.above = ca.fmax(0, self.below - creep), ca.fmax(0, self.above - creep)

    @kernel
    def wait(self, new: Update) -> None:
        """If the reward stays down or sinks on, the process has changed: no knob is to blame."""
        is_over = self._longest_wait - self.waiting > self.history.checking_time
        is_sinking = is_over * (self.fall > 1.5 * self.depth)
        is_back = self.fall < self.depth / 2
        checked = clip(self.farthest, self.lowest, self.highest)
        edge = (ca.if_else(checked == self.farthest, self.home, checked) + self.farthest) / 2
        high = clip(edge - _MARGIN, self.low, self.high)
        high = ca.if_else(is_back * (self.suspect > 0), high, self.high)
        low = clip(edge + _MARGIN, self.low, high)
        low = ca.if_else(is_back * (self.suspect < 0), low, self.low)
        new.below, new.above = low + 1, 1 - high
        new.lowest, new.highest = clip(self.lowest, low, high), clip(self.highest, low, high)
        new.depth = depth = ca.if_else(is_over, self.depth, ca.fmax(self.depth, self.fall))
        new.falls, new.bottom = ca.fmin(6, self.falls + is_back), self.before - depth
        new.waiting = ca.if_else(is_back + is_sinking, 0, ca.fmax(0, self.waiting - 1))

    @kernel
    def resume(self, new: Update) -> None:
        new.before, new.suspect = self.reward.reading, 0
