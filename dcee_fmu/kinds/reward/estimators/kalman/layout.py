"""What the default estimator's state x holds, and the terms of the reward that it multiplies.

x is theta, the lasting gains (of disturbances, then of transients), the trends of the reward's
level and slopes, the lateness w, and last by how much more the disturbances are late: a
reward belongs to the step before it, and a disturbance often to the step ahead. Gains are in units
of their prior deviation.
"""

import casadi as ca

from dcee_fmu.blocks.algebra import pick
from dcee_fmu.kinds.reward.landscape import Landscape
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.part import Setup

# The prior deviations of what a typical disturbance does to level and slopes, and its square to the
# level. Saved states hold the gains in these units.
GAIN_UNITS = 0.5, 5.0, 0.01


class Layout:
    def __init__(self, setup: Setup, observer: Observer, landscape: Landscape) -> None:
        _, self.problem, self.ports, self.tuning = setup
        self.observer, self.landscape, problem = observer, landscape, setup.problem
        outputs = len(problem.outputs)
        self._learnt = [row for row, is_known in enumerate(problem.is_in_reward) if not is_known]
        self.theta = range(self.landscape.size)
        self.disturbances = _after(self.theta, len(self._learnt) * (2 + outputs))
        self.transients = _after(self.disturbances, problem.maths().transients.numel())
        self.gains = range(self.disturbances.start, self.transients.stop)
        self.factors = range(self.gains.stop)
        self.trends = _after(self.gains, 1 + outputs)
        self.lateness = _after(self.trends, len(self.tuning.lags))
        self.timing = _after(self.lateness, min(1, len(self._learnt)))
        self.size = self.timing.stop

    def steady(self) -> ca.SX:
        """The map from x to theta at rest, under the present disturbances."""
        land = self.landscape
        level = land.reward_unit * land.level
        tilt = land.reward_unit * land.directions(ca.SX(land.middle)).slope
        sizes = self.observer.disturbances / self.ports.disturbance_scale
        columns = [ca.SX.eye(land.size)]
        for row in self._learnt:
            effects = sizes[row] * level, sizes[row] * tilt, sizes[row] ** 2 * level
            columns += [unit * effect for unit, effect in zip(GAIN_UNITS, effects, strict=True)]
        return ca.hcat([*columns, ca.SX(land.size, self.size - self.disturbances.stop)])

    def transient_terms(self, state: ca.SX, rate: ca.SX, applied: ca.SX) -> ca.SX:
        return self.problem.maths(
            x=state, rate=rate, u=applied, p=self.ports.parameters, d=self.observer.disturbances
        ).transients

    def terms(self, state: ca.SX, rate: ca.SX) -> ca.SX:
        """phi: what theta and the gains multiply, and last the known offset psi_0."""
        land, y = self.landscape, state[self.problem.output_rows]
        steady = pick(self.steady().T @ land.basis(y), range(self.disturbances.stop))
        transients = self.transient_terms(state, rate, self.observer.applied)
        return ca.densify(ca.vertcat(steady, transients, land.reward(ca.SX.zeros(land.size), y)))


def _after(rows: range, count: int) -> range:
    return range(rows.stop, rows.stop + count)
