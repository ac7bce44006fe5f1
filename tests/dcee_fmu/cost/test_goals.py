"""EcoController with a deadline or a budget of energy."""

import numpy as np
import pytest

from tests.dcee_fmu.cost.car import NAN, STEP, Car, drive, hills, warned

CAR, LENGTH = Car(), 12e3
PLACES = np.arange(0, LENGTH + 20, 10.0)
CLIMBS = 10 * np.append(hills(PLACES)[:0:-1].cumsum()[::-1], 0)


def energy_at(speed):
    return LENGTH * CAR.power(CAR.load(speed, hills(PLACES)), speed).mean() / speed


def trip(start, time=None, energy=None, spoil=lambda time, sensed: None, **settings):
    def count_down(now, sensed):
        left = max(0, LENGTH - sensed["place"])
        sensed.update(distance_to_go=left, climb_to_go=np.interp(LENGTH - left, PLACES, CLIMBS))
        sensed["time_to_go"] = time - now if time else 0
        sensed["energy_to_go"] = energy - sensed["energy"] if energy else 0
        spoil(now, sensed)

    run = drive(CAR, 1.15 * LENGTH / start, count_down, start=start, **settings)
    count = np.searchsorted(run["place"], LENGTH)
    return {name: values[:count] for name, values in run.items()}, count * STEP


def test_it_arrives_just_in_time_at_the_price_that_makes_that_speed_best():
    run, time = trip(32.0, time=LENGTH / 32)
    assert LENGTH / 32 - 4 < time <= LENGTH / 32 and not warned(run)
    assert run["energy"][-1] < 1.02 * energy_at(32)
    price = 32**2 * (energy_at(32.1) - energy_at(31.9)) / 0.2 / LENGTH
    assert np.median(run["time_price"][1000:]) == pytest.approx(price, rel=0.15)


def test_it_arrives_just_within_its_budget():
    run, time = trip(20.0, energy=energy_at(20))
    assert 0.92 * energy_at(20) < run["energy"][-1] <= energy_at(20)
    assert time < 1.08 * LENGTH / 20 and not warned(run)
    assert 0 < np.median(run["time_price"]) < 0.6 * 17000


def test_goals_that_are_easily_met_change_nothing():
    free, _ = trip(26.0)
    easy, _ = trip(26.0, time=3600, energy=1e8)
    np.testing.assert_allclose(easy["true_speed"], free["true_speed"], atol=0.02)
    assert set(free["time_price"]) == {17000} and np.median(easy["time_price"]) == 17000


@pytest.mark.parametrize(
    ("goals", "warning", "speed"),
    [
        ({"time": LENGTH / 40}, "arrives_late", 35),
        ({"energy": 0.7 * energy_at(10)}, "energy_short", 10),
        ({"time": LENGTH / 30, "energy": energy_at(20)}, "arrives_late", 20),
    ],
)
def test_a_goal_out_of_reach_is_said_within_half_a_minute(goals, warning, speed):
    run, _ = trip(26.0, **goals)
    assert warned(run, slice(300, 3000)) == {warning} and run["warning"][300:3000].all()
    assert np.median(run["true_speed"]) == pytest.approx(speed, abs=1.5)


def test_a_deadline_that_the_roads_limit_forbids_is_said_in_the_first_third():
    def signs(time, sensed):
        sensed["speed_limit"] = 25

    run, _ = trip(25.0, time=LENGTH / 29, spoil=signs)
    assert warned(run, slice(run["warning"].size // 3)) == {"arrives_late"}


def test_goals_that_are_no_numbers_leave_the_plan_as_it_was():
    def outage(time, sensed):
        if 100 < time < 160:
            sensed.update(distance_to_go=NAN, time_to_go=np.inf)

    run, time = trip(32.0, time=LENGTH / 32, spoil=outage)
    assert np.ptp(run["optimum_mean"][1050:1600]) < 0.05 and time <= LENGTH / 32
    assert not run["status"].any()
