"""The wave that keeps the plant moving while the optimum is in doubt."""

import casadi as ca

from dcee_fmu.algebra import clip, saturate, wave
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.estimators.kalman import tuning
from dcee_fmu.parts import Component, Parts
from dcee_fmu.problem.landscape import REACH
from fmu_sources.declaration import Variable

PROBE_LIMIT = 0.07
PROBE_START = 0.1  # phase after a jump
GUST_PROBE = (
    2.0  # in gusts it is this many times as large and as fast; its limit grows half as much
)
_PACES = (1.0, 1.4, 0.6)  # each output has its own, so that their effects come apart


class Oscillator(Component):
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self.phase = self.stored("phase", len(parts.problem.outputs), "turns", "From 0 to 1")
        self.wave = wave(self.phase)

    @kernel
    def advance(self, new: Update, period: ca.SX) -> None:
        paces = ca.DM(_PACES[: self.phase.numel()])
        phase = self.phase + ca.fmin(0.5, paces * (self.parts.ports.sample_time / period))
        new.phase = phase - (phase >= 1)

    @kernel
    def set_phase(self, new: Update, phase: ca.SX) -> None:
        new.phase = phase


class Probe(Component):
    # fmt: off
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        time, outputs = parts.problem.horizon, len(parts.problem.outputs)
        self.gain = self.variable(
            Variable(36, "probe_gain", "parameter", 1.5, "",
                     "Amplitude of the probe, in deviations of the optimum; 0 turns it off",
                     0.0, 100.0))
        self.period = self.variable(
            Variable(37, "probe_period", "parameter", 12 * time, "s",
                     "Period of the probe", time / 10, time * 1000))
        self.spread = self.stored("spread", outputs, "output", "Deviation of the optimum")
        self.aim = self.stored("probe_aim", outputs, "output", "The optimum, which in gusts it follows slowly")
        self.offset = self.scratch(outputs, "output", "What is added to the goal")
    # fmt: on

    def advance(self) -> None:
        """Transients grow with the pace, and wander with the time: each sets the period too."""
        haste = self.parts.estimators.value(lambda estimator: estimator.haste)
        self.parts.oscillator.advance(self.period * (1 + haste) / self._boost())
        self._update()

    def restart(self) -> None:
        """After a jump. The first move is towards the middle, where most of the room is."""
        parts, ports = self.parts, self.parts.ports
        is_high = parts.observer.output > (ports.output_min + ports.output_max) / 2
        parts.oscillator.set_phase(PROBE_START + 0.5 * is_high)
        parts.report.restart()
        self.resize(REACH * parts.landscape.span)

    @kernel
    def resize(self, new: Update, spread: ca.SX) -> None:
        new.spread = spread

    @kernel
    def _update(self, new: Update) -> None:
        """At a limit, it probes if the optimum may be inside. Gusts and late transients can
        mislead the estimate, which only new motion would mend, so with those it always does."""
        parts, base, limits = self.parts, self.parts.optimum.base, self.parts.limits
        is_gusty = parts.estimators.value(lambda estimator: estimator.is_gusty)
        largest = PROBE_LIMIT * (1 + self._boost()) / 2 * parts.landscape.span
        size = saturate(self.gain * self._boost() * self.spread, 1 / largest)
        is_wary = parts.estimators.value(lambda estimator: estimator.is_fallible)
        room = is_wary * size
        allowed = clip(base, limits.floor + room, limits.ceiling - room)
        doubt = (self.gain > 0) * tuning.SIGNIFICANT * self.spread
        inwards = ca.if_else(is_wary, allowed - base, clip(allowed - base, -doubt, doubt))
        # A goal that followed each gust's effect on the estimate would be no instrument.
        lag = is_gusty * tuning.SHORT_TIME * parts.problem.horizon
        behind = lag / (lag + parts.ports.sample_time) * (self.aim - allowed)
        new.aim, new.offset = allowed + behind, inwards + behind + size * parts.oscillator.wave

    def _boost(self) -> ca.SX:
        is_gusty = self.parts.estimators.value(lambda estimator: estimator.is_gusty)
        return ca.if_else(is_gusty, GUST_PROBE, 1)
