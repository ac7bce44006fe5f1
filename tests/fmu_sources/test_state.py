import ctypes
import math
import random
import struct
import zlib

import pytest

from build_scripts.catalogue import FMU_NAMES
from tests.fmu_sources.driver import CONTROLLERS, PLANTS, Driver

NOISY = {"seed": 3, "speed_noise": 0.01}
CLOCK_NUMBERS = 24  # offset of the mode; time, phase and ticks follow


def signed(body):
    return body + struct.pack("<I", zlib.crc32(body))


def overwritten(data, offset, part):
    return signed(data[:offset] + part + data[offset + len(part) : -4])


def record_of(fmu, name):
    return struct.pack("<IId", fmu.variables[name].valueReference, 1, fmu[name])


@pytest.fixture(params=PLANTS)
def plant(request):
    with Driver(request.param) as driver:
        driver.initialise(**NOISY)
        driver.drive(0, 5)
        yield driver


@pytest.mark.parametrize(
    ("name", "settings"),
    [(name, {}) for name in FMU_NAMES]
    + [(name, mode) for name in CONTROLLERS for mode in ({"estimator": 1}, {"method": 2})],
)
def test_rollback_restore_and_reset_replay_bit_for_bit(name, settings):
    with Driver(name) as fmu, Driver(name) as other:
        fresh = fmu.save()
        fmu.initialise(**{key: NOISY[key] for key in NOISY.keys() & fmu.variables}, **settings)
        beginning = fmu.drive(0, 30)
        state, data = fmu.fmu.getFMUState(), fmu.save()
        rest = fmu.drive(30, 50)

        tunables = ("speed_noise", "speed_min", "reward_noise", "knob_1_rate_max", "profit_noise")
        fmu.set(**{next(name for name in tunables if name in fmu.variables): 1.0})
        fmu.drive(80, 3)
        fmu.fmu.setFMUState(state)
        fmu.fmu.freeFMUState(state)
        assert fmu.drive(30, 50) == rest

        other.initialise(**dict.fromkeys({"seed"} & other.variables.keys(), 9), sample_time=0.2)
        other.step(1.0)
        other.restore(data)
        assert other.drive(30, 50) == rest

        fmu.fmu.reset()
        assert fmu.save() == fresh
        assert len(fresh) == len(data)
        fmu.initialise(**{key: NOISY[key] for key in NOISY.keys() & fmu.variables}, **settings)
        assert fmu.drive(0, 80) == beginning + rest


def test_a_state_keeps_the_place_within_a_period(plant):
    plant.step(0.07)
    data, speed = plant.save(), plant["speed"]
    plant.fmu.reset()
    plant.restore(data)
    plant.step(0.02)
    assert plant["speed"] == speed
    plant.step(0.01)
    assert plant["speed"] != speed


@pytest.mark.parametrize("writer", CONTROLLERS)
def test_a_state_passes_between_the_forms_of_a_model(writer):
    with Driver(writer) as fmu:
        fmu.initialise(**NOISY)
        fmu.drive(0, 30)
        data, expected = fmu.save(), fmu.drive(30, 1)[0]
    for reader in CONTROLLERS:
        with Driver(reader) as fmu:
            fmu.restore(data)
            assert fmu.save() == data
            assert fmu.drive(30, 1)[0] == pytest.approx(expected)


def test_a_truncated_or_corrupt_state_is_refused(plant):
    data, draw = plant.save(), random.Random(0)
    plant.drive(5, 1)
    damaged = [data[:size] for size in (1, 4, 19, 20, len(data) - 1)] + [data + b"\0"]
    for at in [*range(24), *draw.sample(range(len(data)), 40), len(data) - 1]:
        damaged.append(data[:at] + bytes([data[at] ^ 1 << draw.randrange(8)]) + data[at + 1 :])
    for bad in damaged:
        with plant.refusal("damaged or cut short"):
            plant.restore(bad)


def test_a_state_that_cannot_have_come_about_is_refused(plant):
    data = plant.save()
    mass, seed = (data.index(record_of(plant, name)) + 8 for name in ("mass", "seed"))
    clock = zip(range(CLOCK_NUMBERS, 56, 8), (4.0, math.nan, 0.2, -1.0), strict=True)
    for offset, number in [*clock, (mass, 0.0), (seed, 0.5)]:
        with plant.refusal("damaged"):
            plant.restore(overwritten(data, offset, struct.pack("<d", number)))


def test_another_models_state_is_refused(plant):
    with Driver("ElectricVehicle") as other, plant.refusal("belongs to another model"):
        plant.restore(other.save())


def test_another_models_state_pointer_is_refused():
    with Driver("VehiclePlant") as plant, Driver("ElectricVehicle") as other:
        state = other.fmu.getFMUState()
        with plant.refusal("belongs to another model"):
            plant.fmu.setFMUState(state)
        other.fmu.freeFMUState(state)


def test_a_later_releases_state_is_refused(plant):
    data = plant.save()
    new_variable = signed(data[:-4] + struct.pack("<IId", 9000, 1, 0.0))
    for later in (overwritten(data, 4, b"\2"), new_variable):
        with plant.refusal("later release"):
            plant.restore(later)


def test_a_variable_that_an_older_release_lacked_gets_its_default(plant):
    plant.set(rolling=123.0, drag=0.7)
    older = signed(plant.save()[:-4].replace(record_of(plant, "rolling"), b""))
    plant.restore(older)
    assert (plant["rolling"], plant["drag"]) == (200.0, 0.7)


@pytest.mark.parametrize("pointer", [None, 1])
def test_the_size_may_be_asked_with_an_invalid_state(pointer):
    with Driver("VehiclePlant") as plant:
        size = ctypes.c_size_t()
        plant.fmu.fmi2SerializedFMUstateSize(plant.fmu.component, pointer, ctypes.byref(size))
        assert size.value == len(plant.save())
