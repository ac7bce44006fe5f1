"""The knobs, sample by sample: a centre that follows the goal, and a wave on it."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip, column, wave
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts
from dcee_fmu.kinds.knobs.settings import KNOBS
from fmu_sources.declaration import Variable


class Motion(KnobPart):
    """The only part that writes the knobs, and it keeps them within limits and rate limits."""

    def __init__(self, parts: KnobParts) -> None:
        super().__init__(parts)
        count = parts.settings.count
        self.knobs = column(
            self.variable(Variable(KNOBS + 10 * k, s.name, "output", 0.0, s.unit, s.description))
            for k, s in enumerate(parts.problem.inputs)
        )
        self.position = self.stored("motion_position", count, "half-range", "The knobs")
        self.centre = self.stored(
            "motion_centre", count, "half-range", "The knobs without their probes"
        )
        self.goal = self.stored("motion_goal", count, "half-range", "Where the centre is going")
        self.home = self.stored("motion_home", count, "half-range", "Where it has long been")
        self.amplitude = self.stored("motion_amplitude", count, "half-range", "Of the probe")
        self.wanted = self.stored(
            "motion_wanted", count, "half-range", "Where the amplitude is going"
        )
        self.phase = self.stored("motion_phase", count, "turns", "Of the probe")
        self.frequency = self.stored("motion_frequency", count, "1/tick", "Of the probe")
        self.sweep = self.stored(
            "motion_sweep", 1, "turns", "The phase of a slow swing of the frequencies"
        )
        self.response = self.stored("motion_response", 1, "ticks", "The learnt response time")
        self.period = self.stored("motion_period", 1, "ticks", "The time unit of forgetting")
        self.share = self.stored(
            "motion_share", 1, "", "Of the way to the goal that is gone in a sample"
        )
        self.zoom = self.stored(
            "motion_zoom", 1, "", "Below 1 after a scan, to keep to the peak that it found"
        )

    @property
    def largest_probe(self) -> ca.SX:
        settings = self.parts.settings
        return clip(settings.probe_max * self.zoom, settings.probe_min, settings.probe_max)

    @property
    def goal_bounds(self) -> tuple[ca.SX, ca.SX]:
        """After a scan, a leash keeps one wrong guess from carrying the knobs over a valley."""
        reach = tuning.REACH * self.zoom
        leash = ca.if_else(self.zoom < 1, tuning.LEASH * self.zoom, 2)
        low, high = ca.fmax(-1, self.home - leash), ca.fmin(1, self.home + leash)
        return clip(self.centre - reach, low, high), clip(self.centre + reach, low, high)

    @kernel
    def start(self, new: Update) -> None:
        settings = self.parts.settings
        new.knobs, new.response, new.zoom = settings.first, settings.response, 1
        new.position = clip((settings.first - settings.middle) * settings.inverse_half_range, -1, 1)

    @kernel
    def settle(self, new: Update) -> None:
        """Begin to probe about the present position, at first towards the middle."""
        new.centre, new.goal, new.phase = self.position, self.position, 0.5 * (self.position > 0)
        new.home = self.position
        new.amplitude, new.wanted = 0, self.largest_probe

    @kernel
    def set_zoom(self, new: Update, zoom: ca.SX) -> None:
        new.zoom = zoom

    @kernel
    def keep_time(self, new: Update) -> None:
        """The pace suits the process and the slowest knob. Each knob has its own frequency."""
        settings = self.parts.settings
        slewing = tuning.SLEW / (ca.mmin(settings.largest_step) * settings.tick)
        response = ca.fmax(self.response, slewing)
        paces = settings.scatter(ca.DM(tuning.PACES[: settings.count]))
        # At one frequency, a reward that is half a period later than thought would mirror the
        # slope, and a periodic disturbance could pass for one.
        sweep = self.sweep + 1 / (tuning.SWEEP_PERIOD * response)
        sweep -= sweep >= 1
        swing = 1 + tuning.SWEEP * wave(sweep)
        new.sweep, new.frequency = sweep, paces * (swing / (tuning.PROBE_PERIOD * response + 2))
        new.share = 1 / (1 + tuning.FOLLOW * response * settings.tick)
        new.period = ca.fmax(ca.fmax(settings.response, slewing), tuning.SHORTEST_PERIOD)

    @kernel
    def learn_response(self, new: Update) -> None:
        found = ca.fmax(self.parts.evidence.mixed[2] + 1, self.parts.settings.response / 2)
        step = tuning.RESPONSE_RATE / self.period
        new.response = self.response + step * (ca.fmax(2, found) - self.response)

    @kernel
    def aim(self, new: Update, goal: ca.SX, amplitude: ca.SX) -> None:
        new.goal, new.wanted = goal, amplitude
        new.home = self.home + (self.centre - self.home) / (tuning.LEASH_TIME * self.period)

    @kernel
    def probe(self, new: Update) -> None:
        """With no reward to learn from, the probe dies away."""
        settings = self.parts.settings
        step = settings.largest_step
        centre = self.centre + clip(self.share * (self.goal - self.centre), -step, step)
        wanted = ca.if_else(self.parts.feedback.is_silent, 0, self.wanted)
        amplitude = self.amplitude + self.share * (wanted - self.amplitude)
        phase = self.phase + self.frequency / settings.tick
        phase -= phase >= 1
        room = 1 - amplitude / 2  # on a limit, most of the wave must still fit in
        new.centre, new.amplitude, new.phase = centre, amplitude, phase
        self._approach(new, clip(centre, -room, room) + amplitude * wave(phase))

    @kernel
    def go_to(self, new: Update, target: ca.SX) -> None:
        self._approach(new, target)

    def _approach(self, new: Update, target: ca.SX) -> None:
        settings = self.parts.settings
        low, high = self.position - settings.largest_step, self.position + settings.largest_step
        position = clip(clip(target, low, high), -1, 1)
        new.position, new.knobs = position, settings.in_units(position)
