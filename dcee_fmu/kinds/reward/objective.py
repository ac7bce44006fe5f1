"""The paper's objective, over an ensemble of guesses of theta."""

import casadi as ca

from dcee_fmu.blocks.algebra import saturate
from dcee_fmu.blocks.dual import DUAL, EXPLORATION_WEIGHT, Moments
from dcee_fmu.blocks.ensemble import Ensemble
from dcee_fmu.engine.part import Update, kernel, routine
from dcee_fmu.kinds.reward.estimators.base import Estimators
from dcee_fmu.kinds.reward.landscape import Landscape
from dcee_fmu.kinds.reward.limits import Limits
from dcee_fmu.kinds.reward.optimum import GuardedOptimum
from dcee_fmu.kinds.reward.part import RewardPart, Setup
from dcee_fmu.kinds.reward.probe import Probe
from dcee_fmu.solver.gauss_newton import Solver


class DualObjective(RewardPart):
    def __init__(
        self,
        setup: Setup,
        limits: Limits,
        landscape: Landscape,
        ensemble: Ensemble,
        estimators: Estimators,
        optimum: GuardedOptimum,
        probe: Probe,
        solver: Solver,
    ) -> None:
        super().__init__(setup)
        self.limits, self.landscape, self.ensemble = limits, landscape, ensemble
        self.estimators, self.optimum, self.probe = estimators, optimum, probe
        self.solver = solver
        size, outputs = self.ensemble.centre.numel(), len(self.problem.outputs)
        self.weight = self.variable(EXPLORATION_WEIGHT)
        self.update = self.scratch(2 * size, "mixed", "psi(y), then the gain K(y)")
        self.update_slope = self.scratch(2 * size * outputs, "mixed", "Their slopes in y")
        self.sums = self.scratch(Moments.size(outputs), "mixed", "Moments.terms, over the members")
        means = self.sums * (1 / self.ensemble.count)
        self.moments = Moments(means, self.optimum.base, self.problem.weights)

    @routine
    def pose(self) -> None:
        """Set all that the objective needs besides the input."""
        self.estimators.run(lambda estimator: estimator.populate())
        scale = self.estimators.value(lambda estimator: estimator.prior_scale)
        self.optimum.locate(self.ensemble.centre, scale)
        self.probe.advance(self.optimum.base)

    def minimise(self) -> None:
        self.solver.minimise(DUAL, self._evaluate)

    def predict_members(self, output: ca.SX) -> None:
        """`moments`, had the next sample been taken at `output`."""
        self._predict_update(output)
        self._sum_members()

    def residual(self, output: ca.SX, deviations: ca.SX, rates: ca.SX) -> ca.SX:
        """F written out, for other solvers. `deviations` has a column for each member."""
        weights, count = self.problem.weights, rates.numel()
        update = self._update_at(output)
        shifts = [self._shift(update, deviations[:, i], rates[i]) for i in range(count)]
        optima = ca.hcat([weights * saturate(s, self.optimum.inverse_reach) for s in shifts])
        mean = ca.sum2(optima) / count
        return ca.vertcat(
            weights * (output - self.optimum.base - self.probe.offset) - mean,
            ca.sqrt(self.weight / count) * ca.vec(optima - mean),
        )

    def _evaluate(self) -> None:
        """|F|^2, J'F and J'J."""
        solver, moments = self.solver, self.moments
        solver.predict(self.limits.prediction(solver.candidate))
        self.predict_members(solver.prediction)
        solver.linearise(
            *moments.normal_equations(solver.prediction, self.weight, self.probe.offset)
        )

    def _update_at(self, output: ca.SX) -> ca.SX:
        gain = self.estimators.value(lambda estimator: estimator.predicted_gain(output))
        return ca.vertcat(self.landscape.basis(output), gain)

    def _shift(self, update: ca.SX, deviation: ca.SX, rate: ca.SX) -> ca.SX:
        """A member's optimum after the paper's predicted update, d - eta K psi'd."""
        basis, gain = ca.vertsplit_n(update, 2)
        return self.optimum.shift(deviation - gain * (rate * ca.dot(basis, deviation)))

    @kernel
    def _predict_update(self, new: Update, output: ca.SX) -> None:
        """The part of the predicted update that is the same for all members."""
        y = ca.SX.sym("y", output.numel())
        update = self._update_at(y)
        new.update, new.update_slope = ca.substitute(
            [update, ca.jacobian(update, y)], [y], [output]
        )

    @kernel
    def _sum_members(self, new: Update) -> None:
        ensemble, weights = self.ensemble, self.problem.weights
        free = self._shift(self.update, ensemble.deviation, ensemble.rate)
        square = 1 / (1 + (free * self.optimum.inverse_reach) ** 2)
        squeeze = ca.sqrt(square)
        seeds = ca.reshape(self.update_slope, -1, free.numel())
        # The saturation's slope is the cube of its squeeze, which differentiation does not see.
        slope = ca.diag(weights * square * squeeze) @ ca.jtimes(free, self.update, seeds)
        new.sums = ensemble.members.total(Moments.terms(weights * (free * squeeze), slope))
