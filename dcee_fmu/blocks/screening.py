"""Tests of a measured signal. Each is a comparison that NaN fails."""

import casadi as ca

from dcee_fmu.blocks.algebra import Number, every
from dcee_fmu.engine.part import Part, Update, kernel
from dcee_fmu.engine.state import State

ABSURD_SPANS = 2.0  # no real output is this far outside its limits


def is_in_range(
    measured: ca.SX, limits: tuple[ca.SX, ca.SX], declared: tuple[ca.DM, ca.DM]
) -> ca.SX:
    """Whether each entry is near its limits: those that are set, or those that were declared."""
    margin = ABSURD_SPANS * (declared[1] - declared[0])
    low, high = ca.fmin(limits[0], declared[0]), ca.fmax(limits[1], declared[1])
    return every((measured >= low - margin) * (measured <= high + margin))


def finer(resolution: ca.SX, step: ca.SX, is_change: Number) -> ca.SX:
    """A signal's resolution is its least change so far, and 0 before the first."""
    is_finer = ca.logic_or(resolution == 0, step < resolution)
    return ca.if_else(is_change * is_finer, step, resolution)


class Repeats(Part):
    """How a signal changes: a repeat may be rounding, a slow sensor, or a dead one."""

    def __init__(self, state: State, key: str, signal: ca.SX, patience: Number) -> None:
        """`key` begins its stored keys. After `patience` seconds of repeats it may be frozen."""
        super().__init__(state, key)
        self.signal = signal
        self.last = self.stored(f"{key}_last", 1, "own", "The last usable value")
        self.age = self.stored(f"{key}_age", 1, "s", "Time counted since it changed")
        self.resolution = self.stored(f"{key}_resolution", 1, "own", "Its least change so far")
        self.is_changed = signal != self.last
        self.is_stuck = (1 - self.is_changed) * (self.age > patience)

    @kernel
    def update(self, new: Update, is_usable: ca.SX, counted_time: ca.SX) -> None:
        is_new, step = is_usable * self.is_changed, ca.fabs(self.signal - self.last)
        new.last = ca.if_else(is_new, self.signal, self.last)
        new.age = ca.if_else(is_new, 0, self.age + counted_time)
        new.resolution = finer(self.resolution, step, is_new * (self.last != 0))
