"""An extended Kalman filter on the output, a passing load, and the unknowns of the output's rate.

    y'    = rate(y, acting + load, d, theta) + white noise
    theta = mean + std xi,   each xi and the load a first-order Gauss-Markov process

The slopes in xi are taken at coarse values of y, d and the input, which ignore small moves. Those
are a sensor's noise, or the controller's answer to it, and would be mistaken for the plant.
"""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.blocks.algebra import Number, clip, column, pick, unpack
from dcee_fmu.blocks.ud_filter import at
from dcee_fmu.engine.loops import Loops, looping
from dcee_fmu.engine.numbers import TINY
from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.engine.statements import when
from dcee_fmu.kinds.cost.actuator import Actuator
from dcee_fmu.kinds.cost.filter import Filter
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.part import CostPart, Setup
from dcee_fmu.kinds.cost.prior import Prior


class Variances(NamedTuple):
    measurement: ca.SX
    load: ca.SX


class MotionFilter(Filter):
    """On y, the load and xi. It keeps two earlier copies of itself, to unlearn a late fault."""

    def __init__(self, setup: Setup, prior: Prior) -> None:
        super().__init__(setup, "motion", prior, setup.problem.learnt_rows[0], leading=2)
        self.output, self.load = self.mean[0], self.mean[1]
        self.older = self.stored("motion_older", self.size + self.factors.numel(), "mixed", "x, UD")
        self.newer = self.stored("motion_newer", self.older.numel(), "mixed", "The same, later")
        self.older_unknowns = pick(self.older, range(2, self.size))

    @kernel
    def place(self, new: Update, output: ca.SX, load: Number) -> None:
        new.output, new.load = output, load

    @routine
    def take_unknowns_as_known(self) -> None:
        self._uncouple()

    @routine
    def loosen(self, variances: Variances) -> None:
        """The output and the load are then as uncertain as they ever are."""
        self.take_unknowns_as_known()
        self._set_corner(variances)

    @routine
    def remember(self) -> None:
        self._remember()

    @looping
    def recall(self, run: Loops) -> None:
        older, newer = run.array(self.older), run.array(self.newer)
        for first, now in ((0, self.mean), (self.size, self.factors)):
            for row in run.range(now.numel()):
                run.array(now)[row] = newer[first + row] = older[first + row]

    @looping
    def _remember(self, run: Loops) -> None:
        older, newer = run.array(self.older), run.array(self.newer)
        for first, now in ((0, self.mean), (self.size, self.factors)):
            for row in run.range(now.numel()):
                older[first + row] = newer[first + row]
                newer[first + row] = run.array(now)[row]

    @looping
    def _uncouple(self, run: Loops) -> None:
        factors = run.array(self.factors)
        for j in run.range(2, self.size):
            factors[at(0, j)] = factors[at(1, j)] = 0

    @looping
    def _set_corner(self, run: Loops, variances: Variances) -> None:
        factors = run.array(self.factors)
        factors[at(0, 0)], factors[at(0, 1)], factors[at(1, 1)] = variances[0], 0, variances[1]


class Observer(CostPart):
    def __init__(self, setup: Setup, prior: Prior, actuator: Actuator) -> None:
        super().__init__(setup)
        self.prior, self.actuator = prior, actuator
        self.filter = motion = MotionFilter(setup, prior)
        self.output, self.load, self.unknowns = motion.output, motion.load, motion.unknowns
        self.surplus = self.stored(
            "observer_surplus", 1, "input", "The input beyond what holds y, after the lag"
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
        self.damping = self.stored("observer_damping", 1, "1/s", "-d(rate)/dy, if above 0")
        self.history_age = self.stored(
            "observer_history_age", 1, "s", "Time since the filter was last remembered"
        )
        self.step = self.scratch(2, "mixed", "The predicted y, and the variance that it gains")
        self.row = self.scratch(motion.size, "mixed", "Its slopes in the filter's state")
        self.innovation, self.innovation_variance = (
            motion.innovation,
            motion.variance + motion.noise,
        )

    def noise_density(self, variances: Variances) -> ca.SX:
        """The variance of the holding input as measured, times the time taken over it."""
        return 2 * self.tuning.load_time * self.horizon * variances.load

    def earlier(self, expression: ca.SX) -> ca.SX:
        """With the unknowns of a horizon or two ago, before a new fault could spoil them."""
        return ca.substitute(expression, self.unknowns, self.filter.older_unknowns)

    def modelled_holding(self, model: LearntModel) -> ca.SX:
        return self.problem.holding_input(**model.arguments(self.output, "smooth"))

    def start(self) -> None:
        self.filter.start()
        for _ in range(2):
            self.filter.remember()
        self._start()

    def take_over(self) -> None:
        """Release 0.2 stored y, xi and the load in that order, and a whole covariance."""
        motion, count = self.filter, self.unknowns.numel()
        pairs = count * (count + 1) // 2
        history = self._state.released("observer_history", 2 * (count + pairs))
        for copy in (history[count + pairs :], history[: count + pairs]) if count else ():
            motion.set_mean(motion.padded(copy[:count]))
            motion.adopt(ca.diagcat(ca.SX.eye(2), unpack(copy[count:])))
            motion.remember()
        order = [0, count + 1, *range(1, count + 1)]
        covariance = self._state.released("observer_covariance", motion.factors.numel())
        motion.set_mean(self._state.released("observer_mean", motion.size)[order])
        motion.adopt(unpack(covariance)[order, order])
        self._state.retire("observer_prior_variance")

    @routine
    def follow(self, measured: ca.SX, variances: Variances) -> None:
        """Take the output as measured. What was learnt stays."""
        self.filter.place(measured, 0)
        self.filter.loosen(variances)
        self._rest()

    def rebase(
        self, model: LearntModel, variances: Variances, is_taken_back: ca.SX, load: ca.SX
    ) -> None:
        """A disturbance goes off or on: keep the holding input, or unlearn it and take `load`."""
        self._keep_output()
        with when(is_taken_back):
            self.filter.recall()
        self.filter.place(self.step[0], load)
        with when(1 - is_taken_back):
            self.filter.place(self.output, self.modelled_holding(model) - self.holding)
        self.filter.loosen(variances)
        self.answer(self.load)

    def assume_steady(self, model: LearntModel, command: ca.SX) -> None:
        """Take the first command to hold the output, if the prior allows that."""
        load = self.modelled_holding(model) - command
        is_plausible = load**2 < self.tuning.implausible**2 * self.prior.holding_variance
        self.filter.place(self.output, is_plausible * load)
        self.answer(self.load)

    def remember(self) -> None:
        self.filter.remember()
        self._restart_history()

    def predict(
        self, model: LearntModel, variances: Variances, planned_surplus: ca.SX, learns: ca.SX
    ) -> None:
        """x <- f(x), P <- F P F' + Q. While it may not learn, xi is taken as known."""
        motion, fading = self.filter, self.gain(self.tuning.load_time)
        self._linearise(model, variances, planned_surplus, learns)
        with when(1 - learns):
            motion.take_unknowns_as_known()
        transition = ca.SX.eye(motion.size)
        transition[0, :], transition[1, 1] = self.row.T, 1 - fading
        motion.transform(transition)
        noise = ca.vertcat(self.step[1], fading * (2 - fading) * variances.load)
        motion.add_variances(ca.vertcat(noise, ca.SX(motion.size - 2, 1)))
        motion.place(self.step[0], self.load - fading * self.load)
        motion.wander(learns * self.dt)

    def correct(self, variances: Variances) -> None:
        self.filter.look(column(ca.SX(row == 0) for row in range(self.filter.size)))
        self.filter.update(self.ports.measurements - self.output, variances.measurement)

    def look_at_holding(self, model: LearntModel) -> None:
        """The filter's `variance` is then that of the model's rate, as an input."""
        given = model.arguments(self.output, "value")
        rate = self.problem.model(u=self.actuator.acting, **given).rate
        self.filter.look(self.filter.padded(ca.gradient(rate, self.unknowns) / self.effect))

    def hand_over(self, variances: Variances) -> None:
        """Just after `look_at_holding`: the unknowns take what the load has stood in for."""
        self.filter.update(self.load, variances.load + self.filter.factors[at(1, 1)])

    @kernel
    def answer(self, new: Update, load: Number) -> None:
        new.answered = load

    @kernel
    def balance(self, new: Update, model: LearntModel, further_load: ca.SX) -> None:
        """A late command would ring if it answered the load too soon."""
        tuning, given = self.tuning, model.arguments(self.output, "smooth")
        load, holding = self.load + further_load, self.modelled_holding(model)
        answered = self.smoothed(self.answered, load, tuning.answer_time, tuning.answer_holds)
        new.holding, new.answered = holding - answered, answered
        new.effect = effect = self.problem.effect(**given)
        new.damping = ca.fmax(0, effect * ca.jacobian(holding, self.output))

    @kernel
    def _start(self, new: Update) -> None:
        middle, parameters = self.problem.output_limits.mean(), self.ports.parameters
        new.effect = self.problem.effect(y=middle, p=parameters, theta=self.prior.mean)
        new.surplus = new.coarse = new.answered = new.holding = new.damping = 0

    @kernel
    def _rest(self, new: Update) -> None:
        new.coarse, new.surplus = self.output, 0

    @kernel
    def _keep_output(self, new: Update) -> None:
        new.step = self.output

    @kernel
    def _restart_history(self, new: Update) -> None:
        new.history_age = 0

    @kernel
    def _linearise(
        self,
        new: Update,
        model: LearntModel,
        variances: Variances,
        planned_surplus: ca.SX,
        learns: ca.SX,
    ) -> None:
        """The step is implicit in y, so a plant may settle within it."""
        problem, tuning, actuator, dt = self.problem, self.tuning, self.actuator, self.dt
        planned = ca.if_else(actuator.is_told, actuator.recent - self.holding, planned_surplus)
        surplus = self.smoothed(self.surplus, planned, tuning.actuator_lag, 1 - actuator.is_told)
        backlash = tuning.output_backlash * self.span
        coarse = clip(self.coarse, self.output - backlash, self.output + backlash)
        given = model.arguments(self.output, "recent")
        rate = problem.model(u=actuator.recent + self.load, **given).rate

        along, u = model.arguments(coarse, "coarse"), ca.SX.sym("u")
        slopes = ca.gradient(problem.model(u=u, **along).rate, self.unknowns)
        dead_band = tuning.dead_band**2 * variances.load + TINY
        telling = surplus * (surplus**2 / (surplus**2 + dead_band))
        slopes = ca.substitute(slopes, u, problem.holding_input(**along) + telling)
        by_output, by_load = ca.horzsplit(ca.jacobian(rate, ca.vertcat(self.output, self.load)))
        step = dt / (1 + dt * ca.fmax(0, -by_output))

        noise = (tuning.model_noise * self.span) ** 2 / self.horizon
        noise += tuning.lag_error_time * self.horizon * (self.effect * (planned - surplus)) ** 2
        noise += (dt - self.ports.sample_time) * (self.effect * actuator.change) ** 2
        new.step = ca.vertcat(self.output + step * rate, step * noise)
        new.row = ca.vertcat(1 + step * by_output, step * by_load, (step * learns) * slopes)
        new.surplus, new.coarse, new.history_age = surplus, coarse, self.history_age + dt
