"""A measured signal that must stay within limits, as a chance constraint on the goal and probe."""

import casadi as ca

from dcee_fmu.blocks.algebra import Number, clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.knobs.estimator import Estimator, Surroundings
from dcee_fmu.kinds.knobs.part import KnobPart, Setup
from dcee_fmu.kinds.knobs.problem import LARGEST
from dcee_fmu.kinds.knobs.sensor import Sensor
from dcee_fmu.kinds.knobs.settings import CONSTRAINTS

PENALTY = 300.0  # on a squared excess; where no setting is feasible, the least breach is left
_FAR = 10  # scales, beyond which a limit cannot bind
_LARGEST_SHIFT = 0.2  # scales; a multiplier that asks for more means that nothing is feasible


class Limit(KnobPart):
    """For a move d from the centre and amplitudes a, towards the nearer limit:

    slope'd + confidence sqrt(the value's variance + the slope's variance'd^2)
            + swing |slope|'a  <=  room

    The probe's swings towards the limit are then cut off where they would use up the room.
    """

    def __init__(self, setup: Setup, number: int, around: Surroundings) -> None:
        key = f"constraint_{number + 1}"
        super().__init__(setup, f"{key}_limit")
        signal = self.settings.problem.constraints[number]
        self.measured, self.low, self.high = self.settings.measured(
            CONSTRAINTS + 10 * number,
            signal,
            f"Lower limit of {signal.name}; {-LARGEST:g} for none",
            f"Upper limit of {signal.name}; {LARGEST:g} for none",
        )
        self.is_on = ca.logic_or(self.low > -0.999 * LARGEST, self.high < 0.999 * LARGEST)
        self.sensor = Sensor(setup, key, self.measured)
        self.estimator = Estimator(setup, key, self.sensor, around)
        self.multiplier = self.stored(
            f"{key}_multiplier", 1, "", "Lagrange's; below 0 for a minimum"
        )
        self.normal = self.stored(f"{key}_normal", self.count, "", "The way to the nearer limit")
        self.slack = self.stored(
            f"{key}_slack", 1, "half-range", "How far the probe may go that way"
        )
        self.overshoot = self.stored(f"{key}_overshoot", 1, "ticks", "For how long one has lasted")
        # If it outlasts the way back, the process has changed and the model must find the way out.
        self.is_overshot = (self.overshoot > 0) * (self.overshoot < around.history.checking_time)
        self.moments = self.scratch(2, "", "The steady value less the reading, and its mean square")
        self.side = self.scratch(1, "", "1 if the upper limit is the nearer, else -1")
        self.room = self.scratch(2, "scale", "To the nearer limit, and to the other")
        self.variance = self.scratch(1, "scale2", "Of the value at the centre")
        self.is_breached = self.room[0] < 0
        self.is_reading_outside = ca.logic_or(
            self.sensor.reading(self.high) > 0, self.sensor.reading(self.low) < 0
        )

    def prepare(self) -> None:
        self.estimator.prepare()
        self._bind_nothing()

    @kernel
    def _bind_nothing(self, new: Update) -> None:
        new.side, new.room, new.variance = 1, _FAR, 0

    @kernel
    def watch(self, new: Update) -> None:
        """An overshoot goes farther beyond a limit than the signal has ever been inside it."""
        sensor, low, high = self.sensor, self.low, self.high
        is_over = (sensor.lowest < high) * (sensor.reading(high) > high - sensor.lowest)
        is_under = (sensor.highest > low) * (sensor.reading(low) < low - sensor.highest)
        lasts = self.is_reading_outside * ca.logic_or(self.overshoot, is_over + is_under)
        new.overshoot = lasts * ca.fmin(1e6, self.overshoot + 1)

    def locate(self) -> None:
        """Find the steady value at the centre, once the estimator has learnt."""
        hill, around = self.estimator.hill, self.estimator.around
        stages = ca.repmat(around.history.conditions, 1, 3)
        hill.observe(hill.regressor(around.centre, 0, stages, is_steady=True))
        self._mix()
        self._measure()

    @kernel
    def _mix(self, new: Update) -> None:
        estimator, hill = self.estimator, self.estimator.hill
        value = hill.expected - estimator.reading
        wander = estimator.evidence.coloured * self.response  # before a move can answer it
        new.moments = estimator.evidence.mixed(value, value**2 + hill.variance + wander)

    @kernel
    def _measure(self, new: Update) -> None:
        estimator, (value, square) = self.estimator, self.moments.nonzeros()
        beyond_high, beyond_low = (
            (clip(self.sensor.reading(end) * estimator.gain, -1e18, 1e18) + value)
            * estimator.inverse_scale
            for end in (self.high, self.low)
        )
        up, down = -beyond_high, beyond_low
        new.side = ca.if_else(up < down, 1, -1)
        new.room = clip(ca.vertcat(ca.fmin(up, down), ca.fmax(up, down)), -_FAR, 2 * _FAR)
        new.variance = clip((square - value**2) * estimator.inverse_scale**2, 0, _FAR**2)

    def deviation(self, move: Number) -> ca.SX:
        return ca.sqrt(self.variance + ca.sum1(self.estimator.slope_variance * move**2) + 1e-12)

    def back_off(self, move: ca.SX, amplitude: ca.SX) -> ca.SX:
        swing = self.tuning.swing * ca.dot(ca.fabs(self.estimator.slope), amplitude)
        # The method of multipliers: a penalty alone would leave this much excess.
        shift = ca.fmin(_LARGEST_SHIFT, ca.fabs(self.multiplier) / PENALTY)
        return self.tuning.confidence * self.deviation(move) + swing + shift

    @kernel
    def record(self, new: Update, excess: ca.SX) -> None:
        """After a solve that left this excess."""
        found = self.side * PENALTY * clip(excess, 0, _FAR)
        new.multiplier = self.multiplier + (found - self.multiplier) / self.period
        # A slope that is not known gives no direction, and must be probed to be learnt.
        slope, unknown = self.estimator.slope, ca.sum1(self.estimator.slope_variance)
        inverse = 1 / ca.sqrt(ca.sumsqr(slope) + unknown + 1e-12)
        new.normal = self.side * inverse * slope
        new.slack = inverse * ca.fmax(0, self.room[0] - self.tuning.confidence * self.deviation(0))

    def cut(self, probe: ca.SX) -> ca.SX:
        return probe - self.normal * ca.fmax(0, ca.dot(self.normal, probe) - self.slack)
