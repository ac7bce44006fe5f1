"""The paper's controller in 32 bits, where a plain Kalman filter loses its covariance."""

import numpy as np
import pytest

from build_scripts.compiled_model import CompiledModel, portable_library
from build_scripts.recipes.controller import controller_recipe
from dcee_fmu import cruise_problem
from dcee_fmu.settings import configure
from tests.dcee_fmu.road import STEP, parabola, road_load


def started(**settings):
    recipe = controller_recipe(cruise_problem()).in_precision("single")
    controller = CompiledModel(recipe.declaration, portable_library(recipe))
    configure(controller, settings)
    return controller


@pytest.mark.parametrize(("level", "scale", "most"), [(0, 1, 0.04), (1e6, 500, 0.2)])
def test_a_reward_with_no_noise_is_learnt_whatever_its_level(level, scale, most):
    controller, speed = started(reward_scale=scale), 15.0
    for best in (25, 18, 31, 22):
        for _ in range(600):
            controller.values.update(speed=speed, reward=level + scale * parabola(best)(0, speed))
            controller.sample()
            speed += STEP * (controller.values["force"] - road_load(speed)) / 1500
        assert speed == pytest.approx(best, abs=most)


@pytest.mark.parametrize(("first", "last"), [(2**27, 2**27 + 512), (2**31 - 256, 256)])
def test_samples_are_counted_past_what_32_bits_hold(first, last):
    controller = started()
    controller.values["updates"] = first
    for _ in range(512):
        controller.sample()
    assert controller.values["updates"] == np.float32(last)
