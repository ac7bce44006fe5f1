"""Where the knobs and the conditions have been, and what a late process would feel of it."""

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import Number, column
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs.part import KnobPart, Setup

_DEPTH = 20  # ticks; nearly two of the longest response times


class Guess(NamedTuple):
    """How a signal follows the knobs. Times are in response times."""

    dead_time: float
    lag: float
    has_transients: bool  # whether each knob may differ from that, in any way


REWARD_GUESSES = (
    Guess(0.0, 0.0, False),
    Guess(0.1, 0.35, False),
    Guess(0.25, 0.8, False),
    Guess(0.7, 0.3, False),
    Guess(1.5, 0.6, False),
    Guess(0.0, 0.5, True),
    Guess(0.4, 0.6, True),
    Guess(1.0, 0.6, True),
)
CONSTRAINT_GUESSES = REWARD_GUESSES[4:]


class History(KnobPart):
    """The clock of the ticks, a delay line of the knobs, and the lags that all guesses share."""

    def __init__(self, setup: Setup, conditions: ca.SX) -> None:
        super().__init__(setup)
        count, self.ring, self.conditions = self.count, self.lanes(_DEPTH), conditions
        self.elapsed = self.stored("history_elapsed", 1, "samples", "Time into this tick")
        self.knobs = self.stored("history_knobs", count, "half-range", "Their mean over that")
        self.line = self.stored(
            "history_line", count, "half-range", "Of each tick", lanes=self.ring
        )
        self.head = self.stored("history_head", 1, "", "The place of the last tick")
        self.early = self.stored("history_early", count, "half-range", "The knobs after a lag")
        self.stages = self.stored(
            "history_stages", 2 * conditions.numel(), "half-range", "The conditions after 1 and 2"
        )
        self.checked_at = self.scratch(1, "", "Of the last move that has shown its effect")
        self.is_due = self.elapsed >= self.settings.tick
        self.checking_time = ca.fmin(_DEPTH - 1, ca.floor(self.tuning.recent * self.response))
        self.checked = self.ring.at(self.line, self.checked_at)

    @property
    def transit(self) -> ca.SX:
        """How far the conditions are from rest, squared."""
        return ca.sumsqr(self.conditions - self.stages[self.conditions.numel() :, :])

    def place(self, ticks_ago: Number) -> ca.SX:
        return self.head - ticks_ago + _DEPTH * (self.head < ticks_ago)

    @kernel
    def collect(self, new: Update, position: ca.SX) -> None:
        """This sample's readings belong with the knobs of the sample before."""
        new.elapsed = elapsed = self.elapsed + 1
        new.knobs = self.knobs + (position - self.knobs) / elapsed

    @kernel
    def next_tick(self, new: Update) -> None:
        new.elapsed = 0

    @kernel
    def fill(self, new: Update, position: ca.SX) -> None:
        new.line, new.early, new.knobs = position, position, position

    @kernel
    def hold_conditions(self, new: Update) -> None:
        """Their first values are no change."""
        new.stages = ca.repmat(self.conditions, 2)

    def push(self) -> None:
        self._advance()
        self._write()

    @kernel
    def _advance(self, new: Update) -> None:
        new.head = self.place(_DEPTH - 1)
        new.early = self.lagged(self.early, self.knobs, self.tuning.quick)
        size = self.conditions.numel()
        first = self.lagged(self.stages[:size, :], self.conditions, self.tuning.quick)
        new.stages = ca.vertcat(first, self.lagged(self.stages[size:, :], first, 1))

    @kernel
    def _write(self, new: Update) -> None:
        new.line = self.ring.only(self.head, self.knobs)
        new.checked_at = self.place(self.checking_time)


class Responses(KnobPart):
    """A lane for each guess, with the knobs as the process would feel them."""

    def __init__(self, setup: Setup, key: str, history: History, guesses: Sequence[Guess]) -> None:
        super().__init__(setup, f"{key}_responses")
        self.history, self.guesses = history, guesses
        self.bank = each = self.lanes(len(guesses))
        self.felt = self.stored(f"{key}_felt", self.count, "half-range", "Late knobs", lanes=each)
        self.later = self.stored(f"{key}_later", self.count, "half-range", "Later ones", lanes=each)
        self.dead_time = self.scratch(1, "responses", "The guess's", lanes=each)
        self.lag = self.scratch(1, "responses", "The guess's", lanes=each)
        self.has_transients = self.scratch(1, "", "The guess's", lanes=each)
        self.place = self.scratch(1, "", "In the delay line, a dead time ago", lanes=each)

    @property
    def transients(self) -> ca.SX:
        """Three for each knob. All are 0 at rest, so their weights leave the steady hill alone."""
        now, early = self.history.knobs, self.history.early
        return ca.vertcat(now - self.felt, self.felt - self.later, now - early)

    @kernel
    def prepare(self, new: Update) -> None:
        columns = (self.bank.each(column(row)) for row in zip(*self.guesses, strict=True))
        new.dead_time, new.lag, new.has_transients = columns

    @kernel
    def fill(self, new: Update) -> None:
        new.felt, new.later = self.history.knobs, self.history.knobs

    def follow(self) -> None:
        self._locate()
        self._follow()

    @kernel
    def _locate(self, new: Update) -> None:
        new.place = self.history.place(ca.floor(self.dead_time * self.response + 0.5))

    @kernel
    def _follow(self, new: Update) -> None:
        delayed = self.history.ring.at(self.history.line, self.place)
        new.felt = felt = self.lagged(self.felt, delayed, self.lag)
        new.later = self.lagged(self.later, felt, self.tuning.slow)
