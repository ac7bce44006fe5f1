"""The base of this kind's parts."""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import Number, low_pass
from dcee_fmu.engine.part import Part
from dcee_fmu.kinds.knobs.settings import Settings
from dcee_fmu.kinds.knobs.tuning import Tuning


class Setup(NamedTuple):
    """What every part may read, since no part changes it."""

    settings: Settings
    tuning: Tuning


class KnobPart(Part):
    def __init__(self, setup: Setup, label: str = "") -> None:
        super().__init__(setup.settings.state, label)
        self.settings, self.tuning = setup
        self.count, self.response = self.settings.count, self.settings.response
        self.period = self.settings.period

    def lagged(self, old: ca.SX, sample: ca.SX, responses: Number) -> ca.SX:
        """One tick of a lag of this many response times."""
        return low_pass(old, sample, 1, responses * self.response)

    def smoothed(self, old: ca.SX, sample: ca.SX, periods: Number) -> ca.SX:
        return low_pass(old, sample, 1, periods * self.period)
