"""The knobs: a centre that follows the goal, and two tones on it."""

import math
from collections.abc import Sequence

import casadi as ca

from dcee_fmu.blocks.algebra import Number, clip, column, wave
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs.limit import Limit
from dcee_fmu.kinds.knobs.part import KnobPart, Setup
from dcee_fmu.kinds.knobs.problem import LARGEST
from dcee_fmu.kinds.knobs.settings import KNOBS
from fmu_sources.declaration import Variable

_PACES = (1.0, 0.73, 1.31, 0.56, 1.13, 0.85, 0.64, 1.47)  # of each knob's tones; none in step
_SHORTEST_TONE = 3  # ticks
_SWEEP, _SWEEP_TIME = 0.2, 23  # of the frequencies, relatively; periods
_LEAST_ZOOM = 0.15
_SLOW_SHARE = 0.7  # the slow tone's amplitude over the fast one's


class Motion(KnobPart):
    """The only part that writes the knobs, and it keeps them within limits and rate limits.

    Each tick chooses where they are to be at its end, and its samples go there in a line.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.knobs = column(
            self.variable(Variable(KNOBS + 10 * k, s.name, "output", 0.0, s.unit, s.description))
            for k, s in enumerate(self.settings.problem.inputs)
        )

        def stored(name: str, meaning: str, unit: str = "half-range") -> ca.SX:
            return self.stored(f"motion_{name}", self.count, unit, meaning)

        self.position = stored("position", "The knobs")
        self.end = stored("end", "Where they are to be at the end of this tick")
        self.stride = stored("stride", "How far that takes them in a sample")
        self.centre = stored("centre", "The knobs without their probes")
        self.goal = stored("goal", "Where the centre is going")
        self.anchor = stored("anchor", "Where it has lately been")
        self.amplitude = stored("amplitude", "Of the probe")
        self.wanted = stored("wanted", "Where the amplitude is going")
        self.phase = stored("phase", "Of the probe", "turns")
        self.slow_phase = stored("slow_phase", "Of its slow tone", "turns")
        self.sweep = self.stored("motion_sweep", 1, "turns", "Of a slow swing of the frequencies")
        self.zoom = self.stored("motion_zoom", 1, "", "Below 1 after a scan or an overshoot")
        self.is_detached = self.stored(
            "motion_is_detached", 1, "", "Whether the centre has gone on while others set the knobs"
        )
        self.paces = self.scratch(self.count, "", "Of each knob's tones")
        self.travel = self.scratch(1, "half-range2", "The squared way from anchor to centre")
        self._turns_a_tick = 1 / (self.tuning.fast_tone * self.settings.pace + _SHORTEST_TONE)
        self.frequency = 2 * math.pi * self._turns_a_tick

    @property
    def applied(self) -> ca.SX:
        """What the process has got."""
        settings = self.settings
        is_told = settings.uses_applied * (ca.fabs(settings.applied) < LARGEST)
        return ca.if_else(is_told, settings.in_half_ranges(settings.applied), self.position)

    @property
    def largest_probe(self) -> ca.SX:
        settings = self.settings
        allowed = clip(settings.probe_max * self.zoom, settings.probe_min, settings.probe_max)
        swing = settings.largest_step * settings.tick / (self.frequency * ca.fmax(0.5, self.paces))
        return ca.fmin(allowed, swing)

    @property
    def trust_region(self) -> tuple[ca.SX, ca.SX]:
        """About the anchor, where the model has been checked."""
        reach = self.tuning.reach * self.zoom
        return ca.fmin(self.centre, self.anchor - reach), ca.fmax(self.centre, self.anchor + reach)

    @kernel
    def prepare(self, new: Update) -> None:
        new.paces = self.settings.dealt(ca.DM(_PACES))

    @kernel
    def start(self, new: Update) -> None:
        new.knobs, new.zoom = self.settings.first, 1
        new.position = self.settings.in_half_ranges(self.settings.first)

    @kernel
    def settle(self, new: Update) -> None:
        """Begin to probe about the present position, at first towards the middle."""
        here, phase = self.position, 0.5 * (self.position > 0)
        new.centre, new.goal, new.anchor, new.end, new.stride = here, here, here, here, 0
        new.phase, new.slow_phase, new.is_detached = phase, phase, 0
        new.amplitude, new.wanted = 0, self.largest_probe

    @kernel
    def take_over(self, new: Update) -> None:
        new.anchor, new.end = self.centre, self.position

    @kernel
    def set_zoom(self, new: Update, zoom: ca.SX) -> None:
        new.zoom = zoom

    @kernel
    def narrow(self, new: Update) -> None:
        """As a trust region shrinks when its model has failed."""
        new.zoom = ca.fmin(self.zoom, ca.fmax(_LEAST_ZOOM, self.zoom / 4))

    @kernel
    def aim(self, new: Update, goal: ca.SX, amplitude: Number) -> None:
        new.goal, new.wanted = goal, amplitude

    @kernel
    def retreat(self, new: Update, place: ca.SX) -> None:
        """At once, and with no probe."""
        new.centre, new.goal, new.amplitude, new.wanted = place, place, 0, 0

    @kernel
    def follow(self, new: Update) -> None:
        """With more knobs a move counts for less, lest moves and variances feed each other."""
        tuning = self.tuning
        new.anchor = self.smoothed(self.anchor, self.centre, tuning.recent)
        new.travel = ca.sumsqr(self.centre - self.anchor) * 4 / (3 + self.settings.turning)
        new.zoom = ca.fmin(1, self.zoom + 1 / tuning.long_memory)

    @kernel
    def probe(self, new: Update, low: ca.SX, high: ca.SX, limits: Sequence[Limit]) -> None:
        """The next tick's move, between these edges."""
        settings, tuning = self.settings, self.tuning
        share = 1 / (1 + tuning.quick * ca.fmax(2, settings.pace))
        step = settings.largest_step * settings.tick
        centre = self.centre + clip(share * (self.goal - self.centre), -step, step)
        amplitude = self.amplitude + share * (self.wanted - self.amplitude)
        # At fixed frequencies, a periodic disturbance could pass for a slope.
        sweep = _wrapped(self.sweep + 1 / (_SWEEP_TIME * self.period))
        swing, turns = _SWEEP * wave(sweep), self.paces * self._turns_a_tick
        phase = _wrapped(self.phase + turns * (1 + swing))
        slow_phase = _wrapped(self.slow_phase + turns * ((1 - swing) / tuning.slow_tone))
        # Clipped, the tones teach more for the same amplitude.
        tones = clip(wave(phase) + _SLOW_SHARE * wave(slow_phase), -1, 1)
        room = amplitude / 2  # on a limit, most of the wave must still fit in
        probe = clip(centre, low + room, high - room) - centre + amplitude * tones
        for limit in limits:
            probe = limit.cut(probe)
        end = clip(centre + probe, low, high)
        new.centre, new.amplitude, new.is_detached = centre, amplitude, settings.is_watching
        new.sweep, new.phase, new.slow_phase = sweep, phase, slow_phase
        self._head_for(new, end)

    @kernel
    def go_to(self, new: Update, target: ca.SX) -> None:
        self._head_for(new, target)

    def _head_for(self, new: Update, end: ca.SX) -> None:
        new.end, new.stride = end, (end - self.position) / self.settings.tick

    @kernel
    def move(self, new: Update, elapsed: ca.SX) -> None:
        """One sample. It counts back from the tick's end, so that no rounding adds up."""
        settings = self.settings
        target = self.end - self.stride * (settings.tick - 1 - elapsed)
        step = settings.largest_step
        position = clip(clip(target, self.position - step, self.position + step), -1, 1)
        position = ca.if_else(settings.is_watching, self.applied, position)
        new.position, new.knobs = position, settings.in_units(position)


def _wrapped(turns: ca.SX) -> ca.SX:
    return turns - (turns >= 1)
