"""The closed loop in a C host, on each platform, against the master's Jacobi run."""

from functools import cache

import casadi as ca
import numpy as np
import pytest

from build_scripts.catalogue import builtin_fmu
from build_scripts.packaging.build import build_fmu
from build_scripts.platforms import PLATFORMS, this_platform
from build_scripts.recipes.controller import controller_recipe
from cosim import simulate
from dcee_fmu.kinds.builder import ProblemBuilder
from tests.hosts.programs import STEP, TICKS, Program, assert_matches

ARM = "aarch32-linux"
BINARIES = dict.fromkeys([this_platform().name, "x86_64-windows", ARM, "aarch64-linux"])
FORMS = pytest.mark.parametrize("form", ["", "3"], ids=["fmi2", "fmi3"])
# A rig's compiler may fuse multiplications and additions, whose round-off a transient magnifies.
RIG_FLAGS, RIG_TOLERANCE = ("-mcpu=cortex_a15", "-ffp-contract=fast"), 1e-3


def cruise_loop(form):
    return [builtin_fmu(name + form, "all") for name in ("DceeController", "VehiclePlant")]


@cache
def jacobi_run():
    return simulate(stop_time=STEP * TICKS, coupling="jacobi")


def second_problem():
    """Unlike the cruise problem in its names, its sizes and its numerical optimum."""
    cart = ProblemBuilder("CubicSeeker", sample_time=STEP, horizon=2.0)
    pace = cart.measurement("pace", "m/s", limits=(12, 33))
    push = cart.input("push", "N", limits=(-2000, 2500))
    z = (pace - 22.5) / 10
    return cart.define(
        next_state=pace + cart.dt * push / 1500,
        basis=[z**3, z**2, z, 1],
        prior_mean=[0, -0.15, 0, 0],
        prior_std=ca.DM([0.01, 0.06, 0.3, 1]),
    )


@FORMS
@pytest.mark.parametrize("platform", BINARIES)
def test_shipped_binaries_match_the_master(tmp_path, launcher, platform, form):
    start = launcher(platform)
    program = Program(tmp_path, PLATFORMS[platform], [cruise_loop(form)]).load_libraries()
    controller, plant = program.run(start)
    print("largest relative difference:", assert_matches(controller | plant, jacobi_run()))
    assert plant["speed"][[600, 1200, 1800]] == pytest.approx([25, 20, 30], abs=0.05)


@pytest.mark.parametrize("platform", ["x86_64-windows", "aarch64-linux"])
def test_the_other_controllers_give_the_same_bits_in_other_vectors(tmp_path, launcher, platform):
    pairs = ("EcoController", "ElectricVehicle"), ("DceeOptimizer", "ProcessPlant")
    settings = {"sample_time": STEP, "lag": 0.5, "response_time": 1, "power_noise": 100}
    settings |= {f"knob_{number}_max": 100 for number in (1, 2, 3, 4)}
    runs = []
    for name in (this_platform().name, platform):
        start, folder = launcher(name), tmp_path / str(len(runs))
        folder.mkdir()
        loops = [[builtin_fmu(fmu, name) for fmu in pair] for pair in pairs]
        program = Program(folder, PLATFORMS[name], loops, settings=settings)
        runs.append(program.load_libraries().run(start))
    np.testing.assert_equal(*runs)
    _, car, _, process = runs[0]
    assert car["speed"][-1] > 20 and process["reward"][-1] > 95


@FORMS
def test_sources_link_into_one_arm_program(tmp_path, launcher, form):
    start = launcher(ARM)
    program = Program(tmp_path, PLATFORMS[ARM], [cruise_loop(form)]).link_sources(*RIG_FLAGS)
    controller, plant = program.run(start)
    del controller["iterations"]  # round-off can tip the stopping rule
    worst = assert_matches(controller | plant, jacobi_run(), RIG_TOLERANCE)
    print("largest relative difference:", worst)


def test_two_generated_controllers_run_in_one_program(tmp_path, launcher):
    start = launcher(ARM)
    controller, plant = cruise_loop("")
    second = build_fmu(controller_recipe(second_problem()), "fmi2")
    loops, aliases = [(controller, plant), (second, plant)], {"pace": "speed", "force": "push"}
    program = Program(tmp_path, PLATFORMS[ARM], loops, aliases)
    cruise, car, seeker, cart = program.link_sources("-ffp-contract=off").run(start)
    assert_matches(cruise | car, jacobi_run())
    wires = {"controller.pace": "plant.speed", "plant.force": "controller.push"}
    alone = simulate(second, connections=wires, stop_time=STEP * TICKS, coupling="jacobi")
    assert_matches(seeker | cart, alone)
    assert np.abs(cart["speed"] - car["speed"]).max() > 0.5
    assert abs(cart["speed"][600] - 25) < 1


def test_the_comparison_tells_the_two_couplings_apart():
    sequential = simulate(stop_time=STEP * TICKS, coupling="sequential")
    with pytest.raises(AssertionError):
        assert_matches({"speed": sequential["speed"]}, jacobi_run(), RIG_TOLERANCE)
