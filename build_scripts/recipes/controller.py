"""From a problem to what the build needs: its controller in C and in Python."""

from build_scripts.codegen.program import program_source
from build_scripts.recipes.recipe import Recipe
from dcee_fmu.controller import Controller, program_of
from dcee_fmu.kinds.registry import KINDS
from dcee_fmu.problem.definition import Problem


def controller_recipe(problem: Problem) -> Recipe:
    program, loop = program_of(problem), KINDS[problem.kind].loop
    return Recipe(
        declaration=program.declaration,
        c_file="controller.c",
        python_factory="dcee_fmu.controller:controller_from_text",
        python_arguments=(problem.to_text(),),
        reference_inputs=lambda: loop(problem, Controller(problem)).reference_inputs(),
        generated={"controller.c": program_source(program)},
        identity=problem.identity(),
    )
