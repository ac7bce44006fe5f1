"""Learns how one signal depends on the knobs, and tells what is known about the centre."""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import Number, clip, packed_size, unpack
from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.engine.statements import otherwise, when
from dcee_fmu.kinds.knobs.changes import Changes
from dcee_fmu.kinds.knobs.evidence import WARM, Evidence
from dcee_fmu.kinds.knobs.hill import Hill
from dcee_fmu.kinds.knobs.history import CONSTRAINT_GUESSES, REWARD_GUESSES, History, Responses
from dcee_fmu.kinds.knobs.part import KnobPart, Setup
from dcee_fmu.kinds.knobs.sensor import Sensor

_CLEANEST = 3e3  # the most that the scale is of the noise: no model is better
_FARTHEST = 1e6  # units from the origin, beyond which learning starts afresh
_SMALLEST = 1e-18  # of a unit


class Surroundings(NamedTuple):
    """What every estimator reads."""

    history: History
    conditions_on: ca.SX
    centre: ca.SX
    travel: ca.SX  # the centre's squared distance from where it has lately been


class Estimator(KnobPart):
    """A bank of filters, mixed by their evidence.

    The signal counts from an origin, in units of its first change, so that 32 bits hold it.
    """

    def __init__(self, setup: Setup, key: str, sensor: Sensor, around: Surroundings) -> None:
        super().__init__(setup, key)
        count, self.sensor, self.around = self.count, sensor, around
        self.is_reward = key == "reward"
        self._roughness = 1 if self.is_reward else self.tuning.constraint_drift
        guesses = REWARD_GUESSES if self.is_reward else CONSTRAINT_GUESSES
        self.responses = Responses(setup, key, around.history, guesses)
        bank = self.responses.bank
        self.hill = Hill(self.settings, key, bank, around.conditions_on, self.is_reward)
        self.evidence, self.changes = Evidence(setup, key, bank), Changes(setup, key)

        self.is_running = self.stored(f"{key}_is_running", 1, "", "Whether the filters have begun")
        self.origin = self.stored(f"{key}_origin", 1, "own", "From which the signal counts")
        self.gain = self.stored(f"{key}_gain", 1, "1/own", "One over its unit")
        self.scale = self.stored(f"{key}_scale", 1, "", "Its typical curvature")
        self.due = self.stored(f"{key}_due", 3, "", "Variances for the level, trend and weights")
        self.forecast = self.scratch(2, "", "The mixed innovation and its variance")
        self.corrections = self.scratch(count, "", "Of the slopes, in their deviations")
        shape = count + packed_size(count)
        self.moments = self.scratch(2 * shape, "", "The mixed shape, and its mean square")
        self.others = self.scratch(count + 2, "", "Mixed: see `_mix`")
        self.shape = self.scratch(shape, "scale", "The slope at the centre, and the curvature")
        self.variance = self.scratch(shape, "scale2", "Their variances")

        self.slope, self.curvature = self.shape[:count], unpack(self.shape[count:])
        self.slope_variance = self.variance[:count]
        self.curvature_variance = unpack(self.variance[count:])
        self.reading = clip(sensor.reading(self.origin) * self.gain, -1e9, 1e9)
        self._innovation = self.reading - self.hill.expected
        self._spread = self.hill.variance + self.evidence.white
        self.inverse_scale = 1 / ca.fmax(1e-6, self.scale)
        self.noise, self.condition_variance = (
            rows * self.inverse_scale**2 for rows in (self.others[0], self.others[2:])
        )
        self.lateness = self.others[1]

    @property
    def is_insignificant(self) -> ca.SX:
        """For each knob, whether both its slope and its curvature may well be 0."""
        bend, bend_variance = ca.diag(self.curvature), ca.diag(self.curvature_variance)
        return (self.slope**2 < 9 * self.slope_variance) * (bend**2 < 9 * bend_variance)

    def prepare(self) -> None:
        self.responses.prepare()
        self.hill.prepare()
        self._know_nothing()

    @kernel
    def stop(self, new: Update) -> None:
        new.is_running = 0

    def learn(self, frequency: ca.SX) -> None:
        """One tick. `frequency` is the probe's, in radians a tick."""
        sensor = self.sensor
        with when(self.is_running * (ca.fabs(self.reading) < _FARTHEST)):
            self._predict()
            with when(sensor.has_news):
                self._observe()
        with otherwise():
            self.stop()
            with when(sensor.has_news * (ca.fabs(sensor.mean) > _SMALLEST)):
                self.begin(sensor.before, ca.fabs(sensor.mean), self.tuning.prior)
        with when(self.is_running):
            self._summarise(frequency)

    def begin(self, origin: ca.SX, unit: ca.SX, variance: Number, readings: int = 0) -> None:
        self._start(origin, unit, variance)
        self.hill.reset(0, 0)
        self.evidence.begin(readings)
        self.changes.begin()

    def adopt(self, origin: ca.SX, noise: ca.SX, scale: ca.SX, peak: ca.SX, std: ca.SX) -> None:
        """Go on from another estimator's peak and its deviation. `noise` is a deviation too."""
        unit = ca.fmax(_SMALLEST, ca.fmax(noise, scale / _CLEANEST))
        bend = ca.fmax(1, scale / unit)
        self.begin(origin, unit, (bend * std) ** 2, WARM + 1)
        self.hill.shape(bend * peak * self.settings.turns, bend * self.settings.turns)

    @kernel
    def expect_jump(self, new: Update, size: ca.SX) -> None:
        """Of the level alone."""
        new.due = self.due + ca.vertcat(size**2, 0, 0)

    @kernel
    def _know_nothing(self, new: Update) -> None:
        new.shape, new.variance, new.others = 0, 0, 0

    @kernel
    def _start(self, new: Update, origin: ca.SX, unit: ca.SX, variance: Number) -> None:
        new.is_running, new.origin, new.gain, new.scale = 1, origin, 1 / unit, 0
        new.due = ca.vertcat(100 * ca.fmax(self.tuning.prior, variance), 0.1, variance)

    def _predict(self) -> None:
        tuning, hill, evidence = self.tuning, self.hill, self.evidence
        of_level, of_trend, of_weights = self.due.nonzeros()
        coloured, share = evidence.coloured, evidence.level_share
        of_trend += coloured * tuning.trend_drift * evidence.lasting**2
        passing = (
            self._roughness * tuning.transit_drift * self.scale**2 * self.around.history.transit
        )
        hill.advance(
            1 - 1 / (1 + ca.vertcat(1, tuning.recent) * self.period),
            ca.vertcat(coloured * (1 - share) + passing, coloured * share + of_level, of_trend),
        )
        drift = tuning.drift + self._roughness * tuning.travel_drift * self.around.travel
        drift += tuning.hidden_drift * evidence.wander**2 * evidence.level_share
        drift *= self.scale**2 / self.period
        slope, bend = drift + of_weights, tuning.bend_drift * drift + of_weights
        transients = slope * self.responses.has_transients
        coupling = bend / (2 * ca.fmax(1, self.settings.turning))
        bend += hill.bends**2 * self.changes.forgetting / 2  # too high a one makes the knobs creep
        hill.add_to_diagonal(hill.spread(0, slope, transients, slope, slope, slope, coupling, bend))
        self._set_due(0)

    @kernel
    def _set_due(self, new: Update, variances: Number) -> None:
        new.due = variances

    def _observe(self) -> None:
        hill, evidence, changes, tuning = self.hill, self.evidence, self.changes, self.tuning
        history, responses = self.around.history, self.responses
        stages = ca.reshape(ca.vertcat(history.conditions, history.stages), -1, 3)
        hill.observe(hill.regressor(responses.felt, responses.transients, stages, is_steady=False))
        hill.read_scores()
        self._forecast()
        innovation, variance = self.forecast.nonzeros()
        changes.judge(evidence.is_warm * innovation / ca.sqrt(variance))
        with when(changes.is_alarm):
            # The level may have jumped by far more than has passed the lag yet.
            rougher = tuning.jump_noise * innovation**2
            evidence.raise_noise(rougher)
            self._set_due(ca.vertcat(4 * innovation**2, rougher, tuning.jump * self.scale**2))
        with otherwise(), when(ca.logic_not(changes.was_outlier)):
            self._correct()

    @kernel
    def _forecast(self, new: Update) -> None:
        new.forecast = self.evidence.mixed(self._innovation, self._spread)
        new.corrections = self.evidence.mixed(self.hill.scores * (self._innovation / self._spread))

    def _correct(self) -> None:
        hill, evidence = self.hill, self.evidence
        hill.correct(self._innovation, evidence.white)
        with when(evidence.is_warm):
            self.changes.record(self.corrections)
            hill.forget_slopes(self.changes.forgetting)
        with otherwise():
            hill.scale(evidence.rescaling(self._innovation, self._spread))
        rounding = ca.fmin(1e9, self.sensor.resolution * self.gain) ** 2 / 12
        least = ca.fmax((self.scale / _CLEANEST) ** 2, rounding) + 1e-12
        evidence.record(self._innovation, self._spread, self.forecast[1], least)

    @routine
    def _summarise(self, frequency: ca.SX) -> None:
        """The slope's variance is costly, so the likeliest lane's stands for each lane's own."""
        hill = self.hill
        slope = hill.slope(self.around.centre, self.around.history.conditions)
        variances = hill.variances(ca.jacobian(slope, hill.mean), self.evidence.likeliest)
        hill.read_diagonal()
        self._mix(slope, variances, frequency)
        self._normalise()

    @kernel
    def _mix(self, new: Update, slope: ca.SX, variances: ca.SX, frequency: ca.SX) -> None:
        """Also the noise at the probe's frequency, the lateness, and the products' variances."""
        hill, evidence, responses = self.hill, self.evidence, self.responses
        given = hill.variances_given_the_later
        shape = ca.vertcat(slope, hill.curvature(hill.weights))
        new.moments = evidence.mixed(shape, shape**2 + ca.vertcat(variances, hill.curvature(given)))
        new.others = evidence.mixed(
            evidence.white + evidence.coloured / frequency**2,
            responses.dead_time + responses.lag,
            ca.sum2(ca.reshape(given.products, self.count, -1)) + ca.SX.zeros(self.count),
        )

    @kernel
    def _normalise(self, new: Update) -> None:
        """A slope hints at a curvature too, as the peak is within the range."""
        count, turning = self.count, ca.fmax(1, self.settings.turning)
        mean, square = ca.vertsplit_n(self.moments, 2)
        bend = ca.trace(unpack(mean[count:])) / turning
        scale = ca.sqrt(bend**2 + ca.sumsqr(mean[:count]) / (turning * self.tuning.floor) + 1e-12)
        inverse = 1 / scale
        new.scale, new.shape = scale, mean * inverse
        new.variance = clip((square - mean**2) * inverse**2, 0, 1e6)
