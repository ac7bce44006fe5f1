"""The paper's objective. The reduced models are linear and Gaussian, so it has a closed form."""

import casadi as ca

from dcee_fmu.blocks.algebra import Number, clip
from dcee_fmu.blocks.dual import DUAL, EXPLORATION_WEIGHT
from dcee_fmu.engine.numbers import EPSILON, TINY
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.optimum import Optimum
from dcee_fmu.kinds.cost.part import CostPart, Setup
from dcee_fmu.solver.gauss_newton import Solver
from fmu_sources.declaration import Variable


class DualObjective(CostPart):
    """|F(u)|^2, with F = (y - gamma, sqrt(weight) std(gamma after measuring at y))."""

    # fmt: off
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
                     self.horizon / 10, self.horizon * 10))
        self.weight, self.noise_densities = self.variable(EXPLORATION_WEIGHT), noise_densities
        # Released models set these two, and saved states hold them.
        fewest, unused = 8 * len(noise_densities), "Has no effect, as the moments are exact"
        self.variable(
            Variable(23, "ensemble_size", "parameter", max(20, 2 * fewest), "", unused, fewest, 64))
        self.variable(Variable(24, "seed", "parameter", 0, "", unused, 0, 2**31 - 1))
    # fmt: on

    def minimise(self, offset: Number) -> None:
        """`offset` is a probe's, on the goal."""
        self.solver.minimise(DUAL, lambda: self._evaluate(offset))

    def _evaluate(self, offset: Number) -> None:
        """|F|^2, J'F and J'J."""
        solver, observer, optimum, ports = self.solver, self.observer, self.optimum, self.ports
        time = ca.fmax(self.lookahead, self.tuning.lookahead_holds * self.hold)
        # To slow a plant down that settles sooner, its own damping would have to be cancelled.
        reach = time / ca.fmax(1, time * observer.damping)
        surplus = solver.candidate - observer.holding
        solver.predict(observer.output + reach * observer.effect * surplus)

        away, variance, half_slope = solver.prediction - optimum.anchor, optimum.variance, ca.SX(0)
        for c, density in zip(optimum.covariances, self.noise_densities, strict=True):
            cross, tilt = c[2, 0] + away * c[2, 1], c[1, 0] + away * c[1, 1]
            gain = cross / (ca.fmax(TINY, c[0, 0] + away * (c[1, 0] + tilt)) + density / time)
            variance = variance - gain * cross
            half_slope -= gain * (c[2, 1] - gain * tilt)
        variance = ca.fmax(variance, (EPSILON * self.span) ** 2)
        goal = clip(
            optimum.base, *optimum.widened(ports.output_min, ports.output_max, self.tuning.overhang)
        )
        miss = solver.prediction - goal - offset
        solver.linearise(
            miss**2 + self.weight * variance,
            miss + self.weight * half_slope,
            1 + self.weight * half_slope**2 / variance,
        )
