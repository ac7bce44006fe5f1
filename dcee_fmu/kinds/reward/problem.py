"""A problem from `define`: a model of the plant, and a reward that is linear in theta."""

import hashlib
from functools import cached_property
from typing import NamedTuple

import casadi as ca

from dcee_fmu.problem.definition import Problem


class Maths(NamedTuple):
    """The problem's expressions at given arguments."""

    next_state: ca.SX
    basis: ca.SX
    offset: ca.SX
    optimum: ca.SX  # empty where there is no closed form
    prior_mean: ca.SX
    prior_factor: ca.SX  # times its transpose, the prior covariance
    transients: ca.SX


class RewardProblem(Problem):
    """`function` goes from the arguments of `maths` to the fields of `Maths`. It states the
    negative of a cost."""

    kind = "reward"

    @cached_property
    def span(self) -> ca.DM:
        low, high = self.output_limits
        return ca.DM(high - low)

    @cached_property
    def weights(self) -> ca.DM:
        """Outputs count by their share of their span; equal spans give the paper's plain norm."""
        return ca.mmax(self.span) / self.span

    @cached_property
    def is_in_reward(self) -> list[bool]:
        """For each disturbance, whether the basis or the offset says what it does."""
        symbols = ca.SX.sym("d", len(self.disturbances))
        maths = self.maths(y=ca.SX.sym("y", len(self.outputs)), p=self.defaults, d=symbols)
        return [ca.depends_on(ca.vertcat(maths.basis, maths.offset), d) for d in symbols.nonzeros()]

    def maths(self, **arguments: ca.SX | ca.DM | float) -> Maths:
        """Evaluate at x, y, u, p, d, rate, dt and theta; what is left out is zero."""
        if "y" in arguments:
            arguments["x"] = state = ca.SX.zeros(len(self.measurements))
            state[self.output_rows] = arguments.pop("y")
        return Maths(**self.evaluate(arguments))

    def identity(self) -> str:
        """Stored estimates mean the same only under the same basis.

        Sampled, not spelt out, so that another version of CasADi gives the same answer.
        """
        (low, high), typical = self.output_limits, self.typical_disturbances
        maths = [
            self.maths(y=ca.DM((high + low) / 2 + share * (high - low)), p=self.defaults, d=typical)
            for share in (-0.3713, 0.1279, 0.4391)
        ]
        numbers = ca.evalf(ca.vcat([ca.vertcat(at.basis, at.offset) for at in maths]))
        text = " ".join(f"{number + 0.0:.5e}" for number in numbers.full().ravel())
        return hashlib.sha256(text.encode()).hexdigest()[:16]
