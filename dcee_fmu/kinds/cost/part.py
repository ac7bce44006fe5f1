"""The base of this kind's parts."""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import Number, low_pass
from dcee_fmu.blocks.screening import Repeats
from dcee_fmu.engine.part import Part
from dcee_fmu.engine.state import State
from dcee_fmu.kinds.cost.host import Host
from dcee_fmu.kinds.cost.ports import Ports
from dcee_fmu.kinds.cost.problem import CostProblem
from dcee_fmu.kinds.cost.tuning import Tuning

MISSING, FROZEN, UNEXPLAINED = 1, 2, 3  # the faults of a reading or a disturbance


class Setup(NamedTuple):
    """What every part may read: all that follows from the problem and the host alone."""

    state: State
    problem: CostProblem
    ports: Ports
    tuning: Tuning
    host: Host


class CostPart(Part):
    """`dt` is the time since the last measurement, which a slow host makes many samples long."""

    def __init__(self, setup: Setup, label: str = "") -> None:
        super().__init__(setup.state, label)
        _, self.problem, self.ports, self.tuning, host = setup
        self.dt, self.hold = host.interval, host.hold
        self.horizon, self.span = self.problem.horizon, self.problem.span

    def gain(self, horizons: float) -> ca.SX:
        """Of a low-pass filter with this time constant."""
        return self.dt / (self.dt + horizons * self.horizon)

    def smoothed(self, old: ca.SX, sample: ca.SX, horizons: float, holds: Number = 0) -> ca.SX:
        """The time constant is so many horizons, and so many of the host's holds."""
        return low_pass(old, sample, self.dt, horizons * self.horizon + holds * self.hold)

    def during(self, before: ca.SX, now: ca.SX) -> ca.SX:
        """A signal's mean over the samples since the last measurement, were it a ramp."""
        return now + (before - now) * ((1 - self.ports.sample_time / self.dt) / 2)

    def repeats_of(self, signal: ca.SX, key: str) -> Repeats:
        return Repeats(self._state, key, signal, self.tuning.stuck_time * self.horizon)
