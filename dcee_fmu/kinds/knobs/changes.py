"""How far what was learnt still holds: the knobs travel, the process drifts, and it jumps."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts


class Changes(KnobPart):
    """Doubts are variances in units of the noise's. They grow with the square of `scale`."""

    def __init__(self, parts: KnobParts) -> None:
        super().__init__(parts)
        count = parts.settings.count
        self.anchor = self.stored(
            "changes_anchor", count, "half-range", "Where the slots have lately been"
        )
        self.trail = self.stored(
            "changes_trail", count, "half-range", "Where they have been for much longer"
        )
        self.scale = self.stored("changes_scale", 1, "reward", "A typical curvature")
        self.unrest = self.stored(
            "changes_unrest", 1, "reward2", "The mean square of the expected change in a tick"
        )
        self.swell = self.stored(
            "changes_swell", 1, "", "What a tick adds to the variance of the level's trend"
        )
        self.bias = self.stored("changes_bias", 1, "", "The mean of the last few surprises")
        self.rise = self.stored("changes_rise", 1, "", "CUSUM of surprises upwards")
        self.fall = self.stored("changes_fall", 1, "", "CUSUM of surprises downwards")
        self.was_outlier = self.stored(
            "changes_was_outlier", 1, "", "Whether the last reward was an outlier"
        )
        self.alarms = self.stored("changes_alarms", 1, "", "A fading count of alarms")
        self.calm = self.stored("changes_calm", 1, "ticks", "Time since the last alarm")
        self.age = self.stored("changes_age", 1, "ticks", "Time since learning began")
        self.recent = self.stored(
            "changes_recent", 1, "", "The last few innovations' squares, over the noise"
        )
        self.signal = self.scratch(1, "", "scale^2 over the noise's variance")
        self.travel = self.scratch(1, "half-range2", "The centre's squared distance from anchor")
        self.slide = self.scratch(1, "half-range2", "The anchor's squared distance from trail")
        self.misfit = self.scratch(1, "", "The squared change in a response time, over the noise's")
        self.jump = self.scratch(1, "", "The squared innovation, over the noise's variance")
        self.is_skipped = self.scratch(1, "", "Whether this is a first outlier")
        self.is_stale = self.scratch(1, "", "Whether the noise is far less than was thought")
        self.is_alarm = self.scratch(1, "", "Whether the process has changed")

    def _relative(self, square: ca.SX) -> ca.SX:
        noise = self.parts.evidence.noise
        return ca.if_else(noise > 0, ca.fmin(tuning.CLEANEST**2, square / noise), 0)

    @property
    def doubts(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """What a tick adds to one filter's level, slope and curvature."""
        wander, rate = self.parts.evidence.wander, self.signal / self.parts.motion.period
        # A wandering level hides a jump of the peak, so there the slope is forgotten sooner.
        drift = tuning.DRIFT + tuning.HIDDEN_DRIFT * wander**2 + tuning.ALARM_DRIFT * self.alarms**2
        drift += tuning.SLIDE_DRIFT * self.slide
        level = wander**2 + tuning.TIMING_DOUBT * self.misfit
        bending = tuning.CURVATURE_DRIFT * drift + tuning.TRAVEL_DOUBT * self.travel
        return level, rate * drift, rate * bending

    @property
    def is_lost(self) -> ca.SX:
        return self.alarms > tuning.LOST_ALARMS

    @kernel
    def begin(self, new: Update) -> None:
        new.anchor = self.parts.settings.gather(self.parts.motion.centre)
        new.scale, new.unrest, new.rise, new.fall, new.was_outlier = 0, 0, 0, 0, 0
        new.alarms, new.calm, new.age, new.recent = 0, 0, 0, 1
        new.swell, new.bias = tuning.SWELL_FIRST, 0

    @kernel
    def follow(self, new: Update) -> None:
        period = self.parts.motion.period
        away = self.parts.settings.gather(self.parts.motion.centre) - self.anchor
        new.anchor = self.anchor + away / (1 + period)
        new.travel = ca.sumsqr(away) / (1 + tuning.CROWD * (self.parts.settings.turning - 1))
        # A peak that slides raises no alarm, but the knobs keep moving one way.
        memory = tuning.SLIDE_TIME * period
        behind = (self.calm > memory) * (self.anchor - self.trail)
        new.trail, new.slide = self.anchor - behind * (1 - 1 / memory), ca.sumsqr(behind)
        new.signal = self._relative(self.scale**2)
        new.alarms = self.alarms * (1 - 1 / (tuning.PATIENCE * period))

    @kernel
    def expect(self, new: Update, change: ca.SX) -> None:
        """No guess of the lateness is exact, so a quick change of the reward is foretold badly."""
        response = self.parts.settings.response
        unrest = self.unrest + (change**2 - self.unrest) / (1 + tuning.UNREST_TIME * response)
        new.unrest, new.misfit = unrest, self._relative(unrest * response**2)

    @kernel
    def judge(self, new: Update, innovation: ca.SX, variance: ca.SX) -> None:
        """One outlier is skipped. A second, or a run of surprises to one side, is an alarm."""
        evidence = self.parts.evidence
        allowed = evidence.noise * (variance + tuning.TIMING_ALLOWANCE * self.misfit)
        surprise = ca.if_else(evidence.is_warm, innovation / ca.sqrt(allowed), 0)
        is_outlier = ca.fabs(surprise) > tuning.OUTLIER
        is_skipped = is_outlier * ca.logic_not(self.was_outlier)
        counted = ca.if_else(is_skipped, 0, surprise)
        rise = ca.fmax(0, self.rise + counted - tuning.CUSUM_SLACK)
        fall = ca.fmax(0, self.fall - counted - tuning.CUSUM_SLACK)
        is_run = ca.fmax(rise, fall) > tuning.CUSUM_ALARM
        is_alarm = ca.logic_or(is_run, is_outlier * self.was_outlier)
        new.rise, new.fall = ca.if_else(is_alarm, 0, rise), ca.if_else(is_alarm, 0, fall)
        new.was_outlier, new.is_skipped, new.is_alarm = is_outlier, is_skipped, is_alarm
        new.alarms, new.calm = self.alarms + is_alarm, ca.if_else(is_alarm, 0, self.calm + 1)
        new.age = self.age + 1
        new.jump = ca.if_else(is_alarm, innovation**2 / evidence.noise, 0)
        self._learn_swell(new, counted)
        self._watch_noise(new, innovation)

    def _learn_swell(self, new: Update, surprise: ca.SX) -> None:
        """Surprises that resemble those before show that the trend changes faster than thought."""
        half = clip(tuning.SWELL_RATE * surprise * self.bias, -0.5, 0.5) / 2
        swell = self.swell * (1 - tuning.SWELL_DECAY) * (1 + half) / (1 - half)
        new.swell = clip(swell, tuning.SWELL_LEAST, tuning.SWELL_MOST)
        new.bias = self.bias + (surprise - self.bias) / tuning.WARM_TICKS

    def _watch_noise(self, new: Update, innovation: ca.SX) -> None:
        evidence = self.parts.evidence
        square = ca.fmin(tuning.OUTLIER**2, self._relative(innovation**2))
        recent = self.recent + evidence.is_warm * (square - self.recent) / tuning.WARM_TICKS
        is_stale = (recent < tuning.STALE) * (evidence.noise > 2 * evidence.least_noise)
        new.is_stale, new.recent = is_stale, ca.if_else(is_stale, 1, recent)

    @kernel
    def set_scale(self, new: Update, scale: ca.SX) -> None:
        new.scale = scale
