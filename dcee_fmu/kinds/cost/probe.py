"""Swings the goal while the optimum is too uncertain, as one steady state shows no slope."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, low_pass, wave
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.optimum import Optimum
from dcee_fmu.kinds.cost.part import CostPart, Setup


class Probe(CostPart):
    def __init__(self, setup: Setup, optimum: Optimum, weight: ca.SX) -> None:
        super().__init__(setup)
        self.optimum, self.weight = optimum, weight
        self.radius = self.stored("probe_radius", 1, "output", "A miss that costs the accuracy")
        self.amplitude = self.stored("probe_amplitude", 1, "output", "Of the swing")
        self.phase = self.stored("probe_phase", 1, "", "In its period")
        self.offset = self.scratch(1, "output", "On the goal")
        self.is_uncertain = 4 * optimum.variance > self.radius**2

    @kernel
    def gauge(self, new: Update) -> None:
        """Just after a reduction."""
        radius = ca.sqrt(2 * self.problem.accuracy * self.optimum.flatness)
        new.radius = clip(radius, self.tuning.output_backlash * self.span, self.span)

    @kernel
    def advance(self, new: Update) -> None:
        tuning, dt = self.tuning, self.ports.sample_time
        period = tuning.probe_period * self.horizon
        wanted = tuning.probe_gain * ca.sqrt(self.optimum.variance) - self.radius
        most = ca.fmin(tuning.probe_share * self.radius, tuning.newton_reach * self.span)
        wanted = ca.fmin(1, self.weight) * clip(wanted, 0, most)
        new.amplitude = amplitude = low_pass(self.amplitude, wanted, dt, self.horizon)
        phase = self.phase + dt / period
        new.phase = phase = phase - (phase >= 1)
        new.offset = amplitude * wave(phase)
