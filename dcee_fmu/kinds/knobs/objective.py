"""The dual objective, over where the knobs go and how far they probe there.

The decision is the goal c and the probes' amplitudes a. With H the guarded curvature and gamma the
peak, Gauss-Newton minimises |F|^2, twice the expected loss, where F stacks

    sqrt(H) (c - gamma)                     exploitation: the goal's miss,
    sqrt(H_jj / 2) a_j                      and each probe's own;
    sqrt(H_jj V_j / (1 + I_j a_j^2))        exploration: the miss that is left after probing;
    sqrt(H_jj pull V_j) (c_j^2, c_j / 2)    the prior that the peak is inside the range.

V_j is the variance of the peak along knob j, and I_j a_j^2 what the probe would add to its
information. On a constraint, slope and curvature are the Lagrangian's.
"""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from dcee_fmu.blocks.algebra import clip, column, pack, packed_size, unpack
from dcee_fmu.blocks.dual import DUAL
from dcee_fmu.blocks.kalman import corrected, innovation_variance
from dcee_fmu.engine.part import Update, kernel
from dcee_fmu.engine.statements import Routine, Solve, emit, record
from dcee_fmu.kinds.knobs.estimator import Estimator
from dcee_fmu.kinds.knobs.limit import PENALTY, Limit
from dcee_fmu.kinds.knobs.motion import Motion
from dcee_fmu.kinds.knobs.part import KnobPart, Setup
from dcee_fmu.solver.workspace import Workspace
from fmu_sources.declaration import Variable

_FLATTEST = 0.1  # scales of curvature
_MOST_COUPLING = 0.95
_ITERATIONS = Variable(
    13, "iterations", "output", 0, "", "Gauss-Newton iterations of the last sample"
)


class Objective(KnobPart):
    def __init__(
        self, setup: Setup, reward: Estimator, limits: Sequence[Limit], motion: Motion
    ) -> None:
        super().__init__(setup)
        self.reward, self.limits, self.motion = reward, limits, motion
        count, unknowns, outputs = self.count, 2 * self.count, max(1, len(limits))
        self.iterations = self.variable(_ITERATIONS)
        shape = count + packed_size(count)
        self.shape, self.variance = reward.shape, reward.variance
        if limits:
            self.shape = self.scratch(shape, "scale", "The Lagrangian's slope and curvature")
            self.variance = self.scratch(shape, "scale2", "Their variances")
        self.curvature = self.scratch(packed_size(count), "scale", "H, positive definite")
        self.uncertainty = self.scratch(count, "half-range2", "V")
        self.breadth = self.scratch(count, "half-range2", "V, if the hill is flatter than H")
        self.unexplored = self.scratch(count, "half-range2", "V, as the exploration counts it")
        self.information = self.scratch(count, "1/half-range2", "I")
        self.rent = self.scratch(count, "scale", "The loss for each amplitude, on a knob's limit")
        self.candidate = self.scratch(unknowns, "half-range", "The goal c, then the amplitudes a")
        self.lower = self.scratch(unknowns, "half-range", "Its lower bounds")
        self.upper = self.scratch(unknowns, "half-range", "Its upper bounds")
        self.zeros = self.scratch(unknowns, "", "For what the solver has and this problem lacks")
        self.ones = self.scratch(unknowns, "", "The same")
        self.floor = self.scratch(outputs, "scale", "The farther limit, from the nearer")
        self.penalty = self.scratch(outputs, "", "On the squared excess")
        self.excess = self.scratch(outputs, "scale", "Of each chance constraint")
        self.sensitivity = self.scratch(outputs * unknowns, "", "Its Jacobian")
        self.intercept = self.scratch(len(limits), "scale", "Its linearisation at 0")
        self.cost = self.scratch(1, "scale", "|F|^2, but for a constant")
        self.gradient = self.scratch(unknowns, "scale", "J'F")
        self.hessian = self.scratch(unknowns**2, "scale", "J'J")
        self.is_solved = self.scratch(1, "", "Whether the solve stayed finite")
        self.goal, self.amplitude = ca.vertsplit_n(self.candidate, 2)

    @property
    def deviation(self) -> ca.SX:
        """Of the best knobs. Where a limit holds one, its place is as well known as that is."""
        bend, move = ca.diag(unpack(self.curvature)), self.goal - self.motion.centre
        beyond = self.rent / (self.tuning.swing * bend)
        variance = ca.fmin(self.breadth**2 / (self.breadth + beyond**2 + 1e-12), 1 / 3)
        packed, offset = pack(ca.diag(variance)), move**2
        for limit in self.limits:  # that the optimum lies on it is like a measurement
            slope, is_active = limit.estimator.slope, ca.fabs(limit.multiplier) > 0.01
            cross = is_active * (unpack(packed) @ slope)
            noise = (self.tuning.confidence * limit.deviation(move)) ** 2
            _, packed = corrected(move, packed, cross, innovation_variance(slope, cross, noise), 0)
            offset += is_active * self.amplitude**2
        return ca.sqrt(clip(ca.diag(unpack(packed)) + offset, 0, 1 / 3))

    @kernel
    def rest(self, new: Update) -> None:
        new.iterations = 0

    def solve(self, low: ca.SX, high: ca.SX) -> None:
        """One iteration, from the last tick's answer, with the goal between these edges."""
        if self.limits:
            self._join()
        self._guard()
        self._pose(low, high)
        zero, one, outputs = self.zeros[0], self.ones[0], self.floor.numel()
        work = Workspace(
            lower=self.lower, upper=self.upper, input_range=self.ones, resting=self.zeros,
            floor=self.floor, ceiling=self.zeros[:outputs], penalty=self.penalty,
            prediction=self.excess, sensitivity=self.sensitivity,
            max_iterations=one, tolerance=zero, backtracks=zero,
            cost=self.cost, gradient=self.gradient, hessian=self.hessian,
            candidate=self.candidate, iterations=self.iterations, is_solved=self.is_solved,
        )  # fmt: skip
        emit(Solve(work, Routine(DUAL, record(self._evaluate))))
        sensitivity = ca.reshape(self.sensitivity, outputs, -1)
        for row, limit in enumerate(self.limits):
            limit.record(self.intercept[row] + sensitivity[row, :] @ self.candidate)

    @kernel
    def _join(self, new: Update) -> None:
        shape, variance = self.reward.shape, self.reward.variance
        for limit in self.limits:
            shape = shape - limit.multiplier * limit.estimator.shape
            variance = variance + limit.multiplier**2 * limit.estimator.variance
        new.shape, new.variance = shape, variance

    @kernel
    def _guard(self, new: Update) -> None:
        """Make the curvature positive definite, and higher where a long step would be a gamble."""
        count, floor = self.count, self.tuning.floor
        curvature, variance = unpack(self.shape[count:]), unpack(self.variance[count:])
        unsure = ca.diag(variance) + self.shape[:count] ** 2 + self.reward.slope_variance
        diagonal = ca.sqrt(ca.fmax(0, ca.diag(curvature)) ** 2 + floor * unsure + _FLATTEST**2)
        product, inverse_root = floor * diagonal @ diagonal.T, 1 / ca.sqrt(diagonal)
        trusted = unpack(pack(curvature * product / (product + variance))) * (1 - np.eye(count))
        # Gershgorin: no row of the correlations may add up to 1.
        rows = (ca.fabs(trusted) @ inverse_root) * inverse_root
        kept = ca.repmat(1 / ca.fmax(1, rows / _MOST_COUPLING), 1, count)
        new.curvature = pack(trusted * ca.fmin(kept, kept.T) + ca.diag(diagonal))

    @kernel
    def _pose(self, new: Update, low: ca.SX, high: ca.SX) -> None:
        tuning, settings, motion, reward = self.tuning, self.settings, self.motion, self.reward
        bend, variance = ca.diag(unpack(self.curvature)), self.variance[: self.count]
        inverse = 1 / bend
        counted = reward.slope_variance + tuning.condition_weight * reward.condition_variance
        counted += tuning.constraint_weight * (variance - reward.slope_variance)
        new.uncertainty = uncertainty = variance * inverse**2
        new.unexplored = counted * inverse**2
        # However clean the reward, a small probe says little about a peak that may be far off.
        ideal = tuning.patience * self.period * counted
        new.information = ideal / (
            reward.noise + tuning.floor * ideal * counted * inverse**2 + 1e-12
        )
        peak = motion.centre + self.shape[: self.count] * inverse
        new.rent = tuning.swing * bend * ca.fmax(0, ca.fmax(peak - high, low - peak))

        # This is 1 where the curvature is within two deviations of 0, so the hill may be flat.
        flatness = ca.fmin(1, 4 * ca.diag(unpack(self.variance[self.count :])) * inverse**2)
        new.breadth = uncertainty * (2 + 4 * flatness**2)
        # A flat hill or an unknown constraint pushes the probe down, and so would never be learnt.
        unknown = tuning.floor * variance * inverse**2 * (2 + 8 * flatness**2)
        unknown += sum(limit.estimator.slope_variance for limit in self.limits)
        most = motion.largest_probe
        least = ca.fmin(most, settings.probe_min + most * unknown)
        nearest, farthest = (clip(end, low, high) for end in motion.trust_region)
        turns = ca.repmat(settings.turns, 2)
        lower, upper = turns * ca.vertcat(nearest, least), turns * ca.vertcat(farthest, most)
        new.lower, new.upper = lower, upper
        new.candidate = clip(ca.vertcat(motion.goal, motion.wanted), lower, upper)
        new.zeros, new.ones = 0, 1

    @kernel
    def _evaluate(self, new: Update) -> None:
        goal, amplitude, tuning = self.goal, self.amplitude, self.tuning
        curvature, move = unpack(self.curvature), goal - self.motion.centre
        bend, slope = ca.diag(curvature), self.reward.slope
        prior = ca.sqrt(tuning.pull * bend * self.uncertainty)
        pull = (2 * prior * goal) ** 2 + (prior / 2) ** 2
        left = 1 / (1 + self.information * amplitude**2)
        miss = ca.sqrt(tuning.exploration * self.unexplored * left)
        miss_slope = -miss * left * self.information * amplitude
        new.cost = (
            ca.dot(move, curvature @ move - 2 * slope)
            + ca.sumsqr(prior * goal**2)
            + ca.sumsqr(prior * goal / 2)
            + ca.dot(bend, amplitude**2 / 2 + miss**2)
            + 2 * ca.dot(self.rent, amplitude)
        )
        new.gradient = ca.vertcat(
            curvature @ move - slope + prior**2 * (2 * goal**3 + goal / 4),
            bend * (amplitude / 2 + miss * miss_slope) + self.rent,
        )
        for limit in self.limits:  # the back-off is convex, which its linearisation leaves out
            weight = ca.fabs(limit.multiplier) * tuning.confidence / limit.deviation(move)
            pull += weight * limit.estimator.slope_variance
        new.hessian = ca.diagcat(curvature + ca.diag(pull), ca.diag(bend * (0.5 + miss_slope**2)))
        self._constrain(new, move)

    def _constrain(self, new: Update, move: ca.SX) -> None:
        if not self.limits:
            new.excess, new.sensitivity, new.floor, new.penalty = 0, 0, -1, 0
            return
        excesses, floors = [], []
        for limit in self.limits:
            back_off, (near, far) = limit.back_off(move, self.amplitude), limit.room.nonzeros()
            excesses.append(limit.side * ca.dot(limit.estimator.slope, move) + back_off - near)
            floors.append(ca.fmin(0, 2 * back_off - near - far))
        excess = column(excesses)
        sensitivity = ca.jacobian(excess, self.candidate)
        new.excess, new.sensitivity, new.floor = excess, sensitivity, column(floors)
        new.intercept, new.penalty = excess - sensitivity @ self.candidate, PENALTY
