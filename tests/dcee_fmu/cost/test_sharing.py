"""EcoController in a car that it shares with a person, an adaptive cruise or a slow host."""

from dataclasses import replace

import numpy as np
import pytest

from tests.dcee_fmu.cost.car import NAN, STEP, TOWING, Car, drive, spoiling, warned

TOLD = {"use_applied_force": True}


def surge(run):
    return (run["true_speed"][10:] - run["true_speed"][:-10]).max()


def behind(allowed):
    """An adaptive cruise that keeps to `allowed(time)` from 100 to 200 s."""

    def govern(time, speed, load, outputs):
        most = load + TOWING.mass * max(-2.5, (allowed(time) - speed) / 2)
        return min(outputs["force"], most) if 100 <= time < 200 else outputs["force"]

    return govern


def person(time, speed, load, _outputs):
    return load + TOWING.mass * np.clip((22 + 5 * np.sin(time / 15) - speed) / 4, -1, 1)


def watching(time, sensed):
    sensed["standby"] = 1


@pytest.mark.parametrize("settings", [{}, TOLD], ids=["untold", "told"])
@pytest.mark.parametrize(
    "allowed",
    [lambda time: 12, lambda time: 22 - 0.1 * (time - 100), lambda time: -1],
    ids=["cut_in", "closing_in", "stop"],
)
def test_an_overrule_teaches_no_false_load_and_ends_with_no_surge(allowed, settings):
    run = drive(TOWING, 300, govern=behind(allowed), **settings)
    assert run["true_speed"][1990] < 13 and surge(run) < 1.15
    assert run["drag"][-1] == pytest.approx(TOWING.drag, rel=0.25)
    assert TOWING.excess(run["true_speed"][-100::10]) < 0.01
    assert warned(run, slice(1400, 2000)) == (set() if settings else {"overruled"})
    assert not warned(run, slice(1000)) and not warned(run, slice(2100, None))


def test_a_driver_who_presses_on_teaches_no_false_load():
    def overtake(time, speed, load, outputs):
        return (
            load + TOWING.mass * min(1, (30 - speed) / 2) if 100 < time < 160 else outputs["force"]
        )

    run = drive(TOWING, 260, govern=overtake)
    assert warned(run) == {"overruled"}
    assert run["true_speed"][1600:].min() > run["optimum_mean"][999] - 1
    assert np.diff(run["true_speed"]).min() / STEP > -1.15


@pytest.mark.parametrize("settings", [{}, TOLD], ids=["untold", "told"])
def test_a_real_load_is_not_taken_for_an_overrule(settings):
    def sail(time, sensed):
        return Car(drag=1.3) if time > 100 else None

    run = drive(Car(), 200, sail, **settings)
    assert not warned(run)
    assert abs(run["true_speed"][-1] - run["optimum_mean"][-1]) < 1


def test_frequent_cut_ins_lower_the_best_speed():
    def dense(time, speed, load, outputs):
        return min(outputs["force"], load - 2 * 1700 if time % 60 > 57 else np.inf)

    free, busy = (drive(Car(), 400, govern=govern, **TOLD) for govern in (None, dense))
    assert 1 < free["optimum_mean"][-1] - busy["optimum_mean"][-1] < 5


@pytest.mark.parametrize("offset", [0, 0.7])
def test_the_cars_own_cruise_control_reaches_the_best_speed_on_request(offset):
    def cruise(time, speed, load, outputs):
        return load + TOWING.mass * (outputs["speed_request"] - offset - speed) / 4

    run = drive(TOWING, 400, govern=cruise, start=10.0, **TOLD)
    assert TOWING.excess(run["true_speed"][3000::50]) < 0.005
    assert surge(run) < 1.05 and not warned(run)


@pytest.mark.parametrize("every", [1, 10])
def test_it_learns_in_standby_only_from_an_applied_force(every):
    told = drive(TOWING, 400, watching, govern=person, every=every, **TOLD)
    assert TOWING.excess(told["optimum_mean"][-1:]) < 0.002
    load = told["rolling_load"][-1] + told["drag"][-1] * 22**2
    assert load == pytest.approx(TOWING.load(22, -0.001), rel=0.05)
    assert told["efficiency"][-1] == pytest.approx(1 / 1.1, abs=0.02)
    assert not told["force"].any() and not warned(told)
    assert np.ptp(drive(TOWING, 40, watching, govern=person)["drag"]) == 0


def test_stops_gaps_and_unlogged_friction_brakes_spoil_nothing():
    def town(time, speed, load, outputs):
        return -5000 if time % 100 > 80 else person(time, speed, load, outputs)

    def log(time, sensed):
        sensed.update(standby=1, applied_force=max(-500, sensed["applied_force"]))
        sensed["power"] = max(sensed["power"], TOWING.power(-500, sensed["speed"]))
        if time % 100 > 81 and sensed["speed"] < 0.1:
            sensed.update(speed=0, applied_force=0, power=900)
        if 250 < time < 258:
            sensed.update(speed=NAN, power=NAN, applied_force=NAN)

    run = drive(TOWING, 580, log, govern=town, **TOLD)
    assert run["true_speed"].min() == 0
    assert run["drag"][-1] == pytest.approx(TOWING.drag, rel=0.2)
    assert TOWING.excess(run["optimum_mean"][-1:]) < 0.004
    assert np.mean(run["warning"] > 0) < 0.02


def test_it_takes_over_from_the_force_that_acts():
    def until_60(time, sensed):
        sensed["standby"] = time < 60

    def hand_over(time, speed, load, outputs):
        return outputs["force"] if time >= 60 else person(time, speed, load, outputs)

    run = drive(TOWING, 70, until_60, govern=hand_over, **TOLD)
    assert abs(run["force"][600] - run["applied_force"][599]) < 1.5 * TOWING.mass * STEP
    assert abs(run["force"][600]) > 2 * TOWING.mass * STEP


@pytest.mark.parametrize("value", [0, NAN, 1e9])
def test_without_the_promised_force_it_warns_and_drives_on(value):
    run = drive(TOWING, 300, spoiling("applied_force", lambda *_: value, 0), **TOLD)
    assert warned(run, slice(100, None)) == {"missing_applied_input"}
    assert TOWING.excess(run["true_speed"][-1:]) < 0.005


@pytest.mark.parametrize("settings", [{}, TOLD], ids=["untold", "told"])
@pytest.mark.parametrize("every", [5, 20, 80])
def test_a_slow_host_is_stable_and_one_too_slow_is_named(every, settings):
    run = drive(TOWING, 600, every=every, **settings)
    late_hills = 2 * 9.81 * 0.036 * 1.5 * every * STEP  # what the grade does before it is answered
    assert np.abs(run["force"]).max() < 2200 and np.ptp(run["true_speed"][3000:]) < 1 + late_hills
    assert warned(run, slice(500, None)) == ({"step_too_long"} if every > 40 else set())
    assert every > 40 or TOWING.excess(run["true_speed"][3000::50]) < 0.005


def test_a_speed_that_comes_once_a_second_is_one_measurement():
    held = {}

    def satellite(time, sensed):
        sensed.update(speed=held.setdefault(int(time + 0.01), sensed["speed"]), standby=1)

    run = drive(replace(TOWING, speed_noise=0.1), 400, satellite, govern=person, **TOLD)
    assert TOWING.excess(run["optimum_mean"][-1:]) < 0.004 and not warned(run)
