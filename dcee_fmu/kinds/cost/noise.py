"""Measures the noise on the output and the size of the passing load, so that neither is set."""

import casadi as ca

from dcee_fmu.blocks.algebra import clip
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.observer import Observer, Variances
from dcee_fmu.kinds.cost.part import CostPart, Setup
from dcee_fmu.kinds.cost.screening import Screening


class Noise(CostPart):
    def __init__(self, setup: Setup, observer: Observer, screening: Screening) -> None:
        super().__init__(setup)
        self.observer, self.screening = observer, screening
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
        self.variances = Variances(self._measurement_variance(), self.load)

    def _measurement_variance(self) -> ca.SX:
        resolution = ca.fmin(self.tuning.coarsest * self.span, self.screening.repeats.resolution)
        return (
            self.noise
            + self.tuning.rounding_share * resolution**2
            + (self.tuning.least_noise * self.span) ** 2
        )

    def stated(self, model: LearntModel) -> ca.SX:
        return self.problem.model(**model.arguments(self.observer.output, "value")).load_std ** 2

    def least_load(self, model: LearntModel) -> ca.SX:
        """A wide prior alone must not slow the learning down."""
        stated, share = self.stated(model), self.tuning.least_load**2
        return clip(share * model.prior.holding_variance, share * stated / 10, stated)

    def is_change(self, model: LearntModel) -> ca.SX:
        limit = ca.fmax(
            self.tuning.change_stated * self.stated(model),
            self.tuning.change_measured * self.load_spread,
        )
        return self.load_mean**2 > limit

    @kernel
    def start(self, new: Update) -> None:
        new.noise, new.last_innovation = (self.tuning.first_noise * self.span) ** 2, 0
        new.load = 0

    @kernel
    def restart(self, new: Update, model: LearntModel) -> None:
        new.load = self.stated(model)
        new.age = new.persistence = new.load_mean = new.load_spread = 0

    @kernel
    def go_back(self, new: Update, noise: ca.SX, load: ca.SX) -> None:
        new.noise, new.load = noise, load
        new.persistence = new.last_innovation = 0

    @kernel
    def measure(self, new: Update, model: LearntModel, learns: ca.SX) -> None:
        """White innovations leave a variance of k / 2 after a filter of gain k; more is load."""
        observer = self.observer
        innovation, horizon = observer.innovation, self.horizon
        step = (innovation - self.last_innovation) ** 2 / 2
        window = ca.fmin(self.tuning.noise_time * horizon, self.age) + 3 * self.dt
        new.noise = self.noise + self.dt / window * (step - self.noise)
        new.last_innovation, new.age = innovation, self.age + self.dt

        normalised = innovation / ca.sqrt(observer.innovation_variance)
        persistence = self.smoothed(self.persistence, normalised, self.tuning.whiteness_time)
        excess = (
            self.tuning.load_margin * persistence**2 * 2 / self.gain(self.tuning.whiteness_time) - 1
        )
        pace = self.dt / (
            self.dt + ca.fmin(self.tuning.load_size_time * horizon, self.age + horizon)
        )
        load = self.load * (1 + pace * ca.fmin(self.tuning.steepest_rise, excess))
        most = self.tuning.most_load**2 * ca.fmax(model.prior.holding_variance, self.stated(model))
        new.persistence, new.load = persistence, clip(load, self.least_load(model), most)

        mean = learns * self.smoothed(self.load_mean, observer.load, self.tuning.change_time)
        new.load_mean = mean
        new.load_spread = self.smoothed(
            self.load_spread, (observer.load - mean) ** 2, self.tuning.change_time
        )
