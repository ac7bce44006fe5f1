"""What the build needs to know of DceeOptimizer and of its demonstration plants."""

import numpy as np

from build_scripts.codegen.python_to_c import model_source
from build_scripts.recipes.controller import controller_recipe
from build_scripts.recipes.recipe import Recipe
from dcee_fmu.builtin.optimizer import optimizer_problem
from plant_fmu import process, reactor


def optimizer_recipe() -> Recipe:
    return controller_recipe(optimizer_problem())


def process_plant_recipe() -> Recipe:
    return Recipe(
        declaration=process.DECLARATION,
        c_file="plant.c",
        python_factory="plant_fmu.process:ProcessPlant",
        reference_inputs=lambda: {
            "knob_1": np.repeat([20.0, 60.0, 45.0], 400),
            "knob_2": np.repeat([10.0, 35.0, 80.0, 55.0], 300),
        },
        generated={"plant.c": model_source(process.ProcessPlant)},
    )


def reactor_plant_recipe() -> Recipe:
    return Recipe(
        declaration=reactor.DECLARATION,
        c_file="plant.c",
        python_factory="plant_fmu.reactor:ReactorPlant",
        reference_inputs=lambda: {
            "feed_b": np.repeat([5.5, 4.4, 3.6], 280),
            "temperature": np.repeat([349.0, 363.0, 353.0, 351.0], 210),
        },
        generated={"plant.c": model_source(reactor.ReactorPlant)},
    )
