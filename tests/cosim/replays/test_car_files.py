"""One drive, as different loggers and people save it, gives the controller the same inputs."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from cosim import DceeError
from cosim.replays.car.channels import VOCABULARY
from tests.cosim.replays.drives import GEARS, PETROL, drive, from_a_bus, plain, text

LOG = drive(minutes=10)
TIME, SPEED, POWER, FORCE = (LOG[name] for name in ("time", "speed", "power", "force"))
REST = {"speed [m/s]": SPEED, "power [W]": POWER, "force [N]": FORCE}


def stamps(form):
    start = datetime(2025, 1, 31, 23, 55)
    return [(start + timedelta(seconds=seconds)).strftime(form) for seconds in TIME]


def by_reading():
    signals = [("Vehicle speed", 3.6 * SPEED, "km/h"), ("HV Power", POWER / 1e3, "kW")]
    signals += [("Coolant", 0 * TIME, "℃"), ("Wheel force", FORCE, "N")]
    rows = [
        f'"{60338 + time}";"{name}";"{values[row]}";"{unit}"\n'
        for row, time in enumerate(TIME)
        for name, values, unit in signals
    ]
    return '"SECONDS";"PID";"VALUE";"UNITS"\n' + "".join(rows)


FILES = {
    "decimal commas": ("Drive 7\n\n" + text(from_a_bus(LOG), ";").replace(".", ","), GEARS),
    "signs": ({"t": TIME, "v [mph]": SPEED / 0.44704, "P_kW": -POWER / 1e3, "force": -FORCE}, {}),
    "no units": ({"time": TIME, "speed": 3.6 * SPEED, "power": POWER / 1e3, "force": FORCE}, {}),
    "row of units": (
        text({"time": TIME, "VehSpd": 3.6 * SPEED, "BattPwr": POWER / 1e3, "force": FORCE}).replace(
            "\n", "\ns,km/h,kW,N\n", 1
        ),
        {},
    ),
    "epoch": ({"Timestamp": 1.7e12 + 1e3 * TIME} | REST, {}),
    "milliseconds": ({"Timestamp(ms)": 1e3 * TIME} | REST, {}),
    "iso": ({"timestamp": stamps("%Y-%m-%dT%H:%M:%SZ")} | REST, {}),
    "slashes": ({"Date/Time": stamps("%m/%d/%Y %H:%M:%S")} | REST, {}),
    "newest first": ({key: values[::-1] for key, values in plain(LOG).items()}, {}),
    "by speed": ({key: it[np.argsort(SPEED + POWER)] for key, it in plain(LOG).items()}, {}),
    "by reading": (by_reading(), {}),
    "mapped": (
        {"a": TIME, "Tempo": 3.6 * SPEED, "c [kW]": POWER / 1e3, "d": FORCE, "speed": TIME},
        {"columns": {"time": 1, "speed": "tempo", "power": "c", "force": 4}}
        | {"units": {"speed": "km/h"}},
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_the_same_drive(play, name):
    log, options = FILES[name]
    result = play(log, encoding="utf-16", options=options, mass=1500)
    assert result["time"] == pytest.approx(TIME)
    assert result["speed"] == pytest.approx(SPEED) and result["power"] == pytest.approx(POWER)
    is_driven = (FORCE > 100) & (SPEED > 3)
    assert result["applied_force"][is_driven] == pytest.approx(FORCE[is_driven])


def test_signals_that_come_in_turn_are_joined(play):
    columns = from_a_bus(drive(step=0.25, minutes=10))
    for turn, key in enumerate(("Velocity [km/h]", "Battery Voltage [V]", "Battery Current [A]")):
        columns[key] = np.where(np.arange(2400) % 4 == turn, columns[key], np.nan)
    fitted = play(columns, options=GEARS, mass=1500).metrics["fitted"]
    assert (fitted["drag"], fitted["efficiency"]) == pytest.approx((0.36, 0.9), rel=0.06)


def test_recordings_in_one_file_follow_each_other(play):
    result = play({key: np.tile(values, 2) for key, values in plain(LOG).items()}, mass=1500)
    assert result["speed"][-600:] == pytest.approx(SPEED) and (np.diff(result["time"]) > 0).all()
    assert "line 602: The time begins anew" in str(result)


def test_a_glitch_is_no_reading(play):
    result = play(plain(LOG | {"speed": np.where(TIME == 100, 655.35, SPEED)}), mass=1500)
    assert result["speed"] == pytest.approx(SPEED, abs=0.1) and "line 102" in str(result)


def test_a_unit_that_physics_cannot_settle_is_asked_for(play):
    log = drive(PETROL, top=25)
    columns = {"time": log["time"], "speed": log["speed"] / 0.44704, "fuel": log["power"] / 8900}
    with pytest.raises(DceeError, match="could be in km/h or mph"):
        play(columns, mass=1300)


def test_two_columns_of_one_name_are_not_guessed_between(play):
    with pytest.raises(DceeError, match="--column speed="):
        play(plain(LOG) | {"Speed [m/s]": 1.1 * SPEED}, mass=1500)


@pytest.mark.parametrize(
    ("heading", "meaning"),
    [
        ("Speed (OBD)(km/h)", ("speed", "km/h")),
        ("GPS Speed (Meters/second)", ("speed", "meters/second")),
        ("Dyno_Spd[mph]", ("speed", "mph")),
        ("vehicle_speed_km_h", ("speed", "km/h")),
        ("speed_m_per_s", ("speed", "m/s")),
        ("Current speed in mph", ("speed", "mph")),
        ("V [V]", ("voltage", "v")),
        ("BMS_packCurrent", ("current", "")),
        ("HV Battery Current[A]", ("current", "a")),
        ("Pack Volts", ("voltage", "")),
        ("Torque Nm", ("torque", "nm")),
        *((other, None) for other in ("Engine speed", "Speed limit", "Heater Power [W]")),
        *((other, None) for other in ("12v Bat Volts", "Fuel Level [%]", "Trip Time(s)")),
    ],
)
def test_headings(heading, meaning):
    found = VOCABULARY.recognise(heading, None)
    assert (found and found[:2]) == meaning
