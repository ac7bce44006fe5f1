"""States a vehicle's cost of a metre. It is for the built-in problem, and is not public."""

from dataclasses import replace
from typing import Any

import casadi as ca

from dcee_fmu.kinds.cost.statement import CostStatement
from dcee_fmu.problem.definition import Problem

_CREEPING = 0.1  # m/s


class TripStatement(CostStatement):
    """The output is a speed, the input a force, the signal a power and the disturbance a grade."""

    def form(self, name: str) -> ca.SX:
        """For the power's model: 1 if it is an engine's, which gives none back. The data pick."""
        return self._add("forms", name, "", "", None)

    def define_trip(
        self, *, power: ca.SX, budgeted: ca.SX, time_value: ca.SX, added: int, **stated: Any
    ) -> Problem:
        """As `define_cost`, for the cost (power + time_value) / speed.

        budgeted: the power with which a budget of energy reckons.
        added: so many of the last values to show get their ports after all others.
        """
        pace = 1 / ca.fmax(_CREEPING, self._stack("measurements"))
        trip = ca.vertcat(budgeted * pace, time_value)
        problem = self._problem(cost=(power + time_value) * pace, trip=trip, **stated)
        return self._checked(replace(problem, added=added))
