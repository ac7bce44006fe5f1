"""The paper's objective, over an ensemble of the reduced models."""

import casadi as ca

from dcee_fmu.blocks.algebra import lower_triangle, saturate
from dcee_fmu.blocks.dual import DUAL, EXPLORATION_WEIGHT, Moments
from dcee_fmu.blocks.ensemble import Ensemble
from dcee_fmu.blocks.kalman import square_root_gain
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.optimum import REDUCED, Optimum
from dcee_fmu.kinds.cost.part import CostPart, Setup
from dcee_fmu.solver.gauss_newton import Solver
from fmu_sources.declaration import Variable

MOST_MEMBERS = 64


class DualObjective(CostPart):
    """|F(u)|^2, with F = (y - mean(gamma), sqrt(weight / N) (gamma_i - mean(gamma)))."""

    def __init__(
        self,
        setup: Setup,
        observer: Observer,
        optimum: Optimum,
        solver: Solver,
        noise_densities: list[ca.SX],
    ) -> None:
        """`noise_densities`: the variance of what each filter measures, times its time."""
        super().__init__(setup)
        self.observer, self.optimum, self.solver = observer, optimum, solver
        self.lookahead = self.variable(
            Variable(30, "horizon", "parameter", self.horizon, "s",
                     "Time in which the output is brought to its goal",
                     self.horizon / 10, self.horizon * 10)
        )  # fmt: skip
        self.weight, self.noise_densities = self.variable(EXPLORATION_WEIGHT), noise_densities
        self.ensemble = Ensemble(setup.state, REDUCED * len(noise_densities), MOST_MEMBERS)
        members, count = self.ensemble.members, 1 + len(noise_densities)
        self.reach = self.scratch(1, "", "The centre's curvature over a member's", lanes=members)
        self.update = self.scratch(count, "mixed", "y less the anchor, and each filter's gain K(y)")
        self.update_slope = self.scratch(count, "mixed", "Their slopes in y")
        self.sums = self.scratch(Moments.size(1), "mixed", "Moments.terms, over the members")
        self.moments = Moments(self.sums * (1 / self.ensemble.count), self.optimum.base, ca.DM(1))

    def minimise(self) -> None:
        ensemble, factors = self.ensemble, self.optimum.factors
        ensemble.set_members(
            ca.SX(0), ca.diagcat(*map(lower_triangle, factors)) @ ensemble.unit_draw
        )
        self._guard()
        self.solver.minimise(DUAL, self._evaluate)

    def _evaluate(self) -> None:
        """|F|^2, J'F and J'J."""
        solver, observer, moments = self.solver, self.observer, self.moments
        surplus = solver.candidate - observer.holding
        solver.predict(observer.output + self.lookahead * observer.effect * surplus)
        self._predict_update()
        self._sum_members()
        solver.linearise(*moments.normal_equations(solver.prediction, self.weight))

    @kernel
    def _guard(self, new: Update) -> None:
        curvature = ca.sum1(self.ensemble.deviation[REDUCED - 1 :: REDUCED])
        new.reach = 1 / (1 + saturate(curvature, 1 / self.tuning.curvature_guard))

    @kernel
    def _predict_update(self, new: Update) -> None:
        """For a horizon at y: K = C / (S + sqrt(S R)), which leaves a Kalman filter's variance."""
        y = self.solver.prediction
        update = [away := y - self.optimum.anchor]
        for density, factor in zip(self.noise_densities, self.optimum.factors, strict=True):
            lower = ca.densify(lower_triangle(factor))[:, :2]
            seen, noise = lower[0, :] + away * lower[1, :], density / self.lookahead
            total = ca.sumsqr(seen) + noise
            update.append(square_root_gain(ca.dot(lower[2, :], seen), total, noise))
        new.update, new.update_slope = ca.vcat(update), ca.jacobian(ca.vcat(update), y)

    @kernel
    def _sum_members(self, new: Update) -> None:
        """gamma_i is a Newton step from the centre's, after the paper's predicted update."""
        ensemble, away, gains = self.ensemble, self.update[0], self.update[1:]
        level, tilt, slope = (ensemble.deviation[row::REDUCED] for row in range(3))
        shift = ca.sum1(gains * (level + away * tilt) - slope) * self.reach
        terms = Moments.terms(shift, ca.jtimes(shift, self.update, self.update_slope))
        new.sums = ensemble.members.total(terms)
