"""Drives that make each built-in controller work as hard as its default settings let it."""

from dataclasses import replace
from functools import cache

import numpy as np

from build_scripts.catalogue import builtin_recipe
from build_scripts.compiled_model import CompiledModel, portable_library
from build_scripts.recipes.controller import controller_recipe
from cosim.bench.drives import CASES, Drive
from dcee_fmu import ProblemBuilder
from tests.dcee_fmu.twins import replay

_SAMPLES = 1400


@cache
def hard_drive(case):
    """A closed loop in which no solve may stop early, and then its start again with faults."""
    variables = builtin_recipe(CASES[case].record({}, 1)[0].controller).declaration.by_name
    settings = {"controller.tolerance": 0} if "tolerance" in variables else {}
    drive = _with_faults(CASES[case].record(settings, _SAMPLES)[-1], variables)
    return replace(drive, outputs=outputs_of(drive.controller, drive))


def own_knobs(count):
    """The recipe of a user's problem with that many knobs, and a drive up a hill that jumps."""
    builder = ProblemBuilder(f"Knobs{count}", sample_time=1, horizon=5)
    names = [f"knob{number}" for number in range(count)]
    for name in names:
        builder.knob(name, "", limits=(0, 100), start=30)
    recipe = controller_recipe(builder.define_knobs())
    variables = recipe.declaration.by_name
    settings = {"tolerance": 0} if "tolerance" in variables else {}
    model, random = (
        CompiledModel(recipe.declaration, portable_library(recipe)),
        np.random.default_rng(0),
    )
    model.values.update(settings)
    model.prepare()
    model.start()
    felt, rewards = np.full(count, 30.0), []
    for sample in range(_SAMPLES):
        felt += (np.array([model.values[name] for name in names]) - felt) / 5
        away = felt - (60 if sample < _SAMPLES / 2 else 105)
        rewards.append(
            100 - 0.01 * (away @ away + away.sum() ** 2 / count) + random.normal(0, 0.05)
        )
        model.values["reward"] = rewards[-1]
        model.sample()
    inputs = {v.name: np.zeros(_SAMPLES) for v in recipe.declaration.having("input")}
    drive = Drive(recipe.declaration.name, settings, inputs | {"reward": np.array(rewards)}, {})
    return recipe, _with_faults(drive, variables)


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
