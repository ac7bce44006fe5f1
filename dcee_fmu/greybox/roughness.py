"""Measures the noise on the output and the size of the passing load, so that neither is set."""

import casadi as ca

from dcee_fmu.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.greybox.parts import Component, Parts

FIRST_NOISE, LEAST_NOISE = 2e-3, 2e-4
COARSEST = 0.02  # the most that a resolution is believed to be
ROUNDING_SHARE = 0.1  # of the squared resolution, as variance
NOISE_TIME = 0.5
WHITENESS_TIME = 0.25  # innovations that persist for this long mean a larger load
LOAD_MARGIN = 1.5  # in variance: better to learn slowly than wrongly
SIZE_TIME = 5.0
STEEPEST_RISE = 20.0
LEAST_LOAD, MOST_LOAD = 0.15, 10.0  # in prior deviations of the holding input
CHANGE_TIME = 1.5  # a load that lasts this long is a change of the plant, if it is beyond ...
CHANGE_STATED, CHANGE_MEASURED = 6.0, 2.0  # ... these multiples of its stated and real variance


class Roughness(Component):
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self.noise = self.stored(
            "roughness_noise", 1, "output2", "Half the mean square step of the innovations"
        )
        self.last_innovation = self.stored(
            "roughness_last_innovation", 1, "output", "For that step"
        )
        self.load = self.stored("roughness_load", 1, "input2", "The load's variance")
        self.age = self.stored("roughness_age", 1, "s", "Time for which it has been measured")
        self.persistence = self.stored(
            "roughness_persistence", 1, "", "The normalised innovations, filtered"
        )
        self.load_mean = self.stored("roughness_load_mean", 1, "input", "The load's recent mean")
        self.load_spread = self.stored(
            "roughness_load_spread", 1, "input2", "Its variance about that"
        )

    @property
    def measurement_variance(self) -> ca.SX:
        resolution = ca.fmin(COARSEST * self.span, self.parts.screening.repeats.resolution)
        return self.noise + ROUNDING_SHARE * resolution**2 + (LEAST_NOISE * self.span) ** 2

    @property
    def stated(self) -> ca.SX:
        parts = self.parts
        return parts.problem.model(**parts.arguments(parts.observer.output, "value")).load_std ** 2

    @property
    def is_change(self) -> ca.SX:
        limit = ca.fmax(CHANGE_STATED * self.stated, CHANGE_MEASURED * self.load_spread)
        return self.load_mean**2 > limit

    @kernel
    def start(self, new: Update) -> None:
        new.noise, new.last_innovation = (FIRST_NOISE * self.span) ** 2, 0

    @kernel
    def restart(self, new: Update) -> None:
        new.load = self.stated
        new.age = new.persistence = new.load_mean = new.load_spread = 0

    @kernel
    def measure(self, new: Update) -> None:
        """White innovations leave a variance of k / 2 after a filter of gain k; more is load."""
        observer, learns = self.parts.observer, self.parts.screening.may_learn
        innovation, horizon = observer.innovation, self.horizon
        step = (innovation - self.last_innovation) ** 2 / 2
        window = ca.fmin(NOISE_TIME * horizon, self.parts.screening.in_control + 3 * self.dt)
        new.noise = self.noise + self.dt / window * (step - self.noise)
        new.last_innovation, new.age = innovation, self.age + self.dt

        normalised = innovation / ca.sqrt(observer.innovation_variance)
        persistence = self.smoothed(self.persistence, normalised, WHITENESS_TIME)
        excess = LOAD_MARGIN * persistence**2 * 2 / self.gain(WHITENESS_TIME) - 1
        pace = self.dt / ca.fmin(SIZE_TIME * horizon, self.age + horizon)
        load = self.load * (1 + pace * ca.fmin(STEEPEST_RISE, excess))
        scale = ca.fmax(observer.prior_variance, self.stated / MOST_LOAD)
        new.persistence, new.load = (
            persistence,
            clip(load, LEAST_LOAD**2 * scale, MOST_LOAD**2 * scale),
        )

        mean = learns * self.smoothed(self.load_mean, observer.load, CHANGE_TIME)
        new.load_mean = mean
        new.load_spread = self.smoothed(self.load_spread, (observer.load - mean) ** 2, CHANGE_TIME)
