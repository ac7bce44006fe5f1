"""A problem from `define_knobs`."""

from dataclasses import dataclass

from dcee_fmu.problem.definition import Problem, Signal

LARGEST = 1e15  # of a limit, and of a reading that is not absurd; for a constraint it is no limit


@dataclass(frozen=True, eq=False)
class KnobProblem(Problem):
    """Its inputs are the knobs, each with its start as `value`; `horizon` is the response time.

    Its disturbances are the conditions, whose limits are their usual range.
    """

    kind = "knobs"

    constraints: tuple[Signal, ...] = ()

    @property
    def is_generic(self) -> bool:
        """Whether the host chooses, by their limits, which knobs and signals are in use."""
        low, high = self.input_limits
        return bool((low == high).any())

    def identity(self) -> str:
        knobs = f"{len(self.inputs)} knobs"
        if self.is_generic or not (self.disturbances or self.constraints):
            return knobs
        return f"{knobs}, {len(self.disturbances)} conditions, {len(self.constraints)} constraints"
