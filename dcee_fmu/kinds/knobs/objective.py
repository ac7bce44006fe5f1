"""The dual objective, over where the knobs go and how far they probe there.

For the goal c and the probes' amplitudes a, Gauss-Newton minimises |F|^2, where F stacks

    c - mean(gamma)                       exploitation: the goal's miss,
    a / sqrt(2)                           and the probes' root mean square;
    (gamma_i - mean(gamma)) / sqrt(N)     exploration.

gamma_i is member i's optimum after its predicted update: probing at c draws its slope there
towards the mean's, the more the larger a is. So a probe shrinks when it no longer pays.
"""

import math

import casadi as ca

from dcee_fmu.blocks.algebra import clip, pack, packed_size, unpack
from dcee_fmu.blocks.dual import DUAL
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.engine.statements import Routine, Solve, emit, record
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts
from dcee_fmu.kinds.knobs.peak import Peak
from dcee_fmu.solver.workspace import Workspace


class Objective(KnobPart):
    def __init__(self, parts: KnobParts, peak: Peak) -> None:
        size = self.size = peak.size
        super().__init__(parts, f"objective_{size}")
        self.peak, unknowns = peak, 2 * size
        self.iterations = self.variable(parts.report.ITERATIONS)
        self.candidate = self.scratch(unknowns, "half-range", "The goal c, then the amplitudes a")
        self.lower = self.scratch(unknowns, "half-range", "Its lower bounds")
        self.upper = self.scratch(unknowns, "half-range", "Its upper bounds")
        self.information = self.scratch(size, "", "Gained on a slope, over what is known and a^2")
        self.limits = self.scratch(2, "", "The most iterations, and the tolerance")
        self.zeros = self.scratch(unknowns, "", "For what the solver has and this problem lacks")
        self.ones = self.scratch(unknowns, "", "The same")
        self._edges = [0, size, size, size * unknowns, unknowns, packed_size(unknowns)]
        self.sums = self.scratch(sum(self._edges), "", "Over the members; see `_sum`")
        self.cost = self.scratch(1, "half-range2", "|F|^2")
        self.gradient = self.scratch(unknowns, "half-range", "J'F")
        self.hessian = self.scratch(unknowns**2, "", "J'J")
        self.is_solved = self.scratch(1, "", "Whether the solve stayed finite")

    def solve(self) -> None:
        self._pose()
        zero, one = self.zeros[0], self.ones[0]
        work = Workspace(
            lower=self.lower, upper=self.upper, input_range=self.ones, resting=self.zeros,
            floor=zero, ceiling=one, penalty=zero, prediction=zero, sensitivity=self.zeros,
            max_iterations=self.limits[0], tolerance=self.limits[1], backtracks=one,
            cost=self.cost, gradient=self.gradient, hessian=self.hessian,
            candidate=self.candidate, iterations=self.iterations, is_solved=self.is_solved,
        )  # fmt: skip
        emit(Solve(work, Routine(f"{DUAL}_{self.size}", record(self.evaluate))))

    def evaluate(self) -> None:
        self._sum()
        self._assemble()

    @kernel
    def _pose(self, new: Update) -> None:
        size, peak, parts = self.size, self.peak, self.parts
        settings, motion = parts.settings, parts.motion
        pace = 2 * math.pi * settings.gather(motion.frequency, size)
        swing = settings.gather(settings.largest_step, size) * settings.tick / pace
        most = ca.fmin(motion.largest_probe, swing)
        # Where nothing is known, neither is the worth of a probe.
        needed = most * (peak.vagueness / tuning.VAGUE) ** 2
        least = ca.fmin(most, settings.probe_min + needed)
        low, high = (settings.gather(bound, size) for bound in motion.goal_bounds)
        lower, upper = ca.vertcat(low, least), ca.vertcat(high, most)
        last = ca.vertcat(settings.gather(motion.goal, size), settings.gather(motion.wanted, size))
        new.lower, new.upper, new.candidate = lower, upper, clip(last, lower, upper)
        new.information = self._information(pace)
        new.limits = ca.vertcat(tuning.ITERATIONS, tuning.TOLERANCE)
        new.zeros, new.ones = 0, 1

    def _information(self, pace: ca.SX) -> ca.SX:
        """What waves of this many radians a tick would teach, through the lag and the wander."""
        peak, parts = self.peak, self.parts
        uptake, wander, _ = ca.vertsplit(parts.evidence.mixed)
        chord = pace**2 / (1 + pace**2 / 6)  # near |1 - exp(i pace)|^2
        passed = uptake**2 / (uptake**2 + (1 - uptake) * chord)
        noise = parts.evidence.noise * (
            1 - wander + wander**2 / chord + parts.changes.swell / chord**2
        )
        ticks = tuning.OUTLOOK * parts.motion.period
        ideal = ticks / 2 * passed * (peak.slope_std * peak.scale) ** 2 / noise
        # However clean the reward, a small probe says little about a peak that may be far off.
        return ideal / (1 + tuning.SHORT_SIGHT * peak.vagueness**2 * ideal)

    def _updated_slope(self) -> ca.SX:
        """A member's slope at the centre. Each entry depends on one knob's goal and probe."""
        peak, (goal, amplitude) = self.peak, ca.vertsplit_n(self.candidate, 2)
        at_goal = peak.slope_error - peak.curvature_error * (goal - peak.centre)
        rate = 1 - 1 / ca.sqrt(1 + self.information * amplitude**2)
        return peak.slope + peak.slope_error - rate * at_goal

    @kernel
    def _sum(self, new: Update) -> None:
        """The members' optima, their Jacobians, and the products that J'F and J'J need."""
        peak, inverse, slope = self.peak, unpack(self.peak.inverse), self._updated_slope()
        free = peak.centre + inverse @ slope
        optimum = clip(free, -1, 1)
        by_slope, change = ca.diag(optimum == free) @ inverse, ca.jacobian(slope, self.candidate)
        gram = change.T @ unpack(pack(by_slope.T @ by_slope)) @ change
        product = change.T @ (by_slope.T @ optimum)
        terms = ca.vertcat(optimum, optimum**2, ca.vec(by_slope @ change), product, pack(gram))
        new.sums = peak.members.total(terms)

    @kernel
    def _assemble(self, new: Update) -> None:
        size, (goal, amplitude) = self.size, ca.vertsplit_n(self.candidate, 2)
        edges = [sum(self._edges[: stop + 1]) for stop in range(len(self._edges))]
        mean, square, slope, product, gram = ca.vertsplit(
            self.sums / self.peak.members.width, edges
        )
        slope = ca.reshape(slope, size, 2 * size)
        exploitation = ca.vertcat(goal - mean, amplitude / math.sqrt(2))
        jacobian = ca.diag(ca.DM([1] * size + [1 / math.sqrt(2)] * size))
        jacobian -= ca.vertcat(slope, ca.SX(size, 2 * size))
        new.cost = ca.sumsqr(exploitation) + ca.sum1(square - mean**2)
        new.gradient = jacobian.T @ exploitation + product - slope.T @ mean
        new.hessian = unpack(pack(jacobian.T @ jacobian - slope.T @ slope) + gram)
