"""DceeOptimizer with each constant as a parameter, tuning_NAME, to vary them in one build."""

from dataclasses import fields, replace
from functools import cache

from build_scripts.catalogue import builtin_recipe
from build_scripts.codegen.program import program_files
from dcee_fmu.builtin.optimizer import optimizer_problem
from dcee_fmu.engine.program import Program
from dcee_fmu.kinds.knobs.sequence import KnobSequence
from dcee_fmu.kinds.knobs.tuning import Tuning
from fmu_sources.declaration import Variable

_FIRST_REFERENCE = 9000


class _Tunable(KnobSequence):
    def tuning(self):
        variables = (
            Variable(reference, f"tuning_{field.name}", "parameter", field.default, "", "Studied")
            for reference, field in enumerate(fields(Tuning), _FIRST_REFERENCE)
        )
        return Tuning(*map(self.settings.variable, variables))


@cache
def tunable_recipe():
    program = Program(_Tunable(optimizer_problem()))
    return replace(
        builtin_recipe("DceeOptimizer"),
        declaration=program.declaration,
        generated=program_files(program),
    )
