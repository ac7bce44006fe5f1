"""`dcee hil` as users type it. No test opens a bus other than the virtual one."""

import json
import logging
import signal
import sys
import threading
import time
from pathlib import Path

import can
import cantools
import numpy as np
import pytest
from fmpy.util import read_csv
from numpy.testing import assert_allclose

from cosim.fmi.fmu import Fmu
from cosim.hil.clock import WallClock
from cosim.hil.dbc import message_of
from cosim.hil.links import ThreadedLink
from cosim.hil.recording import Recording
from fmu_sources.errors import DceeError

SAMPLES = Path(__file__).parent / "samples"
LONE_PLANT = ["plant", "--interface", "virtual", "--channel", "alone"]


def keys(tree, path=()):
    if not isinstance(tree, dict):
        return {path}
    return {path}.union(*(keys(branch, (*path, key)) for key, branch in tree.items()))


def test_desk_run_writes_files_that_other_tools_open(hil):
    code, said = hil("--stop-time", "5", "--corruption", "0.1")
    out = Path("out/hil")
    assert code == 0 and "soft real time" in said
    assert {path.name for path in out.iterdir()} == {
        "results.csv", "metrics.json", "timing.csv", "hil.json", "hil.png", "bus.asc",
        "EcoCruise.dbc", ".dcee-files.json",
    }  # fmt: skip
    results, timing = read_csv(out / "results.csv"), read_csv(out / "timing.csv")
    assert len(results) == len(timing) == 51
    assert (timing["plant_step_time"][1:] > 0).all()
    assert json.loads((out / "metrics.json").read_text())["regret"] == results["regret"][-1]

    summary = json.loads((out / "hil.json").read_text())
    assert keys(json.loads((SAMPLES / "hil.json").read_text())) <= keys(summary)
    assert {*read_csv(SAMPLES / "timing.csv").dtype.names} <= {*timing.dtype.names}

    database = cantools.database.load_file(out / "EcoCruise.dbc")
    log = [frame for frame in can.LogReader(out / "bus.asc") if frame.arbitration_id == 0x100]
    assert_allclose([frame.timestamp for frame in log], results["time"][:-1], atol=1e-4)
    speeds = [database.decode_message(0x100, frame.data)["speed"] for frame in log]
    damaged = np.count_nonzero(abs(speeds - results["speed"][:-1]) > 0.51e-4)
    assert 0 < damaged <= summary["nodes"]["controller"]["frames"]["corrupt"] < 15


@pytest.mark.parametrize("role", ["plant", "controller"])
def test_a_node_that_is_alone_says_so_and_gives_no_force(hil, role):
    code, said = hil(role, *LONE_PLANT[1:], "--stop-time", "3")
    assert code == 0
    assert f"timeout, the {role} hears no" in said and "never heard" in said
    assert not read_csv(f"out/hil-{role}/results.csv")["force"].any()


def test_the_run_is_never_ahead_of_the_wall_clock(hil, monkeypatch):
    times, step = [], Fmu.step
    monkeypatch.setattr(Fmu, "step", lambda *a: (times.append(time.perf_counter()), step(*a)))
    started = time.perf_counter()
    assert hil(*LONE_PLANT, "--stop-time", "1", "--speed-up", "1")[0] == 0
    assert len(times) == 10
    assert (np.array(times) - started >= 0.1 * np.arange(1, 11)).all()


def test_the_database_is_built_before_the_clock_starts(hil, monkeypatch):
    built, start, close = [], WallClock.start, Recording.close
    message_of.cache_clear()
    monkeypatch.setattr(
        WallClock, "start", lambda clock: (built.append(message_of.cache_info()), start(clock))
    )
    monkeypatch.setattr(
        Recording, "close", lambda it: (built.append(message_of.cache_info()), close(it))
    )
    assert hil("--stop-time", "0.2")[0] == 0 and built[0].misses == built[1].misses > 0


def fail():
    raise DceeError("The FMU gave up.")


@pytest.mark.parametrize(
    ("event", "expected"), [(lambda: signal.raise_signal(signal.SIGINT), 130), (fail, 1)]
)
def test_ctrl_c_or_a_failed_step_keeps_the_results_so_far(hil, monkeypatch, event, expected):
    step = Fmu.step
    monkeypatch.setattr(Fmu, "step", lambda *call: event() if call[1] > 1.95 else step(*call))
    assert hil()[0] == expected
    assert read_csv("out/hil/results.csv")["time"][-1] == 2
    assert len(list(can.LogReader("out/hil/bus.asc"))) > 60
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["plant"], "Name the plant's bus"),
        (["controller", "--interface", "virtual"], "Name the controller's bus"),
        (["--channel", "0"], "for a single node"),
        (["plant", "--interface", "virtal", "--channel", "0"], "Did you mean 'virtual'?"),
        ([*LONE_PLANT, "--bitrate", "500"], "in bit/s"),
        ([*LONE_PLANT, "--set", "controller.mass=900"], "give it to `dcee hil controller`"),
        ([*LONE_PLANT, "--controller", "DceeController3"], "give it to `dcee hil controller`"),
        (["--loss", "5"], "0.05 for 5 percent"),
        (["--loss", "0.6", "--corruption", "0.6"], "more than 1"),
        (["--delay", "nan"], "from 0 to 100"),
        (["--speed-up", "0"], "from 0.01"),
        (["--stop-time", "-1"], "stop_time is -1"),
        (["--timeout", "0.1"], "between 0.2 and 10"),
        (["--timeout", "nan"], "between 0.2 and 10"),
        (["--set", "controller.standby=true"], "comes from the bus"),
        (["--set", "plant.sample_time=0.05", "--set", "controller.sample_time=0.1"], "share one"),
        (["plnt", *LONE_PLANT[1:]], "Did you mean 'plant'?"),
        (["plant", "controller"], "Name one node"),
        (["hils"], "Did you mean 'hills'?"),
        (["--plant", "DceeController"], "speed, reward and force"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(hil, words, message):
    code, said = hil(*words)
    assert code != 0 and message in said
    assert not Path("out").exists()


def test_a_missing_extra_is_named(hil, monkeypatch):
    monkeypatch.setitem(sys.modules, "cantools", None)
    code, said = hil()
    assert code == 1 and "needs cantools" in said and 'pip install ".[hil]"' in said


def test_a_missing_driver_is_named(hil, monkeypatch):
    def no_driver(*_, **__):
        logging.getLogger("can.kvaser").warning("Kvaser canlib is unavailable.")
        raise NameError("canOpenChannel")

    monkeypatch.setattr(can, "Bus", no_driver)
    code, said = hil("plant", "--interface", "kvaser", "--channel", "0")
    assert code == 1 and "canlib is unavailable" in said and "Kvaser's driver" in said


def test_frames_from_before_the_start_are_dropped():
    clock = WallClock(1)
    with can.Bus("early", "virtual", ignore_config=True) as other:
        bus = can.Bus("early", "virtual", ignore_config=True)
        for _ in range(20):
            other.send(can.Message(arbitration_id=1))
        link = ThreadedLink(bus, clock)
        while not bus.queue.empty():
            time.sleep(0.01)
        clock.start()
        other.send(can.Message(arbitration_id=2))
        arrived = []
        while 2 not in arrived:
            assert clock.now() < 60
            arrived += [message.arbitration_id for _, message in link.arrivals(0)]
        link.close()
    assert len(arrived) <= 2  # the last early frame may have been in the reader's hand


def test_a_driver_that_fails_or_hangs_never_stops_the_node():
    release, is_shut = threading.Event(), threading.Event()

    class Driver:
        replies = [can.Message(arbitration_id=7), ValueError("garbled")]
        shutdown = is_shut.set

        def recv(self, timeout):
            reply = self.replies.pop() if self.replies else time.sleep(timeout)
            if isinstance(reply, Exception):
                raise reply
            return reply

        def send(self, message, timeout):
            release.wait()

    clock = WallClock(1)
    clock.start()
    link = ThreadedLink(Driver(), clock)
    assert clock.alarm.wait(60)
    for _ in range(100):
        link.send(can.Message())
    assert [message.arbitration_id for _, message in link.arrivals(0)] == [7]
    garbled, slow = link.errors
    assert "garbled" in garbled and "more slowly" in slow and link.errors[slow] > 90
    release.set()
    link.close()
    assert is_shut.wait(60)
