"""Tells new measurements from those that a slow host, or a slow bus, only holds."""

import casadi as ca

from dcee_fmu.blocks.screening import Repeats
from dcee_fmu.engine.numbers import HUGE
from dcee_fmu.engine.part import Part, Update, kernel
from dcee_fmu.engine.state import State
from dcee_fmu.engine.statements import when
from dcee_fmu.kinds.cost.ports import Ports
from dcee_fmu.kinds.cost.tuning import Tuning

_REGULAR = 3  # like gaps in a row, which are no chance


class Cadence(Part):
    """The period at which a signal changes: the shorter of its last two gaps."""

    def __init__(self, state: State, key: str) -> None:
        super().__init__(state, key)
        self.gap = self.stored(f"{key}_gap", 1, "s", "Between the last two changes")
        self.period = self.stored(f"{key}_period", 1, "s", "The shorter of that and the one before")

    @kernel
    def note(self, new: Update, gap: ca.SX) -> None:
        new.gap, new.period = gap, ca.fmin(gap, self.gap)

    def is_held(self, repeats: Repeats, dt: ca.SX, longest: float) -> ca.SX:
        """Whether a repeat is too early to be a measurement of its own."""
        return (1 - repeats.is_changed) * (repeats.age + 1.5 * dt < ca.fmin(self.period, longest))


class Host(Part):
    """While every input repeats, the filters wait. Then they take one step over the whole time."""

    def __init__(self, state: State, ports: Ports, tuning: Tuning, horizon: float) -> None:
        super().__init__(state)
        self.dt, self.patience = ports.sample_time, tuning.host_patience * horizon
        applied = ca.if_else(ports.uses_applied, ports.applied, 0)
        signals = ca.vertcat(
            ports.measurements, ports.readings, ports.disturbances, applied, ports.standby
        )
        self.signals = ca.if_else(ca.fabs(signals) < HUGE, signals, HUGE)  # NaN may repeat too
        self.last = self.stored("host_last", signals.numel(), "own", "The last sample's inputs")
        self.age = self.stored("host_age", 1, "s", "Time since one of them changed")
        self.waited = self.stored("host_waited", 1, "s", "Time since the last new sample")
        self.regular = self.stored("host_regular", 1, "", "Gaps in a row that were alike")
        self.cadence = Cadence(state, "host")
        self.change = self.scratch(1, "s", "The gap that ends with this sample; else 0")
        self.interval = self.scratch(1, "s", "The time that a new sample stands for")
        self.is_new = self.scratch(1, "", "This sample is a measurement")
        self.hold = ca.fmax(0, self.cadence.period - self.dt)  # by which commands are late
        self.is_too_slow = (self.regular >= _REGULAR) * (self.hold > tuning.longest_hold * horizon)

    def judge(self) -> None:
        self._judge()
        with when(self.change):
            self.cadence.note(self.change)

    @kernel
    def _judge(self, new: Update) -> None:
        is_changed = ca.mmax(self.signals != self.last)
        age, waited = self.age + self.dt, self.waited + self.dt
        # After that long the plant is at rest, or its sensors are frozen.
        is_overdue = age > ca.fmax(self.patience, 1.5 * self.cadence.period)
        is_new = is_changed + is_overdue + (self.signals[0] >= HUGE) > 0
        is_alike = ca.fabs(age - self.cadence.gap) < age / 4
        regular = is_alike * ca.fmin(_REGULAR, self.regular + 1)
        new.last, new.regular = self.signals, ca.if_else(is_changed, regular, self.regular)
        new.age, new.waited = (1 - is_changed) * age, (1 - is_new) * waited
        new.change, new.interval, new.is_new = is_changed * age, waited, is_new
