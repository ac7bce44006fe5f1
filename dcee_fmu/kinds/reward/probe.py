"""The wave that keeps the plant moving while the optimum is in doubt."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, saturate, wave
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.reward.estimators.base import Estimators
from dcee_fmu.kinds.reward.limits import Limits
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.part import RewardPart, Setup
from fmu_sources.declaration import Variable


class Oscillator(RewardPart):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.phase = self.stored("phase", len(self.problem.outputs), "turns", "From 0 to 1")
        self.wave = wave(self.phase)

    @kernel
    def advance(self, new: Update, period: ca.SX) -> None:
        paces = ca.DM(self.tuning.probe_paces[: self.phase.numel()])
        phase = self.phase + ca.fmin(0.5, paces * (self.ports.sample_time / period))
        new.phase = phase - (phase >= 1)

    @kernel
    def set_phase(self, new: Update, phase: ca.SX) -> None:
        new.phase = phase


class Probe(RewardPart):
    def __init__(
        self,
        setup: Setup,
        observer: Observer,
        limits: Limits,
        estimators: Estimators,
        oscillator: Oscillator,
    ) -> None:
        super().__init__(setup)
        self.observer, self.limits, self.estimators = observer, limits, estimators
        self.oscillator = oscillator
        time, outputs = self.problem.horizon, len(self.problem.outputs)
        # fmt: off
        self.gain = self.variable(
            Variable(36, "probe_gain", "parameter", 1.5, "",
                     "Amplitude of the probe, in deviations of the optimum; 0 turns it off",
                     0.0, 100.0))
        self.period = self.variable(
            Variable(37, "probe_period", "parameter", 12 * time, "s",
                     "Period of the probe", time / 10, time * 1000))
        # fmt: on
        self.spread = self.stored("spread", outputs, "output", "Deviation of the optimum")
        self.aim = self.stored(
            "probe_aim", outputs, "output", "The optimum, which in gusts it follows slowly"
        )
        self.offset = self.scratch(outputs, "output", "What is added to the goal")

    def advance(self, base: ca.SX) -> None:
        """Transients grow with the pace, and wander with the time: each sets the period too."""
        transients = self.estimators.value(lambda estimator: estimator.transient_size)
        self.oscillator.advance(self.period * (1 + transients) / self._boost())
        self._update(base)

    def restart(self) -> None:
        """After a jump. The first move is towards the middle, where most of the room is."""
        ports = self.ports
        is_high = self.observer.output > (ports.output_min + ports.output_max) / 2
        self.oscillator.set_phase(self.tuning.probe_start + 0.5 * is_high)
        self.resize(self.tuning.reach * self.problem.span)

    @kernel
    def resize(self, new: Update, spread: ca.SX) -> None:
        new.spread = spread

    @kernel
    def _update(self, new: Update, base: ca.SX) -> None:
        """At a limit, it probes if the optimum may be inside. Gusts and late transients can
        mislead the estimate, which only new motion would mend, so with those it always does."""
        limits = self.limits
        is_gusty = self.estimators.value(lambda estimator: estimator.is_gusty)
        largest = self.tuning.probe_limit * (1 + self._boost()) / 2 * self.problem.span
        size = saturate(self.gain * self._boost() * self.spread, 1 / largest)
        is_fallible = self.estimators.value(lambda estimator: estimator.is_fallible)
        room = is_fallible * size
        allowed = clip(base, limits.floor + room, limits.ceiling - room)
        margin = (self.gain > 0) * self.tuning.significant * self.spread
        inwards = ca.if_else(is_fallible, allowed - base, clip(allowed - base, -margin, margin))
        # A goal that followed each gust's effect on the estimate would be no instrument.
        lag = is_gusty * self.tuning.short_time * self.problem.horizon
        behind = lag / (lag + self.ports.sample_time) * (self.aim - allowed)
        new.aim, new.offset = allowed + behind, inwards + behind + size * self.oscillator.wave

    def _boost(self) -> ca.SX:
        is_gusty = self.estimators.value(lambda estimator: estimator.is_gusty)
        return ca.if_else(is_gusty, self.tuning.gust_probe, 1)
