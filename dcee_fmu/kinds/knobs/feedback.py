"""The reward, screened and averaged over a tick, and the knobs that caused it."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.blocks.screening import finer
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts
from dcee_fmu.kinds.knobs.settings import LARGEST
from fmu_sources.declaration import Variable

DEPTH = 36  # ticks; beyond the longest dead time in tuning.LATENESS
_ENOUGH = 6  # different rewards, whose range tells what is absurd


class Feedback(KnobPart):
    def __init__(self, parts: KnobParts) -> None:
        super().__init__(parts)
        count = parts.settings.count
        self.measured = self.variable(
            Variable(1, "reward", "input", 0.0, "", "Measured reward, or cost if minimise is set")
        )
        self.last = self.stored("feedback_last", 1, "reward", "The last good reward")
        self.seen = self.stored(
            "feedback_seen", 1, "", "Good rewards that differed from the last, up to a few"
        )
        self.resolution = self.stored(
            "feedback_resolution", 1, "reward", "The least change between rewards; 0 for none"
        )
        self.lowest = self.stored(
            "feedback_lowest", 1, "reward", "The lowest good reward since learning began"
        )
        self.highest = self.stored("feedback_highest", 1, "reward", "The highest")
        self.silence = self.stored(
            "feedback_silence", 1, "samples", "Time since the last good reward"
        )
        self.repeats = self.stored(
            "feedback_repeats", 1, "samples", "Time since the reward last changed"
        )
        self.elapsed = self.stored("feedback_elapsed", 1, "samples", "Time into this tick")
        self.taken = self.stored("feedback_taken", 1, "samples", "Rewards in this tick's sum")
        self.reward_sum = self.stored(
            "feedback_reward_sum", 1, "reward", "This tick's sum of good rewards"
        )
        self.knob_sum = self.stored(
            "feedback_knob_sum", count, "half-range", "This tick's sum of positions"
        )
        self.is_good = self.scratch(1, "", "Whether this sample's reward is a possible one")
        self.is_usable = self.scratch(1, "", "Whether it is, outside standby")
        self.is_overdue = self.scratch(1, "", "Whether a wild reward has lasted and is believed")

    @property
    def has_moved(self) -> ca.SX:
        """Until then it may be a host's initial value, and tells nothing of the knobs."""
        return self.seen > 1

    @property
    def is_silent(self) -> ca.SX:
        settings = self.parts.settings
        return self.silence > tuning.PATIENCE * settings.response * settings.tick

    @property
    def is_due(self) -> ca.SX:
        return self.elapsed >= self.parts.settings.tick

    @property
    def mean(self) -> ca.SX:
        """Of this tick, to be maximised."""
        return self.reward_sum / self.taken

    @kernel
    def screen(self, new: Update) -> None:
        settings = self.parts.settings
        reward = ca.if_else(settings.minimise, -self.measured, self.measured)
        change = ca.fabs(reward - self.last)
        usual = tuning.ABSURD * (self.highest - self.lowest) + 2 * ca.fabs(self.last)
        is_wild = (self.seen >= _ENOUGH) * (change > usual)
        is_good = (ca.fabs(reward) < LARGEST) * ca.logic_or(ca.logic_not(is_wild), self.is_silent)
        is_usable = is_good * ca.logic_not(settings.standby)
        is_change = is_usable * (self.seen > 0) * (change > 0)
        last = ca.if_else(is_usable, reward, self.last)
        new.is_good, new.is_usable, new.is_overdue = is_good, is_usable, is_usable * is_wild
        new.last, new.seen = last, clip(self.seen + is_change, is_usable, _ENOUGH)
        new.repeats = ca.if_else(is_change, 0, self.repeats + is_usable)
        new.resolution = finer(self.resolution, change, is_change)
        new.lowest, new.highest = ca.fmin(self.lowest, last), ca.fmax(self.highest, last)
        new.silence = ca.if_else(is_usable, 0, self.silence + ca.logic_not(settings.standby))

    @kernel
    def collect(self, new: Update) -> None:
        """Pair this sample's reward with the knobs of the sample before.

        A slow sensor repeats its last reading, which is no news until that has lasted.
        """
        settings = self.parts.settings
        is_news = ca.logic_or(self.repeats == 0, self.repeats > settings.response * settings.tick)
        counts = self.is_usable * self.has_moved * is_news
        new.elapsed, new.taken = self.elapsed + 1, self.taken + counts
        new.reward_sum = self.reward_sum + counts * self.last
        new.knob_sum = self.knob_sum + self.parts.motion.position

    @kernel
    def next_tick(self, new: Update) -> None:
        new.elapsed, new.taken, new.reward_sum, new.knob_sum = 0, 0, 0, 0

    @kernel
    def begin(self, new: Update) -> None:
        new.lowest, new.highest, new.seen = self.last, self.last, 2


class History(KnobPart):
    """A delay line of the slots' positions, which each filter reads at its own dead time."""

    def __init__(self, parts: KnobParts) -> None:
        super().__init__(parts)
        self.ring, filters = self.lanes(DEPTH), parts.evidence.filters
        count = parts.settings.count
        self.positions = self.stored(
            "history_positions", count, "half-range", "A tick's mean", lanes=self.ring
        )
        self.newest = self.stored("history_newest", 1, "", "The place of the last tick")
        self.newer = self.scratch(1, "", "The place just after a dead time ago", lanes=filters)
        self.older = self.scratch(1, "", "The place just before", lanes=filters)

    @property
    def delayed(self) -> ca.SX:
        newer, older = (self.ring.at(self.positions, at) for at in (self.newer, self.older))
        return newer + self.parts.evidence.dead_fraction * (older - newer)

    @kernel
    def fill(self, new: Update) -> None:
        new.positions = self.parts.settings.gather(self.parts.motion.position)

    def push(self) -> None:
        self._advance()
        self._write()
        self._locate()

    @kernel
    def _advance(self, new: Update) -> None:
        new.newest = ca.if_else(self.newest < DEPTH - 1, self.newest + 1, 0)

    @kernel
    def _write(self, new: Update) -> None:
        feedback = self.parts.feedback
        mean = self.parts.settings.gather(feedback.knob_sum) / feedback.elapsed
        new.positions = self.ring.only(self.newest, mean)

    @kernel
    def _locate(self, new: Update) -> None:
        place = self.newest - self.parts.evidence.dead_ticks
        new.newer, new.older = place + DEPTH * (place < 0), place - 1 + DEPTH * (place < 1)
