"""EcoController's C in a car written here, with real sensors."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from dcee_fmu.builtin.eco import eco_problem
from dcee_fmu.controller import Controller
from dcee_fmu.kinds.cost.report import WARNINGS
from tests.dcee_fmu.cost.car import NAN, STEP, TOWING, Car, drive, hills, spoiling


@pytest.mark.parametrize(
    ("car", "most"),
    [
        (Car(), 0.003),
        (TOWING, 0.003),
        (Car(mass=3300, told_mass=2900, drag=1.1), 0.004),
        (Car(mass=1050, told_mass=950, drag=0.33), 0.003),
        (replace(TOWING, power_delay=10, speed_noise=0.2), 0.004),
        (replace(TOWING, force_delay=8), 0.004),
        (replace(TOWING, road=lambda place: 0.04 + 0 * place), 0.004),
        (replace(TOWING, has_grade=False), 0.01),
    ],
    ids=["car", "trailer", "van", "small", "late_meter", "late_motor", "climb", "no_grade"],
)
def test_it_settles_near_the_best_speed_and_does_not_hunt(car, most):
    run = drive(car, 600)
    settled = run["true_speed"][3000:]
    assert car.excess(settled[::50]) < most
    assert np.std(np.diff(settled)) / STEP < 0.05
    assert not run["warning"].any() and not run["status"].any()
    speeds = np.arange(10, 35, 0.1)
    best = speeds[car.cost(speeds).argmin()]
    assert abs(run["optimum_mean"][-1] - best) < 2 * run["optimum_std"][-1] < 6


def test_it_shows_what_it_has_learnt():
    car = replace(TOWING, road=lambda place: 0 * place)
    run = drive(car, 600)
    speed = run["true_speed"][-1]
    assert run["drag"][-1] == pytest.approx(car.drag, rel=0.15)
    energy = car.power(car.load(speed, 0), speed) / speed
    assert run["energy_per_distance"][-1] == pytest.approx(energy, rel=0.02)


@pytest.mark.parametrize("stop", ["standby", "speed_limit", None])
def test_it_follows_a_trailer(stop):
    def hitch(time, sensed):
        if stop and 200 <= time < 400:
            sensed[stop] = 1 if stop == "standby" else 0.01
        if stop == "standby" and 200 <= time < 390:
            return Car(road=lambda place: 0.02)  # it rolls to a stop
        return TOWING if time > 390 else None

    run = drive(Car(), 800, hitch)
    assert run["optimum_mean"][1999] > 25
    assert TOWING.excess(run["true_speed"][6000::50]) < (0.005 if stop else 0.013)
    assert run["drag"][-1] > 1.9 * run["drag"][1999]
    assert not run["warning"].any()
    assert stop != "standby" or not run["force"][2000:4000].any()


@pytest.mark.parametrize(("acceleration", "jerk"), [(1.0, 1.0), (0.5, 0.25)])
def test_it_meets_a_lower_limit_gently(acceleration, jerk):
    def signs(time, sensed):
        sensed["speed_limit"] = NAN if 100 < time < 105 else 8.0 * (50 <= time < 120)

    speed = drive(Car(), 200, signs, acceleration_max=acceleration, jerk_max=jerk)["true_speed"]
    assert np.abs(np.diff(speed)).max() / STEP < 1.15 * acceleration
    assert np.abs(np.diff(speed, 2)).max() / STEP**2 < 1.2 * jerk
    assert speed[500:].min() > 7.8
    assert np.abs(speed[1000:1200] - 8).max() < 0.15
    assert speed[-1] > 23


FAULTS = [
    ("power", lambda value, first: NAN, "missing_signal"),
    ("power", lambda value, first: np.inf, "missing_signal"),
    ("power", lambda value, first: value + 4e5, "missing_signal"),
    ("power", lambda value, first: first, "frozen_signal"),
    ("power", lambda value, first: -value, "unexplained_signal"),
    ("power", lambda value, first: value / 1000, "unexplained_signal"),
    ("grade", lambda value, first: NAN, "missing_disturbance"),
    ("grade", lambda value, first: first, "frozen_disturbance"),
    ("grade", lambda value, first: 1e9, "unexplained_disturbance"),
    ("grade", lambda value, first: 100 * value, "unexplained_disturbance"),
]


@pytest.mark.parametrize(("name", "spoil", "warning"), FAULTS)
def test_a_faulty_signal_is_named_and_not_learnt_from(name, spoil, warning):
    run = drive(TOWING, 400, spoiling(name, spoil, 150, 280))
    assert set(run["warning"][1750:2800]) == {WARNINGS.index(warning)}
    assert set(run["status"][1750:2800]) == {2}
    assert np.ptp(run["optimum_mean"][1750:2800]) < 0.1
    assert np.abs(run["true_speed"][1500:] - run["optimum_mean"][1499]).max() < 1.5
    assert not run["warning"][-300:].any()


@pytest.mark.parametrize("road", [hills, lambda place: 0 * place], ids=["hills", "level"])
@pytest.mark.parametrize(("name", "spoil", "warning"), [FAULTS[k] for k in (3, 4, 5, 9)])
def test_wrong_wiring_is_named_and_drives_to_no_limit(name, spoil, warning, road):
    run = drive(Car(road=road), 200, spoiling(name, spoil, 0))
    assert set(run["warning"][100:]) == {WARNINGS.index(warning)}
    assert run["true_speed"].min() > 20 and run["true_speed"].max() < 32


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [(lambda value, first: 0.03, "frozen"), (lambda value, first: -value, "unexplained")],
)
def test_a_grade_that_was_never_right_is_named_and_unlearnt(spoil, warning):
    run = drive(Car(), 400, spoiling("grade", spoil, 0))
    assert set(run["warning"][3000:]) == {WARNINGS.index(f"{warning}_disturbance")}
    assert run["optimum_mean"][-1] == pytest.approx(run["optimum_mean"][0], abs=1)


def test_without_a_speed_it_carries_on_briefly_and_then_lets_go():
    run = drive(Car(), 120, spoiling("speed", lambda value, first: NAN, 60, 70))
    assert set(run["status"][600:700]) == {1}
    assert np.abs(np.diff(run["force"][595:618])).max() < 60
    assert not run["force"][640:700].any()
    assert not run["status"][701:].any()


def test_a_frozen_speed_does_not_wind_up_the_force():
    run = drive(Car(), 40, spoiling("speed", lambda value, first: 15.0, 0), start=15.0)
    assert run["status"][-1] == 1 and run["force"][-1] == 0
    assert run["true_speed"].max() < 21


def test_an_optimum_beyond_the_limits_is_said():
    run = drive(Car(), 100, speed_max=20)
    assert run["warning"][-1] == WARNINGS.index("optimum_beyond_limit")
    assert run["true_speed"][200:] == pytest.approx(20, abs=0.15)


def test_python_and_c_agree_through_every_fault():
    wild, random = [NAN, np.inf, -np.inf, 0, 1e300, -1, 0.2, 40], np.random.default_rng(0)
    bursts = {
        at: (random.choice(["speed", "power", "grade", "speed_limit"]), random.choice(wild))
        for at in range(2, 40, 2)
    } | {41: ("standby", 1)}

    def alter(time, sensed):
        sensed.update([bursts[time // 5]] if time // 5 in bursts else [])

    run = functools.partial(drive, TOWING, 230, alter)
    in_c, in_python = run(), run(controller=Controller(eco_problem()))
    for name, values in in_c.items():
        np.testing.assert_array_equal(in_python[name], values, err_msg=name)
    assert np.isfinite([in_c[name] for name in ("force", "optimum_mean", "drag")]).all()
    assert set(in_c["status"]) == {0, 1, 2}
