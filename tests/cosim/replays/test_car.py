"""What is learnt of cars whose physics is known."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from cosim import DceeError
from cosim.cli import main
from tests.cosim.replays.drives import (
    ELECTRIC,
    GEARS,
    LORRY,
    PETROL,
    drive,
    from_a_bus,
    plain,
    text,
)

LOG = drive()


def assert_is(found, car, time_value=17000, share=0.05):
    assert found["rolling"] + found["drag"] * 625 == pytest.approx(car.load(25), rel=share)
    assert found["efficiency"] == pytest.approx(car.efficiency, rel=share)
    assert found["best_speed"] == pytest.approx(car.best_speed(time_value), rel=share)


def without(columns, *words):
    return {key: values for key, values in columns.items() if not any(w in key for w in words)}


def test_the_command_learns_an_electric_car_from_its_bus(tmp_path, capsys):
    log, out = tmp_path / "i.csv", tmp_path / "out"
    log.write_text(text(from_a_bus(drive(step=0.1)), ";"), "latin-1")
    gears = ["--gear-ratio", "9", "--wheel-radius", "0.3"]
    assert (
        main(["replay", str(log), "--set", "controller.mass=1350", *gears, "--out", str(out)]) == 0
    )
    printed, metrics = capsys.readouterr().out, json.loads((out / "metrics.json").read_bytes())
    assert_is(metrics["fitted"], ELECTRIC, share=0.02)
    assert_is(metrics["learnt"], ELECTRIC, share=0.1)
    assert metrics["fitted"]["mass"] == pytest.approx(ELECTRIC.mass, rel=0.02)
    assert metrics["warning_share"] < 0.1
    assert "with its sign turned" in printed and "friction brakes" in printed
    assert re.search(rf"best speed +{3.6 * metrics['learnt']['best_speed']:.0f} ", printed)
    results = np.genfromtxt(out / "results.csv", delimiter=",", names=True)
    assert np.median(results["drag"][6000:]) == pytest.approx(ELECTRIC.drag, rel=0.25)
    assert results["power"] == pytest.approx(drive(step=0.1)["power"])
    assert (out / "replay.png").stat().st_size > 20_000
    released = json.loads(Path(__file__).with_name("metrics_1.json").read_bytes())
    assert (
        released.keys() <= metrics.keys() and released["learnt"].keys() <= metrics["learnt"].keys()
    )

    assert main(["replay", str(out / "results.csv"), "--out", str(out)]) == 1
    assert "is an input" in capsys.readouterr().err


def test_the_friction_brakes_are_found_and_nothing_else(play):
    result = play(plain(LOG), mass=1500)
    needed = 1500 * (np.gradient(LOG["speed"]) + 9.81 * LOG["grade"]) + ELECTRIC.load(LOG["speed"])
    is_hidden, friction = np.isnan(result["applied_force"]), LOG["force"] - needed
    assert is_hidden[(friction > 800) & (LOG["speed"] > 3)].all() and is_hidden.sum() > 20
    assert not is_hidden[(LOG["force"] > 100) & (LOG["speed"] > 3)].any()


def test_the_saving_is_that_of_the_true_car(play):
    metrics = play(plain(LOG), mass=1500, time_value=8000).metrics
    best, speed = metrics["learnt"]["best_speed"], LOG["speed"]
    assert metrics["as_driven"]["energy"] == pytest.approx(LOG["power"].sum())
    for key, least in (("capped", best), ("held", 0.7 * best)):
        fast = speed[speed > least]
        saving = fast @ (ELECTRIC.cost(fast, 8000) - ELECTRIC.cost(best, 8000))
        assert metrics["as_driven"]["cost"] - metrics[key]["cost"] == pytest.approx(
            saving, rel=0.15
        )
    assert metrics["capped"]["time"] > metrics["as_driven"]["time"] + 30


def test_with_no_force_the_accelerations_give_the_efficiency(play):
    result = play(without(from_a_bus(LOG), "Torque"), options=GEARS, mass=1500)
    assert_is(result.metrics["fitted"], ELECTRIC)
    assert_is(result.metrics["learnt"], ELECTRIC, share=0.12)
    assert "no torque was found" in str(result) and "in proportion to the mass" in str(result)


@pytest.mark.parametrize(
    ("car", "heading", "joules", "fuel", "time_value"),
    [
        (PETROL, "Fuel flow rate/hour(l/hr)", 32.035e6 / 3600, None, 45e3),
        (PETROL, "Eng_FuelFlow_gps", 43e3, None, 45e3),
        (PETROL, "MAF[g/sec]", 43e3 / 14.7, None, 45e3),
        (PETROL, "power [kW]", 1e3, None, 45e3),
        (LORRY, "EngFuelRate [L/h]", 35.738e6 / 3600, "diesel", 200e3),
    ],
)
def test_fuel(play, car, heading, joules, fuel, time_value):
    log = drive(car, top=32 if car is PETROL else 25)
    columns = without(plain(log), "power", "force") | {heading: log["power"] / joules}
    columns |= {"Battery voltage [V]": 14 + 0 * log["time"], "Battery current [A]": log["time"] % 9}
    result = play(columns, options={"fuel": fuel}, mass=car.mass, time_value=time_value)
    assert result["power"] == pytest.approx(log["power"])
    assert_is(result.metrics["fitted"], car, time_value)
    assert_is(result.metrics["learnt"], car, time_value, share=0.15)


def test_a_mass_that_is_not_told_comes_from_the_force(play):
    result = play(plain(drive(LORRY, top=25)))
    assert result.metrics["settings"]["mass"] == pytest.approx(LORRY.mass, rel=0.03)


@pytest.mark.parametrize("step", [0.05, 2.0])
def test_other_rates(play, step):
    result = play(plain(drive(step=step, minutes=10 if step < 1 else 30)), mass=1500)
    assert_is(result.metrics["fitted"], ELECTRIC)
    assert np.diff(result["time"]) == pytest.approx(0.1 if step < 1 else 1.0)


def test_gaps_and_a_logger_that_hangs_teach_nothing(play):
    log = {name: values.copy() for name, values in LOG.items()}
    log["time"][700:] += 86400
    log["elevation"][700:] += 300
    log["power"][100:130] = np.nan
    for name in ("speed", "power", "force"):
        log[name][400:460] = log[name][400]
    result = play(plain(log), mass=1500)
    assert_is(result.metrics["fitted"], ELECTRIC, share=0.03)
    assert_is(result.metrics["learnt"], ELECTRIC, share=0.12)
    assert result["time"][-1] == log["time"][-1] and len(result["time"]) < 1250
    assert np.isnan(result["speed"][[*range(100, 130), *range(401, 460), 705]]).all()
    assert np.abs(result["grade"]).max() < 0.02
    assert "gap of 86401 s" in str(result) and "logger hangs" in str(result)


def test_a_grade_of_the_wrong_sign_is_left_out(play):
    result = play(without(plain(LOG), "elevation") | {"grade [%]": -100 * LOG["grade"]}, mass=1500)
    assert not result["grade"].any() and "Check its unit and its sign" in str(result)


def changed(**columns):
    return plain(LOG | columns)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (without(plain(LOG), "power") | {"P_el_HV2 [kW]": LOG["power"]}, 'power="P_el_HV2 .kW."'),
        (changed(power=0 * LOG["power"]), "'power .W.' never changes"),
        (changed(speed=0 * LOG["speed"]), "no speed.*never changes"),
        (changed(speed=LOG["speed"] / 20), "driven at over 3 m/s for less than"),
        ({key: values[:40] for key, values in plain(LOG).items()}, "less than the 30 s"),
        ({key: values[::15] for key, values in plain(LOG).items()}, "comes every 15 s"),
        (changed(power=np.random.default_rng(0).permutation(LOG["power"])), "does not rise and"),
        (changed(force=LOG["force"] / 9), "Check the force"),
        (changed(time=LOG["time"] % 20), "Sort the rows"),
        (changed(time=45720.4 + LOG["time"] / 86400), "--unit time=days"),
        (changed(time=0 * LOG["time"]), "never advances"),
        (plain(LOG) | {"fuel rate [l/h]": LOG["power"] / 9e3}, "one source of energy"),
        ("time,speed,power\n", "fewer than two rows"),
        ("<gpx></gpx>", "holds a road"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_log_that_cannot_teach_says_why(play, log, message):
    with pytest.raises(DceeError, match=message):
        play(log, mass=1500)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"controller": "DceeController"}, "learns only from its own commands.*EcoController"),
        ({"masse": 1}, "Did you mean 'controller.mass'"),
        ({"standby": False}, "true in every replay"),
        ({"grade": 0.1}, "comes from the log"),
        ({"mass": 15_000}, "give a mass of 1[45].. kg"),
        ({"options": {"gear_ratio": 9}}, "Give both"),
        ({"options": GEARS | {"wheel_radius": 35}}, "give metres"),
        ({"options": {"fuel": "coal"}}, "no fuel 'coal'"),
        ({"options": {"columns": {"sped": 2}}}, "Did you mean 'speed'"),
        ({"options": {"columns": {"v_x": "speed"}}}, 'write --column speed="v_x"'),
        ({"options": {"columns": {"speed": 9}}}, "no column 9"),
        ({"options": {"units": {"speed": "kg"}}}, "use one of m/s, km/h"),
    ],
)
def test_wrong_arguments(play, arguments, message):
    with pytest.raises(DceeError, match=message):
        play(plain(LOG), **arguments)


def test_a_drive_that_is_faster_with_the_wind_gives_no_negative_drag(play):
    log = drive()
    log["speed"] = np.round(22 + 1.5 * np.sin(log["time"] / 60), 2)
    air = log["speed"] - 2 * (log["speed"] - 22)
    log["force"] = ELECTRIC.load(air) + 1500 * np.gradient(log["speed"])
    log["power"] = 800 + log["force"] * log["speed"] / 0.9
    result = play(without(plain(log), "elevation"), mass=1500)
    fitted = result.metrics["fitted"]
    assert fitted["drag"] > 0.3 and "tells air drag poorly" in str(result)
    assert fitted["rolling"] + fitted["drag"] * 22**2 == pytest.approx(ELECTRIC.load(22), rel=0.1)
