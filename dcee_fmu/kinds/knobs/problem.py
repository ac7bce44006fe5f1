"""A problem from `define_knobs`."""

from dcee_fmu.problem.definition import Problem


class KnobProblem(Problem):
    """Its inputs are the knobs, each with its start as `value`; `horizon` is the response time."""

    kind = "knobs"

    def identity(self) -> str:
        return f"{len(self.inputs)} knobs"
