"""The reference result that ships in an FMU: inputs, and what the Python model makes of them.

Python has no single precision, so there it is the portable C, unoptimised.
"""

import pkgutil

from build_scripts.compiled_model import CompiledModel, portable_library
from build_scripts.precision import DOUBLE
from build_scripts.recipes.recipe import Recipe
from fmu_sources.instance import Instance


def python_instance(recipe: Recipe) -> Instance:
    if recipe.python_model:
        return Instance(recipe.python_model(), recipe.identity)
    model = pkgutil.resolve_name(recipe.python_factory)(*recipe.python_arguments)
    return Instance(model, recipe.identity)


def reference_result(recipe: Recipe) -> bytes:
    """CSV. A row holds the outputs at its time, and the inputs for the step that starts then."""
    if recipe.precision == DOUBLE:
        instance = python_instance(recipe)
    else:
        instance = Instance(CompiledModel(recipe.declaration, portable_library(recipe)))
    values, inputs = instance.model.values, recipe.reference_inputs()
    outputs = [variable.name for variable in recipe.declaration.having("output")]
    rows = [[float(value) for value in row] for row in zip(*inputs.values(), strict=True)]
    period = values["sample_time"]
    lines = [",".join(["time", *inputs, *outputs])]

    instance.enter_initialisation()
    values.update(zip(inputs, rows[0], strict=True))
    instance.exit_initialisation()
    for index, row in enumerate([*rows, rows[-1]]):
        if index:
            instance.step((index - 1) * period, period)
        values.update(zip(inputs, row, strict=True))
        shown = [f"{values[name]:.10g}" for name in outputs]
        exact = [repr(value).removesuffix(".0") for value in row]
        lines.append(",".join([f"{index * period:.12g}", *exact, *shown]))
    return "".join(f"{line}\n" for line in lines).encode()
