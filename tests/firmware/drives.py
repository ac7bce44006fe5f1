"""Drives that make each built-in controller work as hard as its default settings let it."""

from dataclasses import replace
from functools import cache

import numpy as np

from build_scripts.catalogue import builtin_recipe
from build_scripts.compiled_model import CompiledModel, portable_library
from build_scripts.recipes.controller import controller_recipe
from cosim.bench import drives
from cosim.bench.drives import Drive
from dcee_fmu import ProblemBuilder
from tests.dcee_fmu.twins import replay

CASES = {name: case for name, case in drives.CASES.items() if case.precision == "double"}
_SAMPLES = 1400


@cache
def hard_drive(case):
    """A closed loop in which no solve may stop early, and then its start again with faults."""
    variables = builtin_recipe(CASES[case].record({}, 1)[0].controller).declaration.by_name
    settings = {"controller.tolerance": 0} if "tolerance" in variables else {}
    drive = _with_faults(CASES[case].record(settings, _SAMPLES)[-1], variables)
    return replace(drive, outputs=outputs_of(drive.controller, drive))


def own_knobs(count, conditions=0, constraints=0):
    """The recipe of a user's problem of that size, and a drive up a hill that jumps."""
    builder = ProblemBuilder(f"Knobs{count}{conditions}{constraints}", sample_time=1, horizon=5)
    for number in range(count):
        builder.knob(f"knob{number}", "", limits=(0, 100), start=30)
    for number in range(conditions):
        builder.condition(f"load{number}", "", usual=(-1, 1))
    for number in range(constraints):
        builder.constraint(f"heat{number}", "", maximum=50 + number)
    recipe = controller_recipe(builder.define_knobs())
    model = CompiledModel(recipe.declaration, portable_library(recipe))
    model.prepare()
    model.start()
    values, random, felt = model.values, np.random.default_rng(0), np.full(count, 30.0)
    inputs = {variable.name: [] for variable in recipe.declaration.having("input")}
    for sample in range(_SAMPLES):
        felt += (np.array([values[f"knob{number}"] for number in range(count)]) - felt) / 5
        loads = np.sin(sample / (50 + 20 * np.arange(conditions)))
        away = felt - (60 if sample < _SAMPLES / 2 else 105) - 5 * loads.sum()
        loss = 0.01 * (away @ away + away.sum() ** 2 / count)
        values["reward"] = random.normal(100 - loss, 0.05)
        values.update({f"load{number}": load for number, load in enumerate(loads)})
        values.update({f"heat{n}": random.normal(felt[n:].mean(), 0.1) for n in range(constraints)})
        for name, given in inputs.items():
            given.append(values[name])
        model.sample()
    inputs = {name: np.array(given) for name, given in inputs.items()}
    drive = Drive(recipe.declaration.name, "double", {}, inputs, {})
    return recipe, _with_faults(drive, recipe.declaration.by_name)


def _with_faults(drive, variables):
    random = np.random.default_rng(0)
    inputs = {}
    for name, values in drive.inputs.items():
        again = values[:400].copy()
        if variables[name].kind == "boolean":
            again[(200 if name == "standby" else 350) :][:20] = 1
        else:
            again += (again.std() or 0.01) * 0.1 * random.standard_normal(again.size)
            again[random.integers(100, 400, 6)] = [np.nan, np.inf, 0, -1e6, 1e300, 1e-310]
            again[300:330] = again[300]
        inputs[name] = np.concatenate([values, again])
    return replace(drive, inputs=inputs)


def outputs_of(fmu, drive):
    names = [v.name for v in builtin_recipe(drive.controller).declaration.having("output")]
    return dict(zip(names, replay(fmu, drive.inputs, drive.settings, names).T, strict=True))
