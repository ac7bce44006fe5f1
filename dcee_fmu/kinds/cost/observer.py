"""An extended Kalman filter on the output, the unknowns of its rate, and a passing load.

    y'    = rate(y, applied + load, d, theta) + white noise
    theta = mean + std xi,   each xi and the load a first-order Gauss-Markov process

The slopes in xi are taken at coarse values of y, d and the input, which ignore small moves. Those
are a sensor's noise, or the controller's answer to it, and would be mistaken for the plant.
"""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import clip, pack, packed_size, unpack
from dcee_fmu.blocks.kalman import corrected, gauss_markov, innovation_variance
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.part import CostPart, Setup
from dcee_fmu.kinds.cost.prior import Prior


class Variances(NamedTuple):
    measurement: ca.SX
    load: ca.SX


class Observer(CostPart):
    def __init__(self, setup: Setup, prior: Prior) -> None:
        super().__init__(setup)
        self.prior = prior
        self.rows = self.problem.learnt_rows[0]
        count, pairs = len(self.rows), packed_size(len(self.rows))
        self.mean = self.stored("observer_mean", count + 2, "mixed", "y, xi, and the load")
        self.covariance = self.stored(
            "observer_covariance", packed_size(count + 2), "mixed", "Theirs, packed"
        )
        self.output, self.unknowns, self.load = ca.vertsplit(
            self.mean, [0, 1, count + 1, count + 2]
        )
        self.applied = self.stored(
            "observer_applied", 1, "input", "The command after the actuator's lag"
        )
        self.surplus = self.stored(
            "observer_surplus", 1, "input", "The same of the input beyond what holds y"
        )
        self.coarse = self.stored(
            "observer_coarse", 1, "output", "y, following only moves beyond the backlash"
        )
        self.holding = self.stored(
            "observer_holding", 1, "input", "The input that holds y, load included"
        )
        self.answered = self.stored(
            "observer_answered", 1, "input", "The load, as far as the command answers it"
        )
        self.effect = self.stored("observer_effect", 1, "output/input/s", "d(rate)/du")
        self.prior_variance = self.stored(
            "observer_prior_variance", 1, "input2", "Of the holding input, before any data"
        )
        self.history = self.stored(
            "observer_history", 2 * (count + pairs), "", "xi and its covariance, new and old"
        )
        self.history_age = self.stored(
            "observer_history_age", 1, "s", "Time since the newer one was taken"
        )
        self.innovation = self.scratch(1, "output", "The measurement less its prediction")
        self.innovation_variance = self.scratch(1, "output2", "As the filter expects it")

    @property
    def unknown_covariance(self) -> ca.SX:
        return unpack(self.covariance)[1:-1, 1:-1]

    def noise_density(self, variances: Variances) -> ca.SX:
        """The variance of the holding input as measured, times the time taken over it."""
        return 2 * self.tuning.load_time * self.horizon * variances.load

    def earlier(self, expression: ca.SX) -> ca.SX:
        """With the unknowns of a horizon or two ago, before a new fault could spoil them."""
        older = self.history[self.history.numel() // 2 :]
        return ca.substitute(expression, self.unknowns, older[: len(self.rows)])

    def _holding(self, model: LearntModel, unknowns: ca.SX) -> ca.SX:
        holding = self.problem.holding_input(**model.arguments(self.output, "smooth"))
        return ca.substitute(holding, self.unknowns, unknowns)

    def _apart(self, variances: Variances, unknown_covariance: ca.SX) -> ca.SX:
        """A covariance in which the output and the load are as uncertain as they ever are."""
        return pack(ca.diagcat(variances.measurement, unknown_covariance, variances.load))

    @kernel
    def start(self, new: Update) -> None:
        prior = ca.vertcat(0 * self.unknowns, pack(ca.SX.eye(len(self.rows))))
        new.mean, new.covariance = 0, pack(ca.diagcat(0, ca.SX.eye(len(self.rows)), 0))
        new.history = ca.vertcat(prior, prior)
        new.applied = new.surplus = new.coarse = new.answered = new.holding = new.effect = (
            new.prior_variance
        ) = 0

    @kernel
    def restart(self, new: Update, model: LearntModel, variances: Variances) -> None:
        """Take the output as measured. What was learnt stays."""
        measured = self.ports.measurements
        new.output = new.coarse = measured
        new.surplus = new.load = new.answered = 0
        new.covariance = self._apart(variances, self.unknown_covariance)
        new.applied = ca.substitute(self._holding(model, self.unknowns), self.output, measured)

    @kernel
    def rebase(
        self,
        new: Update,
        model: LearntModel,
        variances: Variances,
        is_taken_back: ca.SX,
        load: ca.SX,
    ) -> None:
        """A disturbance goes off or on: keep the holding input, or unlearn it and take `load`."""
        count = len(self.rows)
        now = ca.vertcat(self.unknowns, pack(self.unknown_covariance))
        kept = ca.if_else(is_taken_back, self.history[now.numel() :], now)
        new.unknowns, new.covariance = kept[:count], self._apart(variances, unpack(kept[count:]))
        load = ca.if_else(is_taken_back, load, self._holding(model, kept[:count]) - self.holding)
        new.load = new.answered = load
        new.history = ca.if_else(is_taken_back, ca.vertcat(kept, kept), self.history)

    @kernel
    def inflate(self, new: Update, variances: Variances) -> None:
        new.covariance = self._apart(
            variances, self.prior.inflated(self.unknown_covariance, self.rows)
        )

    @kernel
    def remember(self, new: Update) -> None:
        now = ca.vertcat(self.unknowns, pack(self.unknown_covariance))
        new.history, new.history_age = ca.vertcat(now, self.history[: now.numel()]), 0

    @kernel
    def predict(
        self,
        new: Update,
        model: LearntModel,
        variances: Variances,
        command: ca.SX,
        planned_surplus: ca.SX,
        learns: ca.SX,
    ) -> None:
        """x <- f(x), P <- F P F' + Q. While it may not learn, xi is taken as known."""
        problem, dt = self.problem, self.dt
        applied = self.smoothed(self.applied, command, self.tuning.actuator_lag)
        surplus = self.smoothed(self.surplus, planned_surplus, self.tuning.actuator_lag)
        coarse = clip(
            self.coarse,
            self.output - self.tuning.output_backlash * self.span,
            self.output + self.tuning.output_backlash * self.span,
        )
        rate = problem.model(u=applied + self.load, **model.arguments(self.output, "value")).rate

        along, u = model.arguments(coarse, "coarse"), ca.SX.sym("u")
        slopes = ca.jacobian(problem.model(u=u, **along).rate, self.unknowns)
        telling = surplus**2 * surplus / (surplus**2 + self.tuning.dead_band**2 * variances.load)
        slopes = ca.substitute(slopes, u, problem.holding_input(**along) + telling)
        ends = ca.jacobian(rate, ca.vertcat(self.output, self.load))
        row = ca.horzcat(1 + dt * ends[0], (dt * learns) * slopes, dt * ends[1])

        noise = (self.tuning.model_noise * self.span) ** 2 / self.horizon
        noise += (
            self.tuning.lag_error_time
            * self.horizon
            * (self.effect * (planned_surplus - surplus)) ** 2
        )
        covariance = unpack(self.covariance)
        covariance[-1, 1:-1] *= learns
        covariance[1:-1, -1] *= learns
        cross = row @ covariance
        cross[1:-1] *= learns
        covariance[0, :], covariance[:, 0] = cross, cross.T
        covariance[0, 0] = cross @ row.T + dt * noise
        fading = ca.vertcat(
            0, learns * self.prior.fading[self.rows], self.gain(self.tuning.load_time)
        )
        lasting = ca.vertcat(0, ca.DM.ones(len(self.rows)), variances.load)

        new.mean = (1 - fading) * ca.vertcat(self.output + dt * rate, self.mean[1:])
        new.covariance = pack(gauss_markov(covariance, fading, lasting))
        new.applied, new.surplus, new.coarse = applied, surplus, coarse
        new.history_age = self.history_age + dt

    @kernel
    def correct(self, new: Update, variances: Variances) -> None:
        """x <- x + K (z - y), P <- P - K S K'."""
        first, cross = ca.SX.eye(self.mean.numel())[:, 0], unpack(self.covariance)[:, 0]
        variance = innovation_variance(first, cross, variances.measurement)
        innovation = self.ports.measurements - self.output
        mean, new.covariance = corrected(self.mean, self.covariance, cross, variance, innovation)
        mean[1:-1] = self.prior.within_limits(mean[1:-1], self.rows)
        new.mean, new.innovation, new.innovation_variance = mean, innovation, variance

    @kernel
    def balance(self, new: Update, model: LearntModel) -> None:
        holding = self._holding(model, self.unknowns)
        answered = self.smoothed(self.answered, self.load, self.tuning.answer_time)
        new.holding, new.answered = holding - answered, answered
        new.effect = self.problem.effect(**model.arguments(self.output, "smooth"))

    @kernel
    def gauge(self, new: Update) -> None:
        """In the middle of the limits, with no disturbance."""
        problem, prior = self.problem, self.prior
        theta = ca.SX.sym("theta", prior.mean.numel())
        y, parameters = problem.output_limits.mean(), self.ports.parameters
        slopes = ca.gradient(problem.holding_input(y=y, p=parameters, theta=theta), theta)
        new.prior_variance = ca.sumsqr(ca.substitute(slopes, theta, prior.mean) * prior.std)
