"""Gamma from the learnt models, and the paper's objective over an ensemble of them.

As in the paper's case study, the models are reduced at a steady state. Four numbers for each filter
then tell two members apart: what it measures there and the slope of that in y, which the next
samples show, and its shares of the steady cost's slope and curvature, which place the optimum.
"""

import casadi as ca

from dcee_fmu.algebra import clip, factorise, lower_triangle, pack, packed_size, saturate
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.greybox.parts import Component, Parts
from dcee_fmu.laws.dual_objective import DUAL, Moments
from fmu_sources.declaration import Variable

REDUCED = 4
INTERVAL = 0.025  # between reductions
NEWTON_SHARE, NEWTON_REACH = 0.5, 0.2  # of a Newton step, so that it settles on a kink
OVERHANG = 0.1  # the optimum is sought this far beyond the limits
SMOOTHING = 0.05
CURVATURE_GUARD = 0.6  # each member's curvature stays within this share of the centre's


def _factor(covariance: ca.SX) -> ca.SX:
    """Packed, and also where the covariance is singular."""
    lower, pivots = factorise(
        covariance, lambda d, k: ca.fmax(1e-10 * covariance[k, k] + 1e-200, d)
    )
    return pack(lower @ ca.diag(ca.sqrt(pivots)))


class Optimum(Component):
    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self.age = self.stored("optimum_age", 1, "s", "Time since the last reduction")
        self.peak = self.stored(
            "optimum_peak", 1, "output", "Gamma of the mean, by a Newton step in each reduction"
        )
        self.base = self.stored("optimum_base", 1, "output", "The same, smoothed")
        self.anchor = self.stored(
            "optimum_anchor", 1, "output", "Where what the filters measure was reduced"
        )
        self.factor = self.stored(
            "optimum_factor",
            len(parts.filters) * packed_size(REDUCED),
            "mixed",
            "For each filter's four, L of L L'",
        )
        self.factors = ca.vertsplit(self.factor, packed_size(REDUCED))
        self.is_due = self.age >= INTERVAL * self.horizon

    @property
    def search_range(self) -> list[ca.SX]:
        """It never crosses 0, where a cost is apt to have a pole."""
        ports = self.parts.ports
        return [
            limit + side * ca.fmin(OVERHANG * self.span, ca.fabs(limit) / 2)
            for side, limit in ((-1, ports.output_min), (1, ports.output_max))
        ]

    def _derivatives(self) -> tuple[ca.SX, ca.SX]:
        cost = self.parts.problem.steady(**self.parts.arguments(self.peak, "average")).cost
        slope = ca.jacobian(cost, self.peak)
        return slope, ca.jacobian(slope, self.peak)

    def _floored(self, slope: ca.SX, curvature: ca.SX) -> ca.SX:
        """A curvature with which Newton's step goes downhill, and not too far."""
        return ca.fmax(ca.fabs(slope) / (NEWTON_REACH * self.span) + 1e-200, curvature)

    def start(self) -> None:
        self._begin()
        for _ in range(12):
            self.reduce()
        self._settle()

    @kernel
    def _begin(self, new: Update) -> None:
        new.peak = (self.parts.ports.output_min + self.parts.ports.output_max) / 2

    @kernel
    def _settle(self, new: Update) -> None:
        new.base, new.age = self.peak, self.horizon

    @kernel
    def advance(self, new: Update) -> None:
        new.age, new.base = self.age + self.dt, self.smoothed(self.base, self.peak, SMOOTHING)

    @kernel
    def reduce(self, new: Update) -> None:
        """peak <- peak - J'/J'' / 2, and L L' = A P A' for the four numbers' slopes A in xi."""
        parts, y = self.parts, self.parts.observer.output
        slope, curvature = self._derivatives()
        scale = 1 / self._floored(slope, curvature)
        steady = parts.arguments(y, "average")
        seen = ca.vertcat(
            parts.problem.holding_input(**steady), parts.problem.steady(**steady).readings
        )
        factors = []
        for part, level in zip(parts.filters, ca.vertsplit(seen), strict=True):
            numbers = ca.vertcat(level, ca.jacobian(level, y), slope, curvature)
            slopes = ca.diag(ca.vertcat(1, 1, scale, scale)) @ ca.jacobian(numbers, part.unknowns)
            factors.append(_factor(ca.densify(slopes @ part.unknown_covariance @ slopes.T)))
        new.peak = clip(self.peak - NEWTON_SHARE * slope * scale, *self.search_range)
        new.factor, new.anchor, new.age = ca.vcat(factors), y, 0


class DualObjective(Component):
    """|F(u)|^2, with F = (y - mean(gamma), sqrt(weight / N) (gamma_i - mean(gamma)))."""

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self.lookahead = self.variable(
            Variable(30, "horizon", "parameter", self.horizon, "s",
                     "Time in which the output is brought to its goal",
                     self.horizon / 10, self.horizon * 10)
        )  # fmt: skip
        self.weight = self.variable(
            Variable(35, "exploration_weight", "parameter", 1.0, "",
                     "Weight of the exploration term; 0 turns it off", 0.0, 1000.0)
        )  # fmt: skip
        members, count = parts.ensemble.members, 1 + len(parts.filters)
        self.reach = self.scratch(1, "", "The centre's curvature over a member's", lanes=members)
        self.update = self.scratch(count, "mixed", "y less the anchor, and each filter's gain K(y)")
        self.update_slope = self.scratch(count, "mixed", "Their slopes in y")
        self.sums = self.scratch(Moments.size(1), "mixed", "Moments.terms, over the members")
        self.moments = Moments(self.sums * (1 / parts.ensemble.count), parts.optimum.base, ca.DM(1))

    def minimise(self) -> None:
        ensemble, factors = self.parts.ensemble, self.parts.optimum.factors
        ensemble.set_members(
            ca.SX(0), ca.diagcat(*map(lower_triangle, factors)) @ ensemble.unit_draw
        )
        self._guard()
        self.parts.solver.minimise(DUAL, self._evaluate)

    def _evaluate(self) -> None:
        """|F|^2, J'F and J'J."""
        solver, observer, moments = self.parts.solver, self.parts.observer, self.moments
        surplus = solver.candidate - observer.holding
        solver.predict(observer.output + self.lookahead * observer.effect * surplus)
        self._predict_update()
        self._sum_members()
        residual, jacobian = solver.prediction - moments.mean, 1 - moments.slope
        solver.linearise(
            residual**2 + self.weight * moments.variance,
            jacobian * residual + self.weight * moments.half_variance_slope,
            jacobian**2 + self.weight * moments.gram,
        )

    @kernel
    def _guard(self, new: Update) -> None:
        curvature = ca.sum1(self.parts.ensemble.deviation[REDUCED - 1 :: REDUCED])
        new.reach = 1 / (1 + saturate(curvature, 1 / CURVATURE_GUARD))

    @kernel
    def _predict_update(self, new: Update) -> None:
        """For a horizon at y: K = C / (S + sqrt(S R)), which leaves a Kalman filter's variance."""
        parts, y = self.parts, self.parts.solver.prediction
        update = [away := y - parts.optimum.anchor]
        for part, factor in zip(parts.filters, parts.optimum.factors, strict=True):
            lower = ca.densify(lower_triangle(factor))[:, :2]
            seen, noise = lower[0, :] + away * lower[1, :], part.noise_density / self.lookahead
            total = ca.sumsqr(seen) + noise
            update.append(ca.dot(lower[2, :], seen) / (total + ca.sqrt(total * noise)))
        new.update, new.update_slope = ca.vcat(update), ca.jacobian(ca.vcat(update), y)

    @kernel
    def _sum_members(self, new: Update) -> None:
        """gamma_i is a Newton step from the centre's, after the paper's predicted update."""
        ensemble, away, gains = self.parts.ensemble, self.update[0], self.update[1:]
        level, tilt, slope = (ensemble.deviation[row::REDUCED] for row in range(3))
        shift = ca.sum1(gains * (level + away * tilt) - slope) * self.reach
        terms = Moments.terms(shift, ca.jtimes(shift, self.update, self.update_slope))
        new.sums = ensemble.members.total(terms)
