"""The input that really acts: as the host reports it, or else the command after a lag."""

import casadi as ca

from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.part import CostPart, Setup


class Actuator(CostPart):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.commanded = self.stored(
            "observer_applied", 1, "input", "The command after the actuator's lag"
        )
        self.acting = self.stored("actuator_acting", 1, "input", "That, or what is reported")
        self.is_told = self.stored("actuator_is_told", 1, "", "The report is usable")
        self.is_alive = self.stored("actuator_is_alive", 1, "", "It has ever been other than 0")
        self.recent = self.scratch(1, "input", "What acted since the last measurement")
        self.change = self.scratch(1, "input", "Of what acts, in that time")
        self.is_known = ca.fmax(self.is_told, 1 - self.ports.standby)

    @kernel
    def advance(self, new: Update, command: ca.SX) -> None:
        """A slow host may apply a command at once or a step later, so the lag grows with it."""
        ports, declared = self.ports, abs(self.problem.input_limits).max()
        largest = ca.fmax(declared, ca.fmax(-ports.input_min, ports.input_max))
        is_sane = ca.fabs(ports.applied) <= self.tuning.absurd_input * largest
        is_alive = ca.fmax(self.is_alive, is_sane * (ports.applied != 0))
        is_told = ports.uses_applied * is_sane * is_alive
        commanded = self.smoothed(self.commanded, command, self.tuning.actuator_lag, holds=1)
        acting = ca.if_else(is_told, ports.applied, commanded)
        new.recent = ca.if_else(is_told, self.during(self.acting, acting), acting)
        new.commanded, new.acting, new.change = commanded, acting, acting - self.acting
        new.is_told, new.is_alive = is_told, is_alive

    @kernel
    def assume(self, new: Update, command: ca.SX) -> None:
        """Where no command of ours has acted yet."""
        new.commanded = command
        new.acting = ca.if_else(self.is_told, self.acting, command)
