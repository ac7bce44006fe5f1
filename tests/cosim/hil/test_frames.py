"""The DBC, the bytes on the bus, and which frames are believed."""

import math
from pathlib import Path

import can
import cantools
import pytest

from cosim.fmi.package import unpack
from cosim.hil.codec import Sender, decode, identifier_of
from cosim.hil.dbc import write_dbc
from cosim.hil.layout import CAR_FRAMES, COMMAND, MEASUREMENT, REWARD, SPEED
from cosim.hil.receiver import FrameCounts, Receiver
from plant_fmu.vehicle import DECLARATION

SAMPLES = Path(__file__).parent / "samples"


def crc8_j1850(data):
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x1D * (crc >> 7)) & 0xFF
    return crc ^ 0xFF


def measurement(counter=0, speed=25.0, reward=-0.5, standby=0):
    sender = Sender(MEASUREMENT)
    sender.sent = counter
    return sender.encode({"speed": speed, "reward": reward, "standby": standby})


def wiring(path):
    return {
        (message.frame_id, message.name, message.length, signal.name, signal.start, signal.length)
        + (signal.is_signed, signal.byte_order, signal.scale, signal.offset, signal.unit)
        + (signal.minimum, signal.maximum, *message.senders, *signal.receivers, message.cycle_time)
        + (raw, str(name))
        for message in cantools.database.load_file(path, strict=True).messages
        for signal in message.signals
        for raw, name in {None: None, **(signal.choices or {})}.items()
    }


def test_a_rig_wired_from_the_first_dbc_still_fits(tmp_path):
    assert wiring(SAMPLES / "EcoCruise.dbc") <= wiring(write_dbc(tmp_path))
    text = (tmp_path / "EcoCruise.dbc").read_bytes()
    assert text.startswith(b'VERSION "1"\r\n') and b'BA_ "BusType" "CAN";' in text


def test_dbc_agrees_with_the_plants_declaration(tmp_path):
    database = cantools.database.load_file(write_dbc(tmp_path))
    for frame, name in (("Measurement", "speed"), ("Command", "force")):
        message = database.get_message_by_name(frame)
        assert message.get_signal_by_name(name).unit == DECLARATION.by_name[name].unit
        assert message.cycle_time == 1000 * DECLARATION.by_name["sample_time"].start
    assert database.decode_message("Status", bytes([0, 0, 0, 0x20, 0, 0, 0, 0]))["status"] == (
        "bad_reward"
    )


@pytest.mark.parametrize("controller", ["DceeController", "EcoController"])
def test_the_frames_agree_with_the_controllers_ports(controller):
    ports = unpack(controller).ports
    signals = [signal for frame in CAR_FRAMES for signal in frame.payload if signal.name in ports]
    assert len(signals) > 8
    assert [signal.unit for signal in signals] == [ports[signal.name].unit for signal in signals]
    (status,) = (signal for signal in signals if signal.choices)
    assert {name: code for code, name in status.choices} == ports["status"].choices


def test_bytes_are_as_documented():
    assert crc8_j1850(b"123456789") == 0x4B
    bits = 290_000 | (-500_000 % 2**27) << 20 | 1 << 47 | 3 << 48
    body = bits.to_bytes(7, "little")
    message = measurement(counter=256 + 3, standby=1)
    assert bytes(message.data) == body + bytes([crc8_j1850(b"\x00\x01" + body)])
    assert (message.arbitration_id, message.is_extended_id, message.is_fd) == (0x100, False, False)


def test_rounding_is_as_large_as_the_controller_is_told():
    values = [math.sqrt(index) for index in range(2, 3000)]
    decoded = [decode(MEASUREMENT, measurement(0, value, -value)) for value in values]
    for signal, sign in ((SPEED, 1), (REWARD, -1)):
        errors = [got[signal.name] - sign * sent for got, sent in zip(decoded, values, strict=True)]
        assert math.hypot(*errors) / math.sqrt(len(errors)) == pytest.approx(signal.noise, rel=0.05)


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 101.0, -68.0])
def test_what_does_not_fit_arrives_as_nan(value):
    values = decode(MEASUREMENT, measurement(speed=value, reward=value))
    assert math.isnan(values["speed"]) and math.isnan(values["reward"])


@pytest.mark.parametrize("end", [0, 1])
def test_the_ends_of_each_range_arrive(end):
    values = decode(MEASUREMENT, measurement(0, SPEED.limits[end], REWARD.limits[end]))
    assert [values["speed"], values["reward"]] == pytest.approx(
        [(-4, -67.108864), (100.8574, 67.108862)][end], abs=1e-9
    )


def test_every_error_of_one_or_two_bits_is_caught():
    bits = int.from_bytes(measurement().data, "little")
    for first in range(64):
        for second in range(first + 1):
            damaged = (bits ^ (1 << first | 1 << second)).to_bytes(8, "little")
            assert decode(MEASUREMENT, can.Message(data=damaged)) is None


def test_frames_that_are_short_blank_or_misaddressed_are_corrupt():
    good = measurement().data
    for data in (b"", good[:7], bytes(8), b"\xff" * 8):
        assert decode(MEASUREMENT, can.Message(data=data)) is None
    assert decode(COMMAND, can.Message(data=good)) is None


@pytest.mark.parametrize("kind", ["is_extended_id", "is_remote_frame", "is_error_frame"])
def test_other_traffic_with_the_same_number_is_not_ours(kind):
    message = measurement()
    assert identifier_of(message) == MEASUREMENT.identifier
    setattr(message, kind, True)
    assert identifier_of(message) is None


@pytest.mark.parametrize(
    ("counters", "times", "believed", "counts"),
    [
        ([254, 255, 0, 3], [0, 1, 2, 5], [254, 255, 0, 3], {"lost": 2}),
        ([7, 9, 8, 10], [0, 2, 2.1, 3], [7, 9, 10], {"lost": 1, "stale": 1}),
        ([7, 90, 8], [0, 0.5, 1], [7, 8], {"stale": 1}),
        ([7] * 30, range(30), [7], {"repeated": 29}),
        ([7, 0, 1, 2], [0, 50, 51, 52], [7, 1, 2], {"stale": 1}),
        ([7, 51, 52], [0, 300, 301], [7, 52], {"stale": 1, "lost": 300}),
        ([7, 8, 9, 10], [0, 50, 50.1, 50.2], [7], {"stale": 3}),
    ],
    ids=["wrap and gap", "swapped", "stray", "frozen sender", "restart", "outage", "backlog"],
)
def test_which_frames_are_believed(counters, times, believed, counts):
    receiver = Receiver(MEASUREMENT, period=1, timeout=5)
    frames = zip(counters, times, strict=True)
    assert [n for n, time in frames if receiver.accept(measurement(n), time)] == believed
    assert receiver.counts == FrameCounts(accepted=len(believed), **counts)


def test_a_frozen_sender_times_out():
    receiver = Receiver(MEASUREMENT, period=1, timeout=5)
    for time in range(6):
        receiver.accept(measurement(), time)
    assert not receiver.is_timed_out(5) and receiver.is_timed_out(5.1)
