"""The yardsticks themselves: floor, IPOPT, brute force and the readings of the paper."""

import casadi as ca
import numpy as np
import pytest

from cosim import simulate
from cosim.compare.electric import hills
from cosim.compare.electric.wind import best_speed, draw_winds
from cosim.compare.methods import readings
from cosim.compare.methods.floor import Oracle, run_floor, score_floor
from cosim.compare.methods.ipopt import IpoptController
from cosim.compare.runs.drives import FAMILIES, draw_drive
from cosim.compare.runs.python_loop import run_law, run_twin, score_signals
from cosim.compare.runs.trials import Fmus, run_drive, score_drive
from dcee_fmu import cruise_problem
from dcee_fmu.controller import Controller


@pytest.fixture(scope="module")
def fmus():
    return Fmus.built_in()


def test_the_floor_without_load_or_rate_limit_is_a_straight_line():
    run = run_law(Oracle(-3000, 3000, 0), {"drag": 0, "rolling": 0}, stop_time=10)
    assert run["true_speed"] == pytest.approx(np.minimum(15 + 2 * run["time"], 25))
    squares = 50 * 51 * 101 / 6  # 50 moves of 0.2 m/s
    expected = {"terminal_error": 0, "iae": 0.2 * 50 * 51 / 2, "regret": 0.2 * 0.02**2 * squares}
    assert score_signals(run) == pytest.approx(expected | {"force_travel": 3000})


def test_the_floor_is_within_a_thousandth_of_the_least_regret(fmus):
    run, program = run_floor(fmus, {}), ca.Opti()
    force, speed, regret = program.variable(90), 15, 0
    for k in range(90):
        regret += 0.2 * ((speed - 25) / 10) ** 2
        speed += 0.1 * (force[k] - 0.4 * speed**2 - 200) / 1500
    reach = 0.1 * cruise_problem().inputs[0].rate_limit
    program.minimize(regret)
    program.subject_to(program.bounded(-3000, force, 3000))
    program.subject_to(program.bounded(-reach, ca.diff(ca.vertcat(0, force)), reach))
    program.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    assert run["regret"][90] == pytest.approx(program.solve().value(regret), rel=1e-3)
    assert np.abs(run["force"]).max() == 3000
    assert np.abs(np.diff(run["force"], prepend=0)).max() == pytest.approx(reach)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_floor_is_below_the_controller(fmus, family):
    for seed in range(3):
        drive = draw_drive(family, seed)
        floor, ours = score_floor(fmus, drive), score_drive(fmus, {}, drive)
        assert 0 < floor["regret"] < ours["regret"]
        assert floor["terminal_error"] < 1e-3


def test_the_python_loop_is_the_masters(fmus):
    drive = draw_drive("noisy", 1)
    twin, master = run_twin(Controller(cruise_problem()), drive, 10), run_drive(fmus, {}, drive, 10)
    assert twin["force"] == pytest.approx(master["force"], abs=0.01)
    scores = score_signals(twin)
    expected = master.metrics | {"force_travel": np.abs(np.diff(master["force"])).sum()}
    assert scores == pytest.approx({name: expected[name] for name in scores}, rel=1e-4)


@pytest.mark.parametrize(("optimum", "reached"), [(19.0, 19.0), (5.0, 10.0)])
def test_ipopt_drives_as_gauss_newton_does(fmus, optimum, reached):
    drive, controller = {"optimum_1": optimum}, IpoptController(cruise_problem())
    speed = run_twin(controller, drive, 15)["true_speed"]
    assert speed == pytest.approx(run_drive(fmus, {}, drive, 15)["true_speed"], abs=0.3)
    assert speed[-1] == pytest.approx(reached, abs=0.3)
    assert controller.unconverged == 0


@pytest.mark.parametrize(("preset", "factor", "wind"), [("leaf", 1.1, 6), ("model3", 0.9, -6)])
def test_brute_force_agrees_with_the_plants_own_search(preset, factor, wind):
    settings = {"plant.preset": preset, "plant.mass_factor": factor, "plant.wind": wind}
    run = simulate(plant="ElectricVehicle", settings=settings, stop_time=1)
    assert best_speed(preset, factor, wind) == pytest.approx(run["optimum"][-1], abs=1e-3)


def test_winds_and_their_steps_reach_six_metres_a_second_and_no_more():
    winds = np.array([draw_winds(np.random.default_rng(seed)) for seed in range(100)])
    for values in (winds, np.diff(winds)):
        assert -6 <= values.min() < -5.5 and 5.5 < values.max() <= 6


def test_a_fixed_cruise_holds_its_speed_or_the_limit(fmus):
    run = hills.run_trip(fmus, hills.fixed_cruise(24), "hills", 0)
    error = np.abs(run["true_speed"] - np.minimum(24, run["speed_limit"]))
    assert np.percentile(error, 95) < 0.05


def test_the_tuning_road_is_the_way_back():
    there, back = hills.road_route("hills"), hills.road_route(hills.TUNING_ROAD)
    assert back.signals["grade"][-10] == -there.signals["grade"][9] != 0
    assert not np.any([hills.road_route("flat_calm").signals[name] for name in ("wind", "grade")])


def test_a_reading_learns_by_the_papers_rule():
    """One step on the unscaled parameters, worked out here from the paper's update."""
    from dcee_fmu.settings import configure

    controller, spread, rate = Controller(readings.reading_problem("free")), 0.02, 0.3
    settings = {"centre": 0.0, "scale": 20.0, "spread": spread, "learning_rate": rate / spread**2}
    configure(controller, {**readings.READINGS["free_plain"].fixed, **settings, "guess": 15.0})
    first = np.array([-0.6, 0.9, 1 - 0.0015 * 15**2])  # 1 - 0.0015 (v - 15)² in z = v / 20
    members, ensemble = [], controller.parts.ensemble
    for speed, reward in ((15.0, 0.8), (15.2, 0.81)):
        controller.values.update(speed=speed, reward=reward)
        controller.sample()
        thetas = controller[ensemble.deviation].T[:20] + controller[ensemble.centre]
        members.append(first + spread * thetas[:, :3])
    basis, rates = np.array([0.76**2, 0.76, 1]), controller[ensemble.rate][0, :20] * spread**2
    expected = members[0] - np.outer(rates * (members[0] @ basis - 0.81), basis)
    assert members[1] == pytest.approx(expected, abs=1e-6)
    assert np.abs(members[1] - members[0]).max() > 0.01
