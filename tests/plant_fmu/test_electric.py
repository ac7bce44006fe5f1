import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

from plant_fmu.electric import ElectricVehicle

# Test mass, A, B and C from the EPA's 2022 test car list, in the order of `preset`.
CARS = [
    (1758, 115.2, 3.432, 0.4329),
    (1758, 135.7, 0.151, 0.4788),
    (1928, 165.3, 0.468, 0.3205),
    (2155, 106.7, 2.898, 0.3563),
]
G = 9.80665
LOSSLESS = {
    "auxiliary_power": 0,
    "speed_loss": 0,
    "force_loss": 0,
    "drive_efficiency": 1,
    "regen_efficiency": 1,
}
every_preset = pytest.mark.parametrize("preset", range(4))


@pytest.fixture
def car(drive):
    return lambda samples, **given: drive(ElectricVehicle(), samples, **{"power_noise": 0, **given})


def road_load(speed, preset=0, wind=0, grade=0, payload=0, mass_factor=1):
    test_mass, a, b, c = CARS[preset]
    mass, angle, air = test_mass * mass_factor + payload, np.arctan(grade), speed + wind
    rolling = a * mass / test_mass * np.cos(angle)
    return rolling + mass * G * np.sin(angle) + b * speed + c * air**2 * np.sign(air)


def battery_power(force, speed):
    motor = np.maximum(force, -np.minimum(3000, 60e3 / speed))
    wheels = motor * speed
    return 500 + 0.8 * speed**2 + 1.2e-4 * motor**2 + wheels * np.where(motor > 0, 1 / 0.92, 0.88)


def steady_gain(speed, **road):
    return 1150 * speed - battery_power(road_load(speed, **road), speed)


@every_preset
def test_coast_down_matches_the_closed_form(car, preset):
    mass, a, b, c = CARS[preset]
    root, time = np.sqrt(4 * a * c - b * b), 0.1 * np.arange(1001)
    first = np.arctan((2 * c * 35 + b) / root)
    angle = first - root * time / (2 * mass)
    run = car(1000, preset=preset, speed_start=35)
    assert_allclose(run["speed"], (root * np.tan(angle) - b) / (2 * c), atol=1e-5, rtol=0)
    distance = mass / c * np.log(np.cos(angle) / np.cos(first)) - b * time / (2 * c)
    assert_allclose(run["distance"], distance, atol=1e-3, rtol=0)


def test_a_drive_matches_an_adaptive_integrator(car):
    road = {"wind": -22, "grade": 0.02, "payload": 300, "mass_factor": 1.1}

    def rates(_, state):
        speed, force, _ = state
        acceleration = (force - road_load(speed, **road)) / (1758 * 1.1 + 300)
        return acceleration, (2500 - force) / 0.25, battery_power(force, speed)

    run = car(201, force=[-1000] + [2500] * 200, **road)
    states = np.array([run[name][1:] for name in ("speed", "applied_force", "energy")])
    time = 0.1 * np.arange(201)
    exact = solve_ivp(rates, (0, 20), states[:, 0], t_eval=time, rtol=1e-10, atol=1e-10).y
    assert states[0, 0] < 22 < states[0, -1]  # the tailwind pushes at first, and then drags
    for ours, theirs, tolerance in zip(states, exact, (1e-4, 1e-2, 10), strict=True):
        assert_allclose(ours, theirs, atol=tolerance, rtol=0)


@every_preset
def test_energy_balance_closes(car, preset):
    force = np.repeat([2500, 300, -1200, 900, -500, 1500], 150)
    grade, wind = np.repeat([0.03, -0.04, 0.01], 300), np.repeat([5, -6], 450)
    run = car(900, preset=preset, force=force, grade=grade, wind=wind, payload=200, **LOSSLESS)
    speed, mass = run["speed"], CARS[preset][0] + 200
    load = road_load((speed[1:] + speed[:-1]) / 2, preset, wind, grade, 200)
    spent = np.cumsum(load * np.diff(run["distance"])) + mass * (speed[1:] ** 2 - 15**2) / 2
    assert_allclose(run["energy"][1:], spent, atol=1e-5 * spent.max(), rtol=0)


def test_energy_is_the_integral_of_power(car):
    run = car(300, force=np.repeat([2000, -4000, 500], 100))
    assert_allclose(run["energy"][1:], 0.1 * np.cumsum(run["power"][1:]))


@every_preset
@pytest.mark.parametrize("mass_factor", [0.9, 1.1])
def test_optimum_matches_brute_force(car, preset, mass_factor):
    speeds = np.linspace(10, 35, 25_001)
    for wind in (-15, -6, 0, 6):
        for grade in (-0.25, -0.06, -0.02, 0, 0.03, 0.08):
            road = {"preset": preset, "wind": wind, "grade": grade, "mass_factor": mass_factor}
            best = speeds[np.argmax(steady_gain(speeds, **road))]
            assert_allclose(car(1, **road)["optimum"], best, atol=1e-3, rtol=0, err_msg=str(road))


@every_preset
def test_no_speed_that_is_really_driven_earns_more_than_the_optimum(car, preset):
    def reward(speed):
        force = road_load(speed, preset, wind=3)
        return car(20, preset=preset, wind=3, speed_start=speed, force=force)["reward"][-1]

    best = car(0, preset=preset, wind=3)["optimum"][0]
    assert 20 < best < 33
    assert reward(best - 0.01) < reward(best) > reward(best + 0.01)


def test_optimum_keeps_to_the_speed_limits(car):
    assert car(1, speed_limit=20)["optimum"][-1] == 20
    assert car(1, speed_floor=32)["optimum"][-1] == 32
    assert car(1, speed_limit=8)["optimum"][-1] == 8


def test_optimum_is_a_speed_that_the_motor_can_hold(car):
    best = car(1, power_max=6000)["optimum"][-1]
    assert best * road_load(best) == pytest.approx(6000)


def test_regret_sums_the_steady_reward_lost(car):
    run = car(50, force=road_load(15))
    lost = (steady_gain(run["optimum"][0]) - steady_gain(15)) / 25e3
    assert_allclose(run["regret"], lost * np.arange(51))


def test_speeding_earns_no_negative_regret(car):
    assert not car(50, speed_limit=12, force=road_load(15))["regret"].any()


def test_force_and_power_are_limited(car):
    run = car(300, force=1e5, speed_start=0, power_max=60e3)
    assert run["applied_force"].max() == 5000
    # The limit is taken once a substep, in which speed gains up to 0.6 %.
    assert (run["applied_force"] * run["speed"]).max() == pytest.approx(60e3, rel=6e-3)
    assert car(5, force=-1e5)["applied_force"][-1] == -12000


@pytest.mark.parametrize("lag", [0.02, 0.25, 2])
def test_force_follows_a_first_order_lag(car, lag):
    force = car(31, force=[0] + [1000] * 30, actuator_lag=lag)["applied_force"][1:]
    assert_allclose(force, 1000 * (1 - np.exp(-0.1 * np.arange(31) / lag)), atol=0.5, rtol=0)


def test_force_is_immediate_with_no_lag(car):
    assert car(2, force=[0, 1000], actuator_lag=0)["applied_force"][-1] == 1000


@pytest.mark.parametrize(
    ("speed", "force", "braking_power"),
    [(15, -1000, 15e3), (15, -9000, 45e3), (30, -9000, 60e3)],
    ids=["motor alone", "force limit", "power limit"],
)
def test_regeneration_returns_its_share_within_limits(car, speed, force, braking_power):
    losses = {**LOSSLESS, "regen_efficiency": 0.7}
    run = car(1, speed_start=speed, force=force, sample_time=1e-4, **losses)
    assert run["power"][-1] == pytest.approx(-0.7 * braking_power, rel=1e-4)


@pytest.mark.parametrize("given", [{"force": -5000}, {"grade": 0.3}])
def test_a_stopped_car_stays_put_and_draws_only_auxiliary_power(car, given):
    run = car(100, **given)
    assert run["speed"].min() == run["speed"][-1] == 0
    assert run["distance"][-1] == run["distance"][-10]
    assert run["power"][-1] == pytest.approx(500)


@pytest.mark.parametrize(
    ("settings", "assumed_mass"),
    [({}, 1758), ({"nominal_mass": 1500}, 1500), ({"compensate_inertia": False}, 0)],
)
def test_reward_follows_from_the_sensors_and_the_nominal_mass_alone(car, settings, assumed_mass):
    hidden = {"mass_factor": 1.1, "payload": 400, "speed_noise": 0.05, "power_noise": 25}
    run = car(100, force=np.repeat([2500, -1500], 50), **hidden, **settings)
    acceleration = np.diff(run["true_speed"]) / 0.1
    kinetic = assumed_mass * (run["speed"][1:] + run["speed"][:-1]) / 2 * acceleration
    expected = (1150 * run["speed"][1:] - run["power"][1:] + kinetic) / 25e3
    assert_allclose(run["reward"][1:], expected, atol=1e-10)


def test_noise_has_the_stated_size_and_touches_only_the_sensors(car):
    clean = car(3000, force=400)
    noisy = car(3000, force=400, power_noise=40, speed_noise=0.1)
    assert np.std(noisy["power"] - clean["power"]) == pytest.approx(40, rel=0.05)
    assert np.std(noisy["speed"] - clean["speed"]) == pytest.approx(0.1, rel=0.05)
    for name in ("true_speed", "energy", "distance", "optimum", "regret"):
        assert_array_equal(noisy[name], clean[name])
    assert car(0, power_noise=40, seed=1)["power"][0] != noisy["power"][0]


def test_only_the_acceleration_sensor_blurs_the_inertia_term(car):
    def blur(**noise):
        return 25e3 * np.std(car(2000, force=road_load(15), **noise)["reward"])

    assert blur(acceleration_noise=0.02) == pytest.approx(1758 * 15 * 0.02, rel=0.05)
    assert blur(speed_noise=0.02) == pytest.approx(1150 * 0.02, rel=0.05)


def test_custom_preset_takes_the_custom_coefficients(car):
    names = ("custom_mass", "custom_a", "custom_b", "custom_c")
    custom = car(50, force=900, preset=4, **dict(zip(names, CARS[3], strict=True)))
    np.testing.assert_equal(custom, car(50, force=900, preset=3))


@pytest.mark.parametrize("name", ["force", "wind", "grade", "payload"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_an_input_that_is_not_finite_counts_as_zero(car, name, value):
    np.testing.assert_equal(car(10, **{name: value}), car(10))


@pytest.mark.parametrize(("name", "limit"), [("wind", 60), ("grade", -1), ("payload", 1e5)])
def test_an_absurd_input_is_held_at_its_limit(car, name, limit):
    np.testing.assert_equal(car(10, **{name: limit * 1e200}), car(10, **{name: limit}))
