"""Given the same recorded inputs, the controllers in C and in Python agree."""

import numpy as np
import pytest

from cosim import simulate
from tests.dcee_fmu.twins import replay

OUTPUTS = (
    "force", "optimum_mean", "optimum_std", "exploitation", "exploration", "iterations", "status",
)  # fmt: skip


@pytest.fixture(scope="module")
def recorded():
    """A real car in a wind that steps, with every kind of bad sample added."""
    result = simulate(scenario="wind", stop_time=150, settings={"plant.speed_noise": 0.01})
    inputs = {name: result[name].copy() for name in ("speed", "reward")}
    inputs["standby"] = (result["time"] > 70) & (result["time"] < 75)
    inputs["disturbance"] = 0.01 * np.sin(result["time"] / 9) * (result["time"] > 90)
    for first, name in enumerate(["speed", "reward", "disturbance"]):
        for offset, value in enumerate([np.nan, np.inf, -np.inf, -1e300, 0.0]):
            inputs[name][200 + 100 * first + 15 * offset :][: 1 + offset % 2] = value
    inputs["speed"][600:630] = np.nan
    for name in ("speed", "reward"):
        inputs[name][800:805] = inputs[name][800]
    return inputs


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"reward_noise": 0.001, "speed_noise": 0.01, "ensemble_size": 77, "seed": 3},
        {"estimator": "gradient"},
        {"estimator": "gradient", "safeguards": False, "learning_rate": 30.0},
        {"method": "gradient_law"},
        {"method": "extremum_seeking"},
    ],
    ids=lambda settings: "-".join(map(str, settings.values())) or "defaults",
)
def test_c_and_python_agree(recorded, settings):
    in_c = replay("DceeController", recorded, settings, OUTPUTS)
    assert np.isfinite(in_c).all()
    assert {0, 1, 2} <= set(in_c[:, -1])
    for twin in ("DceeControllerPy", "DceeController3"):
        np.testing.assert_allclose(replay(twin, recorded, settings, OUTPUTS), in_c, rtol=1e-6)
