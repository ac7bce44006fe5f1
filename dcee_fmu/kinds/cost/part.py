"""The base of this kind's parts."""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import low_pass
from dcee_fmu.blocks.screening import Repeats
from dcee_fmu.engine.part import Part
from dcee_fmu.engine.state import State
from dcee_fmu.kinds.cost.ports import Ports
from dcee_fmu.kinds.cost.problem import CostProblem
from dcee_fmu.kinds.cost.tuning import Tuning

MISSING, FROZEN, UNEXPLAINED = 1, 2, 3  # the faults of a reading or a disturbance


class Setup(NamedTuple):
    """What every part may read, since no part changes it."""

    state: State
    problem: CostProblem
    ports: Ports
    tuning: Tuning


class CostPart(Part):
    def __init__(self, setup: Setup, label: str = "") -> None:
        super().__init__(setup.state, label)
        _, self.problem, self.ports, self.tuning = setup
        self.dt, self.horizon, self.span = (
            self.ports.sample_time,
            self.problem.horizon,
            self.problem.span,
        )

    def gain(self, horizons: float) -> ca.SX:
        """Of a low-pass filter with this time constant."""
        return self.dt / (self.dt + horizons * self.horizon)

    def smoothed(self, old: ca.SX, sample: ca.SX, horizons: float) -> ca.SX:
        return low_pass(old, sample, self.dt, horizons * self.horizon)

    def repeats_of(self, signal: ca.SX, key: str) -> Repeats:
        return Repeats(self._state, key, signal, self.tuning.stuck_time * self.horizon)
