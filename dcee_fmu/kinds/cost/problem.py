"""A problem from `define_cost`: its signals, its unknowns and its mathematics."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import casadi as ca

from dcee_fmu.problem.definition import Problem, Signal


class Model(NamedTuple):
    """The problem's expressions at given arguments."""

    rate: ca.SX  # dy/dt
    readings: ca.SX
    cost: ca.SX
    shown: ca.SX
    pause: ca.SX
    load_std: ca.SX
    comfort: ca.SX  # the most |dy/dt| and |d2y/dt2|
    prior: ca.SX  # a row for each unknown: mean, deviation, lower and upper limit
    trip: ca.SX  # a metre's energy and the value of time; empty unless it is a trip


@dataclass(frozen=True, eq=False, kw_only=True)
class CostProblem(Problem):
    """`function` goes from y, u, d, p, theta and form to the fields of `Model`."""

    kind = "cost"

    readings: tuple[Signal, ...]  # what `builder.signal` declared
    unknowns: tuple[Signal, ...]  # `value` is the time in which one wanders
    shown: tuple[Signal, ...]
    forms: tuple[Signal, ...] = ()  # at most one: the first reading's model has two forms
    added: int = 0  # so many of the last shown came after the problem's first release
    accuracy: float = 0.0  # the share of the cost that uncertainty may lose; 0 for any

    @property
    def is_trip(self) -> bool:
        return self.function.numel_out("trip") > 0

    @property
    def span(self) -> float:
        low, high = self.output_limits
        return float(high[0] - low[0])

    def model(self, **arguments: ca.SX | ca.DM | float) -> Model:
        """What is left out is zero."""
        return Model(**self.evaluate(arguments))

    def effect(self, **arguments: ca.SX | ca.DM | float) -> ca.SX:
        """d(rate)/du, which does not depend on u."""
        command = ca.SX.sym("u")
        slope = ca.jacobian(self.model(u=command, **arguments).rate, command)
        return ca.substitute(slope, command, 0)

    def holding_input(self, **arguments: ca.SX | ca.DM | float) -> ca.SX:
        """The u at which y is steady."""
        given = {name: ca.SX.zeros(self.function.size_in(name)) for name in self.function.name_in()}
        given |= {name: ca.SX(value) for name, value in arguments.items()}
        return self._holding(*given.values())

    @cached_property
    def _holding(self) -> ca.Function:
        """Factors of the whole rate cancel, and are left out so that no derivative carries them."""
        symbols = self._symbols
        balance, u = self.model(**symbols).rate, symbols["u"]
        while balance.is_op(ca.OP_MUL) or balance.is_op(ca.OP_DIV):
            balance = balance.dep(0 if ca.depends_on(balance.dep(0), u) else 1)
        holding = ca.substitute(-balance / ca.jacobian(balance, u), u, 0)
        return ca.Function("holding", list(symbols.values()), [holding])

    @property
    def _symbols(self) -> dict[str, ca.SX]:
        return dict(zip(self.function.name_in(), self.function.sx_in(), strict=True))

    def steady(self, **arguments: ca.SX | ca.DM | float) -> Model:
        return self.model(u=self.holding_input(**arguments), **arguments)

    def shows_input(self, reading: int) -> bool:
        symbols = self._symbols
        return ca.depends_on(self.model(**symbols).readings[reading], symbols["u"])

    @cached_property
    def learnt_rows(self) -> list[list[int]]:
        """The unknowns that the rate teaches, then each reading. The first to use one learns it."""
        symbols = self._symbols
        model, left = self.model(**symbols), list(range(len(self.unknowns)))
        groups = []
        for teacher in ca.vertsplit(ca.vertcat(model.rate, model.readings)):
            groups.append([row for row in left if ca.depends_on(teacher, symbols["theta"][row])])
            left = [row for row in left if row not in groups[-1]]
        return groups

    def identity(self) -> str:
        """Stored estimates mean the same only for the same unknowns."""
        names = [[self.unknowns[row].name for row in rows] for rows in self.learnt_rows]
        return hashlib.sha256(json.dumps(names).encode()).hexdigest()[:16]
