"""Ports that a car's frames lack: knobs, other tools' names, and a car's further wires."""

import math
import struct
from pathlib import Path

import can
import cantools
import numpy as np
import pytest
from fmpy.util import read_csv
from numpy.testing import assert_allclose, assert_array_equal

from cosim.fmi.package import unpack
from cosim.hil.codec import Sender, decode
from cosim.hil.experiment import Experiment
from cosim.hil.faults import Faults
from cosim.hil.layout import SAMPLE
from cosim.hil.nodes import harness
from cosim.hil.port_frames import port_frames
from cosim.hil.report import databases
from cosim.loop.plan import make_plan
from cosim.scenarios.reader import load_scenario
from tests.cosim.hil.test_frames import crc8_j1850

KNOBS, TRIP = load_scenario("knobs"), load_scenario("trip")
IN_REWARD, OUT_KNOB_1 = 0x080, 0x200


def told(run, name):
    return np.array([values[name] for values in run.told if name in values])


def silencing(is_lost, start, end):
    def tamper(message, now):
        return [] if is_lost(message.arbitration_id) and start < now < end else [(now, message)]

    return tamper


def database_of(scenario, **options):
    text = databases(Experiment(make_plan(scenario), **options))["ports.dbc"].decode("cp1252")
    return cantools.database.load_string(text, "dbc", strict=True)


def test_the_optimiser_finds_both_knobs_over_a_bad_bus(rig):
    result = rig(500, scenario=KNOBS, faults=Faults(loss=0.05, delay=2)).result
    for knob in ("knob_1", "knob_2"):
        assert result[knob][-100:].mean() == pytest.approx(result[f"{knob}_optimum"][-1], abs=4)


def test_each_sample_arrives_and_each_output_comes_back(rig):
    run = rig(30, scenario=KNOBS)
    assert_array_equal(told(run, "reward"), np.float32(run.result["reward"][:-1]))
    assert run.report.summary["loop_delay"]["max"] == 1 and run.events == []
    outputs = [key for key in run.controller.columns if key.startswith("controller.")]
    assert len(outputs) == len(unpack("DceeOptimizer").with_causality("output"))
    for key in outputs:
        assert_array_equal(run.plant.columns[key][1:], np.float32(run.controller.columns[key]))
    assert np.ptp(run.result["knob_1"]) > 1


def test_a_lost_input_is_nan_and_never_that_of_another_sample(rig):
    def lose(message, now):  # the sample at 5 s loses its start, and that at 6 s its reward
        is_lost = (message.arbitration_id, round(now)) in ((SAMPLE.identifier, 5), (IN_REWARD, 6))
        return [] if is_lost else [(now, message)]

    rewards = told(rig(9, scenario=KNOBS, tamper=lose), "reward")
    assert np.flatnonzero(np.isnan(rewards)).tolist() == [5, 6] and len(rewards) == 9


def test_a_controller_that_knows_a_repeat_gets_the_whole_last_sample_for_a_lost_input(
    rig, monkeypatch
):
    monkeypatch.setattr(harness, "FORCE", "none")  # as in a user's problem, which is no car
    run = rig(3, tamper=silencing(lambda identifier: identifier == 0x081, 0.95, 9))
    assert run.fed[8] != run.fed[9] and set(run.fed[9:15]) == {run.fed[9]}
    speeds, rewards = np.transpose(run.fed[15:])
    assert np.isnan(rewards).all() and np.diff(speeds).all()


@pytest.mark.parametrize("is_lost", [lambda n: n > SAMPLE.identifier, lambda n: n == OUT_KNOB_1])
def test_a_knob_that_is_not_heard_stays_where_it_is(rig, is_lost):
    run = rig(50, scenario=KNOBS, tamper=silencing(is_lost, 20, 40))
    knob = run.result["knob_1"]
    assert set(knob[20:41]) == {knob[20]} and knob[20] > 0 and knob[-1] != knob[20]
    assert told(run, "standby")[30] == run.plant.timeouts == is_lost(SAMPLE.identifier + 1)


def test_any_other_command_lets_go(rig, other_fmu):
    wires = {"controller.F": "plant.speed*10", "plant.force": "controller.v*100"}
    tamper = silencing(lambda identifier: identifier > SAMPLE.identifier, 1, 9)
    run = rig(3, controller=other_fmu("Controller"), connections=wires, tamper=tamper)
    assert_allclose(told(run, "F"), 10 * run.result["speed"][:-1], rtol=1e-7)
    assert run.result["v"][5:14].all() and not run.result["v"][17:].any()


@pytest.mark.parametrize("name", ["DceeController", "EcoController", "DceeOptimizer"])
def test_a_rig_with_the_dbc_reaches_every_input_and_reads_every_output(name):
    scenario = load_scenario("default").changed(controller=name, plant="DceeController")
    experiment = Experiment(make_plan(scenario), roles=("controller",))
    database = database_of(scenario, roles=("controller",))
    ports = unpack(name).with_causality

    def sealed(name, values):
        message = database.get_message_by_name(name)
        body = message.encode({**values, "counter": 0, "checksum": 0})[:7]
        checksum = crc8_j1850(message.frame_id.to_bytes(2, "little") + body)
        data = body + bytes([checksum])
        return can.Message(arbitration_id=message.frame_id, is_extended_id=False, data=data)

    inputs = ports("input").values()
    sent = {port.name: 1 + n / 8 if port.is_real else 1 for n, port in enumerate(inputs)}
    with experiment.node("controller", print) as node:
        for port in sent.keys() - {"standby"}:
            assert node.receive(sealed(f"In_{port}", {port: sent[port]}), 0.0) == []
        read = {}
        for frame in node.receive(sealed("Sample", {"standby": 1}), 0.0):
            read |= database.decode_message(frame.arbitration_id, frame.data, False)
        assert {port: node._fmu.get(port) for port in sent} == sent
        for port in ports("output"):
            assert read[port] == pytest.approx(float(node._fmu.get(port)), rel=1e-7)


def test_bytes_are_as_documented():
    frame = port_frames(unpack("DceeOptimizer"))["controller.reward"]
    body = struct.pack("<f3x", 0.8)
    message = Sender(frame).encode({"reward": 0.8})
    assert message.arbitration_id == IN_REWARD
    assert bytes(message.data) == body + bytes([crc8_j1850(b"\x80\x00" + body)])
    for value in (math.nan, -math.inf, 1e39):
        assert math.isnan(decode(frame, Sender(frame).encode({"reward": value}))["reward"])


def test_any_name_and_text_give_a_dbc_that_loads(other_fmu):
    names = ["counter", "a.b", "a b", "2nd", 'Ł";\\', "x" * 40 + "1", "x" * 40 + "2"]
    variables = {name: (10 + n, "output", "Real") for n, name in enumerate(names)}
    fmu = other_fmu(variables=variables, attributes={"a.b": "unit='in\"'"})
    database = database_of(KNOBS.changed(controller=fmu), roles=("controller",))
    outputs = [message for message in database.messages if message.frame_id >= OUT_KNOB_1]
    assert len({message.signals[0].name for message in outputs} - {"counter"}) == len(names)


def test_the_command_writes_a_dbc_that_reads_its_log(hil):
    assert hil("knobs", "--stop-time", "5")[0] == 0
    out = Path("out/hil")
    database = cantools.database.load_file(out / "ports.dbc")
    log = [
        database.decode_message(f.arbitration_id, f.data) for f in can.LogReader(out / "bus.asc")
    ]
    knob = [values["knob_2"] for values in log if "knob_2" in values]
    assert_allclose(knob, read_csv(out / "results.csv")["knob_2"][1:])
    assert hil("--stop-time", "0.2")[0] == 0 and not (out / "ports.dbc").exists()


def test_a_lone_plant_may_be_told_which_controller_it_meets(hil):
    bus = "--interface", "virtual", "--channel", "alone"
    code, said = hil("plant", "knobs", *bus, "--controller", "DceeOptimizer", "--stop-time", "9")
    assert code == 0 and "6.0 s: timeout" in said


def test_an_input_that_never_comes_is_named(rig):
    run = rig(3, scenario=KNOBS, tamper=silencing(lambda n: n == IN_REWARD, -1, 9))
    assert np.isnan(told(run, "reward")).all()
    assert any("The plant sent no In_reward" in line for line in run.report.lines())
