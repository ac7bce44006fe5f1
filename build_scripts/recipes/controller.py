"""From a problem to what the build needs: its controller in C and in Python."""

from dataclasses import replace

from build_scripts.codegen.program import program_files
from build_scripts.recipes.recipe import Recipe
from dcee_fmu.controller import Controller, program_of
from dcee_fmu.engine.lean import lean_program
from dcee_fmu.kinds.registry import KINDS
from dcee_fmu.problem.definition import Problem


def controller_recipe(problem: Problem) -> Recipe:
    program, kind = program_of(problem), KINDS[problem.kind]

    def lean() -> Recipe:
        cut = lean_program(kind.sequence(problem))
        return replace(recipe, declaration=cut.declaration, generated=program_files(cut), lean=None)

    recipe = Recipe(
        declaration=program.declaration,
        c_file="controller.c",
        python_factory="dcee_fmu.controller:controller_from_text",
        python_arguments=(problem.to_text(),),
        reference_inputs=lambda: kind.loop(problem, Controller(problem)).reference_inputs(),
        generated=program_files(program),
        identity=problem.identity(),
        python_model=lambda: Controller(problem),
        lean=lean,
    )
    return recipe
