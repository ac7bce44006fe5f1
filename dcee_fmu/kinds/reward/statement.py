"""The calls of `ProblemBuilder` that state a plant's model and the shape of its reward."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import casadi as ca

from dcee_fmu.blocks.algebra import column
from dcee_fmu.kinds.reward import dynamics, soundness
from dcee_fmu.kinds.reward.problem import Maths, RewardProblem
from dcee_fmu.problem import validation
from dcee_fmu.problem.definition import Problem
from dcee_fmu.problem.statement import Statement
from fmu_sources.errors import DceeError

Expression: TypeAlias = ca.SX | ca.DM | float | Sequence[Any]


class RewardStatement(Statement):
    def rate(self, output: ca.SX) -> ca.SX:
        """The rate of change of a measurement with limits, for use in `transients`."""
        for signal in self._signals.get("measurements", ()):
            symbol = self._symbols[signal.name]
            if signal.limits and isinstance(output, ca.SX) and ca.is_equal(output, symbol):
                return self._rate(signal.name)
        raise DceeError(f"rate({output}): give it the symbol of a measurement that has limits.")

    def define(
        self,
        *,
        next_state: Expression | None = None,
        derivative: Expression | None = None,
        basis: Expression,
        prior_mean: Expression,
        prior_std: Expression,
        offset: Expression = 0.0,
        optimum: Callable[[ca.SX], Expression] | None = None,
        transients: Expression = (),
        minimise: bool = False,
    ) -> Problem:
        """Check and return the problem, whose reward is `basis . theta + offset`.

        next_state: f, each measurement after the time `dt` with the inputs held. If it does not
            use `dt`, it is the paper's map over one sample.
        derivative: in place of `next_state`, each measurement's rate of change.
        prior_mean, prior_std: the belief about theta at the start and after a change. Either may
            depend on the outputs. `prior_std` may be a matrix with one independent cause a column.
        optimum: Gamma, from theta to the best outputs. Without it, the peak is found numerically.
        transients: terms of the measured reward that are not to be maximised, such as inertia. Each
            has an unknown but lasting factor of about 1. They may use `rate(...)` and the inputs.
        minimise: what is measured, and modelled by the basis, is a cost.
        """
        groups = self._groups(*validation.MOST_SIGNALS)
        validation.check_counts(groups)
        x, u, d, p = map(self._stack, groups)
        outputs = [signal.name for signal in groups["measurements"] if signal.limits]
        y, rate = (column(map(get, outputs)) for get in (self._symbols.__getitem__, self._rate))

        terms = validation.column(basis, "basis", None, [y, p, d])
        if not terms.numel():
            raise DceeError("The basis is empty. List the terms of the reward.")
        validation.check_size(terms.numel(), validation.MOST_TERMS, "terms in its basis")
        theta = ca.SX.sym("theta", terms.numel())
        if optimum is not None and not callable(optimum):
            raise DceeError("Give optimum as a function of theta: lambda theta: ...")
        sign = -1 if validation.flag(minimise, "minimise") else 1
        maths = Maths(
            next_state=self._prediction(next_state, derivative, x, [u, d, p]),
            basis=sign * terms,
            offset=sign * validation.column(offset, "offset", 1, [y, p, d]),
            optimum=ca.SX(0, 1)
            if optimum is None
            else validation.column(
                validation.call(optimum, theta), "optimum", y.numel(), [theta, p, d]
            ),
            prior_mean=validation.column(prior_mean, "prior_mean", theta.numel(), [y]),
            prior_factor=validation.factor(prior_std, theta.numel(), [y]),
            transients=sign * validation.column(transients, "transients", None, [x, rate, u, d, p]),
        )
        validation.check_size(maths.transients.numel(), validation.MOST_TRANSIENTS, "transients")
        arguments = {"x": x, "u": u, "p": p, "d": d, "rate": rate, "dt": self.dt, "theta": theta}
        function = ca.Function(
            "problem", [*arguments.values()], list(maths), [*arguments], list(Maths._fields)
        )
        problem = RewardProblem(*self._head, function=function, minimise=bool(minimise), **groups)
        soundness.check_problem(problem)
        return problem

    def _prediction(
        self,
        next_state: Expression | None,
        derivative: Expression | None,
        x: ca.SX,
        others: list[ca.SX],
    ) -> ca.SX:
        if (next_state is None) == (derivative is None):
            raise DceeError("Give the dynamics once: either as next_state or as derivative.")
        if derivative is not None:
            rates = validation.column(derivative, "derivative", x.numel(), [x, *others])
            return dynamics.integrated(rates, x, self.dt)
        after = validation.column(next_state, "next_state", x.numel(), [x, *others, self.dt])
        if ca.depends_on(after, self.dt) or not ca.depends_on(after, x):
            return after
        period = self._sample_time
        return dynamics.repeated(after, x, self.dt / period, self._horizon / period)

    @cached_property
    def _rates(self) -> dict[str, ca.SX]:
        return {}

    def _rate(self, name: str) -> ca.SX:
        return self._rates.setdefault(name, ca.SX.sym(f"rate({name})"))
