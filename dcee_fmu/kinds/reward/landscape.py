"""The shape of a problem's reward: level, slope, curvature, and where it peaks."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from dcee_fmu.blocks.algebra import clip, least_norm, solve_positive
from dcee_fmu.kinds.reward.problem import RewardProblem
from dcee_fmu.kinds.reward.tuning import Tuning

REACH = Tuning.reach


@dataclass(frozen=True)
class Directions:
    """Changes of theta that each alter one property of the reward at a given output."""

    slope: ca.SX  # a column for each output: unit slope, same level and curvature
    curvature: ca.SX  # adds the prior's curvature; same level and slope
    keep_slope: ca.SX  # strips any change of theta of its effect on level and slope


class Landscape:
    """Derivatives are taken per span of each output, so that outputs can be compared.

    Here theta has an entry for a constant term, even where the problem's basis has none.
    """

    def __init__(
        self, problem: RewardProblem, parameters: ca.SX | ca.DM, disturbances: ca.SX | ca.DM
    ) -> None:
        self.problem, self.parameters, self.disturbances = problem, parameters, disturbances
        low, high = problem.output_limits
        self.span, self.middle = problem.span, ca.DM((high + low) / 2)
        y, p = ca.SX.sym("y", len(low)), ca.SX.sym("p", len(problem.parameters))
        d = ca.SX.sym("d", len(problem.disturbances))
        maths = problem.maths(y=y, p=p, d=d)
        self.declared_size = maths.basis.numel()
        entries = ca.vertsplit(maths.basis)
        is_constant = [entry.is_constant() and not entry.is_zero() for entry in entries]
        if not any(is_constant):
            entries, is_constant = [*entries, ca.SX(1)], [*is_constant, True]
        self.size, self.level_row = len(entries), is_constant.index(True)
        self.level = ca.DM.zeros(self.size)
        self.level[self.level_row] = 1 / float(entries[self.level_row])
        terms = ca.vertcat(*entries, maths.offset)
        slopes = ca.densify(ca.jacobian(terms, y) @ ca.diag(self.span))
        bends = [-ca.jacobian(column, y) @ ca.diag(self.span) for column in ca.horzsplit(slopes)]
        self._shape = ca.Function("shape", [y, p, d], [terms, slopes, ca.densify(ca.hcat(bends))])
        self.closed_form = maths.optimum.numel() > 0
        self.is_scale_free = maths.offset.is_constant()  # any multiple of theta peaks alike
        self._usual = problem.defaults, problem.typical_disturbances
        self._measure_prior()

    def _measure_prior(self) -> None:
        """Fix the units of reward from the prior's curvature at its own peak."""
        symbolic = self.parameters, self.disturbances
        self.parameters, self.disturbances = self._usual
        mean, factor = (ca.evalf(part) for part in self.prior(self.middle))
        peak = self.middle
        for _ in range(10):
            peak = ca.evalf(self.climb(mean, peak, 4))
        self.prior_peak = peak
        self.prior_curvature = ca.evalf(self.curvature(mean, peak)).full()
        self.reward_unit = float(np.trace(self.prior_curvature)) / (2 * self.span.numel())
        factor[self.level_row, :] = 0
        self._metric = ca.SX(ca.diag(ca.sqrt(ca.sum2(factor**2))))
        self.parameters, self.disturbances = symbolic

    def prior(self, y: ca.SX | ca.DM) -> tuple[ca.SX, ca.SX]:
        maths = self.problem.maths(y=y)
        if self.size == self.declared_size:
            return maths.prior_mean, maths.prior_factor
        return ca.vertcat(maths.prior_mean, 0), ca.diagcat(maths.prior_factor, ca.SX(1, 0))

    def _at(self, y: ca.SX | ca.DM) -> list[ca.SX]:
        return self._shape(ca.SX(y), ca.SX(self.parameters), ca.SX(self.disturbances))

    def basis(self, y: ca.SX) -> ca.SX:
        return self._at(y)[0][:-1]

    def reward(self, theta: ca.SX, y: ca.SX) -> ca.SX:
        return ca.dot(self._at(y)[0], ca.vertcat(theta, 1))

    def slope(self, theta: ca.SX, y: ca.SX) -> ca.SX:
        return self._at(y)[1].T @ ca.vertcat(theta, 1)

    def bends(self, y: ca.SX) -> ca.SX:
        """What each entry of theta adds to each entry of the curvature."""
        return self._at(y)[2][:-1, :]

    def curvature(self, theta: ca.SX, y: ca.SX) -> ca.SX:
        """Minus the Hessian: positive definite at a peak."""
        count = self.span.numel()
        return ca.reshape(self._at(y)[2].T @ ca.vertcat(theta, 1), count, count)

    def directions(self, y: ca.SX) -> Directions:
        terms, slopes, bends = (part[:-1, :] for part in self._at(y))
        metric = self._metric
        keep_level = ca.SX.eye(self.size) - self.level @ terms.T
        wanted = ca.vec(ca.DM(self.prior_curvature))
        bend = metric @ _right_inverse(bends.T @ metric) @ wanted
        straight = metric - metric @ _right_inverse(bends.T @ metric) @ bends.T @ metric
        if not self._can_tilt(straight, slopes, y):
            straight = metric
        tilt = keep_level @ straight @ _right_inverse(slopes.T @ straight)
        keep_slope = keep_level - tilt @ slopes.T
        return Directions(tilt, keep_slope @ bend, keep_slope)

    def _can_tilt(self, freedom: ca.SX, slopes: ca.SX, y: ca.SX) -> bool:
        """Whether the basis can change every slope and leave the curvature alone."""
        pair = ca.horzcat(slopes.T @ freedom, slopes.T @ self._metric)
        given = y, self.parameters, self.disturbances
        for symbols, numbers in zip(given, (self.middle, *self._usual), strict=True):
            if isinstance(symbols, ca.SX) and symbols.numel() and symbols.is_symbolic():
                pair = ca.substitute(pair, symbols, numbers)
        free, whole = np.hsplit(ca.evalf(pair).full(), 2)
        return bool(np.linalg.svd(free, compute_uv=False).min() > 1e-4 * np.abs(whole).max())

    def climb(self, theta: ca.SX, y: ca.SX, steps: int) -> ca.SX:
        """Newton's method for the nearest peak. Each step is smooth, uphill and bounded."""
        for _ in range(steps):
            slope = self.slope(theta, y)
            damping = ca.sumsqr(slope) * (2 / REACH) ** 2 + 1e-60
            move = solve_positive(
                self.curvature(theta, y),
                slope,
                lambda pivot, _, damping=damping: ca.sqrt(pivot**2 + damping),  # type: ignore[misc]
            )
            y = y + self.span * move
        return y

    def search_start(self, theta: ca.SX, y: ca.SX) -> ca.SX:
        """A point from which a few steps find the peak of every member near `theta`."""
        if self.closed_form:
            return y
        reach = REACH * self.span
        return clip(self.climb(theta, y, 5), y - reach, y + reach)

    def optimum(self, theta: ca.SX, start: ca.SX) -> ca.SX:
        """The paper's Gamma."""
        if self.closed_form:
            declared = theta[: self.declared_size]
            return self.problem.maths(
                theta=declared, p=self.parameters, d=self.disturbances
            ).optimum
        return self.climb(theta, start, 4)


def _right_inverse(matrix: ca.SX) -> ca.SX:
    """The pseudo-inverse. A constant one is exact, so that its zeros simplify what follows."""
    if matrix.is_constant():
        return ca.SX(ca.DM(np.linalg.pinv(ca.evalf(matrix).full(), rcond=1e-10)))
    return least_norm(matrix.T, ca.SX.eye(matrix.size2())).T
