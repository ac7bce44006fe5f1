import runpy
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from build_scripts.packaging.build import build_fmu
from build_scripts.recipes.controller import controller_recipe
from cosim import simulate
from cosim.cli import main
from cosim.fmi.fmu import Fmu
from dcee_fmu import ProblemBuilder
from tests.dcee_fmu.twins import assert_fmu_repeats

EXAMPLES = Path(__file__).parents[2] / "examples"


@cache
def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_the_solar_module_obeys_its_data():
    current = example("solar_mppt")["current"]
    assert current(0, 0.0) == pytest.approx(9.0, abs=0.01)
    assert current(0, 38.0) == pytest.approx(0.0, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_solar_holds_99_percent_and_regains_it_after_each_step(seed):
    solar = example("solar_mppt")
    run = solar["track"](seed)
    time = run["time"]
    share = solar["power"](time, run["voltage"]) / solar["best"](time)[1]
    for change in (0, 4, 8, 16):
        assert share[(time > change + 0.5) & (time < change + 3.99)].mean() > 0.99
    assert not run["status"].any()


def test_the_source_seeker_converges_from_100_random_starts():
    """In C, for speed; the next test shows that it does as the Python does."""
    seeker, converged = example("source_seeking"), 0
    path = build_fmu(controller_recipe(seeker["problem"]), "fmi2")
    for seed in range(100):
        generator = np.random.default_rng([seed, 2])
        place, distances = generator.uniform(-20, 20, 2), []
        with Fmu(path) as fmu:
            fmu.set({"reward_noise": seeker["SIGNAL_NOISE"]})
            fmu.initialise()
            for index, noise in enumerate(generator.normal(0, seeker["SIGNAL_NOISE"], 600)):
                time = 0.1 * index
                reward = seeker["strength"](time, *place) + noise
                fmu.set({"east": place[0], "north": place[1], "reward": reward})
                fmu.step(time, 0.1)
                distances.append(np.hypot(*np.subtract(place, seeker["source"](time))))
                place = seeker["sail"](time, *place, fmu.get("east_speed"), fmu.get("north_speed"))
        converged += np.mean(distances[-200:]) < seeker["NEAR"]
    assert converged >= 95


def test_the_large_turbine_takes_no_gust_for_a_slope():
    turbine = example("large_turbine")
    shares = [
        turbine["share"](turbine["winds"](seed), turbine["harvest"](seed, compiled=True)["speed"])
        for seed in range(5)
    ]
    assert np.median(shares) > 0.88


@pytest.mark.parametrize(
    ("name", "model", "simulate_it", "noise"),
    [
        ("solar_mppt", "SolarMppt", "track", "POWER_NOISE"),
        ("source_seeking", "SourceSeeker", "seek", "SIGNAL_NOISE"),
    ],
)
def test_an_example_builds_passes_the_check_and_agrees_with_python(
    tmp_path, name, model, simulate_it, noise
):
    assert main(["build", "--problem", str(EXAMPLES / f"{name}.py"), "--out", str(tmp_path)]) == 0
    assert main(["check", str(tmp_path / f"{model}.fmu")]) == 0
    names = example(name)
    run = names[simulate_it](0)
    for form in ("", "3", "Py"):
        path = tmp_path / f"{model}{form}.fmu"
        assert_fmu_repeats(path, names["problem"], run, {"reward_noise": names[noise]})


@pytest.mark.parametrize(
    ("name", "flags"),
    [("solar_mppt", []), ("source_seeking", ["--starts=2"]), ("large_turbine", [])],
)
def test_an_example_runs_as_a_script_and_plots(tmp_path, name, flags):
    subprocess.run([sys.executable, EXAMPLES / f"{name}.py", *flags], cwd=tmp_path, check=True)
    assert (tmp_path / "out" / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_users_controller_with_awkward_text_drives_a_plant_fmu():
    text = 'a "quote", */ <b>&amp; 100%s ??/ \\ ü'
    car = ProblemBuilder("MyCar", text, sample_time=0.1, horizon=1)
    v = car.measurement("v", "m/s", text, limits=(5, 40))
    pull = car.input("pull", "N", text, limits=(-2500, 2500))
    z = (v - 22) / 10
    problem = car.define(
        next_state=v + car.dt * pull / 1400,
        basis=[z**2, z, 1],
        prior_mean=[-0.1, 0, 1],
        prior_std=[0.05, 0.2, 0.5],
    )
    path = build_fmu(controller_recipe(problem), "fmi3")
    wires = {"controller.v": "plant.speed", "plant.force": "controller.pull"}
    result = simulate(path, "VehiclePlant", connections=wires)
    assert result["speed"][[599, 1199, -1]] == pytest.approx([25, 20, 30], abs=0.05)
    with Fmu(path) as fmu:
        assert fmu.package.description.description == text


@pytest.mark.parametrize(
    ("name", "drive", "output", "truth"),
    [
        ("ship", "sail", "speed", 0.7),
        ("ship", "sail", "speed", 2.5),
        ("pump", "fill", "flow", 8),
        ("pump", "fill", "flow", 40),
    ],
)
def test_ship_and_pump_come_within_one_per_cent_and_know_how_well(name, drive, output, truth):
    module = example(name)
    run, grid = module[drive](truth, seed=2), np.linspace(*module["problem"].output_limits[:, 0])
    assert module["excess"](run[output][run["time"].size // 2 :], truth) < 0.01 and not run.notes
    best = min(grid, key=lambda value: module["excess"](value, truth))
    assert (
        abs(run["optimum_mean"][-1] - best) < 2 * run["optimum_std"][-1] + (grid[1] - grid[0]) / 2
    )
    assert run[output].min() > best / 2
