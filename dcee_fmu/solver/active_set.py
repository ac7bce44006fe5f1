"""The convex subproblem of one Gauss-Newton iteration; controller/active_set.h does the same.

Minimise 2 gradient'step + step'hessian step + the penalty on the predicted outputs' excess over
their limits, with the inputs inside their bounds. The order of operations is that of the C.
"""

import numpy as np

from dcee_fmu.solver.workspace import Workspace

RIDGE, SINGLE_RIDGE = 1e-10, 1e-6  # a few times what round-off leaves of a rank that is lost
TINY = 1e-200
PASSES_EACH = 4  # the cap on active-set passes, for each input and output

Arrays = Workspace[np.ndarray]


def find_step(work: Arrays) -> np.ndarray:
    if work.sensitivity.size == 1:
        return _on_a_line(work)
    active_set = _ActiveSet(work)
    for _ in range(PASSES_EACH * active_set.point.size):
        active_set.model()
        if not active_set.advance(active_set.minimum()) and not active_set.release():
            break
    return active_set.point[: active_set.inputs]


def _on_a_line(work: Arrays) -> np.ndarray:
    """The least of a convex function within bounds is its free minimum, clipped."""
    y, slope, gradient = work.prediction[0], work.sensitivity[0], work.gradient[0]
    floor, ceiling, hessian = work.floor[0], work.ceiling[0], work.hessian[0] + TINY
    move = -gradient / hessian
    reached = y + slope * move
    if reached > ceiling or reached < floor:
        limit, pull = ceiling if reached > ceiling else floor, work.penalty[0] * slope
        move = -(gradient + pull * (y - limit)) / (hessian + pull * slope)
    candidate = work.candidate[0]
    return np.array([min(max(move, work.lower[0] - candidate), work.upper[0] - candidate)])


class _ActiveSet:
    """The unknowns are the inputs' steps, then for each output the allowed value nearest to it."""

    def __init__(self, work: Arrays) -> None:
        self.work, self.inputs, y = work, work.candidate.size, work.prediction
        self.sensitivity = work.sensitivity.reshape(self.inputs, -1)
        self.low = np.concatenate([work.lower - work.candidate, work.floor])
        self.high = np.concatenate([work.upper - work.candidate, work.ceiling])
        at_top, at_bottom = work.upper == work.candidate, work.lower == work.candidate
        pressing = 1.0 * (at_top & (work.gradient < 0)) - (at_bottom & (work.gradient > 0))
        pressing[work.lower == work.upper] = 1
        self.point = np.concatenate([np.zeros(self.inputs), np.clip(y, work.floor, work.ceiling)])
        self.side = np.concatenate([pressing, 1.0 * (y > work.ceiling) - (y < work.floor)])

    def _outputs(self, step: np.ndarray) -> np.ndarray:
        y = self.work.prediction.copy()
        for slopes, move in zip(self.sensitivity, step, strict=False):
            y += slopes * move
        return y

    def model(self) -> None:
        """Where the Jacobian loses rank, the ridge picks the inputs nearest to their rest."""
        work, count, ranges = self.work, self.inputs, self.work.input_range
        self.matrix = work.hessian.reshape(count, count).copy()
        self.vector = work.gradient.copy()
        for output in np.flatnonzero(self.side[count:]):
            pull = work.penalty[output] * self.sensitivity[:, output]
            self.vector += pull * (work.prediction[output] - self.point[count + output])
            self.matrix += np.outer(pull, self.sensitivity[:, output])
        trace = np.cumsum(self.matrix.diagonal() * ranges * ranges)[-1]
        ridge = RIDGE * trace / (ranges * ranges)
        self.matrix += np.diag(ridge + TINY)
        self.vector += ridge * (work.candidate - work.resting)

    def minimum(self) -> np.ndarray:
        """Over the free unknowns, from the factors L D L' of their rows and columns."""
        count, step = self.inputs, self.point[: self.inputs].copy()
        held, moving = np.flatnonzero(self.side[:count]), np.flatnonzero(self.side[:count] == 0)
        right, rest = -self.vector[moving], self.matrix[np.ix_(moving, moving)]
        for column in held:
            right -= self.matrix[moving, column] * step[column]
        lower, inverse = np.zeros(rest.shape), np.zeros(moving.size)
        for pivot in range(moving.size):
            inverse[pivot], below = 1 / rest[pivot, pivot], slice(pivot + 1, None)
            lower[below, pivot] = rest[below, pivot] * inverse[pivot]
            rest[below, below] -= np.outer(rest[below, pivot], lower[below, pivot])
            right[below] -= lower[below, pivot] * right[pivot]
        right *= inverse
        for row in reversed(range(moving.size)):
            right[:row] -= lower[row, :row] * right[row]
        step[moving] = right
        slack = np.where(self.side[count:], self.point[count:], self._outputs(step))
        return np.concatenate([step, slack])

    def advance(self, goal: np.ndarray) -> bool:
        """Go towards the goal as far as the bounds allow; tell whether one of them was met."""
        beyond = (1.0 * (goal > self.high) - (goal < self.low)) * (self.side == 0)
        bounds, length, blocker = np.where(beyond > 0, self.high, self.low), 1.0, None
        for unknown in np.flatnonzero(beyond):
            share = (bounds[unknown] - self.point[unknown]) / (goal[unknown] - self.point[unknown])
            if share < length:
                length, blocker = share, unknown
        self.point += length * (goal - self.point)
        if blocker is not None:
            self.side[blocker], self.point[blocker] = beyond[blocker], bounds[blocker]
        return blocker is not None

    def release(self) -> bool:
        """Free the unknown whose bound costs most; tell whether there was one."""
        slopes = self.vector.copy()
        for column, move in zip(self.matrix.T, self.point, strict=False):
            slopes += column * move
        excess = self.work.penalty * (self.point[self.inputs :] - self._outputs(self.point))
        costs = np.concatenate([slopes, excess]) * (self.side * (self.high - self.low))
        worst = costs.argmax()
        if costs[worst] > 0:
            self.side[worst] = 0
        return bool(costs[worst] > 0)
