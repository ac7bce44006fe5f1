"""The calls of `ProblemBuilder` that state a model with unknowns and a cost."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import casadi as ca

from dcee_fmu.blocks.algebra import column
from dcee_fmu.kinds.cost.problem import CostProblem, Model
from dcee_fmu.kinds.cost.soundness import check_counts, check_problem
from dcee_fmu.kinds.cost.tuning import Tuning
from dcee_fmu.problem import validation
from dcee_fmu.problem.definition import Problem
from dcee_fmu.problem.statement import Statement
from fmu_sources.errors import DceeError

REACH = 8.0  # deviations from its mean, for an unknown with no limits
_NO_LIMIT = 1e5  # spans in a horizon
_KNOWN = ("measurements", "inputs", "disturbances", "parameters", "unknowns", "forms")
_OWN = ("readings", "unknowns", "shown")


class CostStatement(Statement):
    def unknown(
        self,
        name: str,
        unit: str,
        description: str = "",
        *,
        mean: Any,
        std: Any,
        limits: tuple[Any, Any] | None = None,
        time: float | None = None,
    ) -> ca.SX:
        """A number in `derivative` or in a signal's model, which the controller learns.

        mean, std, limits: the belief before any data; each may use the parameters.
        time: in which it wanders through its whole deviation, in s. Without it, it lasts.
        """
        what, known = f"The prior of {name}", self._known("parameters")
        mean, std = (_scalar(value, what, known) for value in (mean, std))
        if limits is None:
            limits = mean - REACH * std, mean + REACH * std
        elif not isinstance(limits, Sequence) or len(limits) != 2:
            raise DceeError(f"Give the limits of {name} as a pair: (lower, upper).")
        prior = ca.horzcat(mean, std, *(_scalar(value, what, known) for value in limits))
        time = Tuning.lasting_time * self._horizon if time is None else time
        time = validation.positive(time, f"The time of {name}")
        return self._state("unknowns", prior, name, unit, description, None, value=time)

    def signal(
        self,
        name: str,
        unit: str,
        description: str = "",
        *,
        model: Any,
        limits: tuple[float, float],
    ) -> ca.SX:
        """A measured signal that `model` explains. A reading outside `limits` is absurd."""
        model = _scalar(model, f"The model of {name}", self._known())
        limits = validation.limits(limits, name)
        return self._state("readings", model, name, unit, description, limits)

    def show(self, name: str, unit: str, description: str = "", *, value: Any) -> None:
        """An output of the FMU: `value` as learnt, were the plant steady where it is."""
        value = self._explained(value, f"The value of {name}")
        self._state("shown", value, name, unit, description, None)

    def define_cost(
        self,
        *,
        derivative: Any,
        cost: Any,
        load_std: Any,
        comfort: tuple[Any, Any] | None = None,
        pause: Any = 0.0,
        accuracy: float | None = 0.01,
    ) -> Problem:
        """Check and return the problem: find the steady output with the least `cost`.

        derivative: the output's rate of change. It must be linear in the input.
        cost: of a steady state; it may use the signals, which stand for their models.
        load_std: how much of the input passing disturbances take, at first. Then it is measured.
        comfort: limits on the output's first and second derivative in time.
        pause: a condition under which the model does not hold, and the unknowns may be replaced.
        accuracy: the share of the cost that may be lost to an uncertain optimum. The controller
            probes until it is that sure, and warns if it cannot be. None turns both off.
        """
        if accuracy is not None and not 0 < validation.number(accuracy, "accuracy") < 1:
            raise DceeError(f"accuracy is {accuracy}: give a share, such as 0.01 for 1 %, or None.")
        problem = self._problem(derivative, cost, load_std, comfort, pause)
        return self._checked(replace(problem, accuracy=float(accuracy or 0)))

    def _problem(
        self,
        derivative: Any,
        cost: Any,
        load_std: Any,
        comfort: tuple[Any, Any] | None,
        pause: Any,
        trip: ca.SX | None = None,
    ) -> CostProblem:
        groups = self._groups(*_KNOWN, *_OWN)
        check_counts(groups)
        y, u, d, p, theta, _ = self._known()
        if comfort is None:
            low, high = groups["measurements"][0].limits
            most = _NO_LIMIT * (high - low) / self._horizon
            comfort = most, _NO_LIMIT * most / self._horizon
        elif not isinstance(comfort, Sequence) or len(comfort) != 2:
            raise DceeError("Give comfort as a pair: the most rate, and the most change of rate.")
        model = Model(
            rate=_scalar(derivative, "derivative", [y, u, d, p, theta]),
            readings=self._stated("readings"),
            cost=self._explained(cost, "cost"),
            shown=self._stated("shown"),
            pause=_scalar(pause, "pause", [y, p]),
            load_std=_scalar(load_std, "load_std", [d, p]),
            comfort=ca.vcat([_scalar(limit, "comfort", [p]) for limit in comfort]),
            prior=ca.vcat([self._entries[signal.name] for signal in groups["unknowns"]]),
            trip=ca.SX(0, 1) if trip is None else trip,
        )
        names = ["y", "u", "d", "p", "theta", "form"]
        function = ca.Function("problem", self._known(), list(model), names, list(Model._fields))
        return CostProblem(*self._head, function=function, **groups)

    def _checked(self, problem: CostProblem) -> Problem:
        check_problem(problem)
        return problem

    def _misplaced(self, group: str, wanted: Sequence[str]) -> str:
        if group not in _OWN:
            return super()._misplaced(group, wanted)
        name = self._signals[group][0].name
        return f"{name} belongs to a stated cost. End with define_cost(...)."

    def _known(self, *groups: str) -> list[ca.SX]:
        """The symbols of these groups; by default y, u, d, p, theta and form."""
        return [self._stack(group) for group in groups or _KNOWN]

    def _explained(self, value: Any, what: str) -> ca.SX:
        """With each signal's model in its place."""
        stated = _scalar(value, what, self._known(*_KNOWN, "readings"))
        return ca.substitute(stated, self._stack("readings"), self._stated("readings"))

    @cached_property
    def _entries(self) -> dict[str, ca.SX]:
        """What was said of each signal: its prior, its model or its value."""
        return {}

    def _stated(self, group: str) -> ca.SX:
        return column(self._entries[signal.name] for signal in self._signals.get(group, ()))

    def _state(self, group: str, entry: ca.SX, name: str, *described: Any, **details: Any) -> ca.SX:
        symbol = self._add(group, name, *described, **details)
        self._entries[name] = entry
        return symbol


def _scalar(value: Any, what: str, allowed: Sequence[ca.SX]) -> ca.SX:
    column = validation.column(value, what, None, allowed)
    if column.numel() != 1:
        raise DceeError(f"{what} has {column.numel()} entries. Give one expression.")
    return column
