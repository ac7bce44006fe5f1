"""`Optimizer`, as a user's own loop steps it."""

import copy
import json
import logging
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from dcee_fmu import DceeError, Optimizer
from dcee_fmu.stepping import history
from tests.dcee_fmu.twins import replay
from tests.fmu_sources.record_release import RELEASES, step_optimizer

CHILLER = {"water": (18, 32), "fan": (30, 100)}
TIMES = {"sample_time": 10, "response_time": 70}


def power(water, fan):
    return 400 + 0.8 * (water - 24) ** 2 + 0.03 * (fan - 60) ** 2


def drive(optimizer, steps):
    """Returns each step's knobs."""
    noise = np.random.default_rng(0).normal(0, 0.05, steps)
    return [optimizer.step(power(**optimizer.knobs) + error) for error in noise]


@pytest.fixture(scope="module")
def settled():
    optimizer = Optimizer(CHILLER, **TIMES, minimise=True, start={"fan": 90})
    assert optimizer.knobs == {"water": 25, "fan": 90}
    drive(optimizer, 400)
    return optimizer


@pytest.fixture
def fresh():
    return Optimizer({"fan": (30, 100)}, **TIMES)


def test_it_finds_the_least_power_and_says_so(settled):
    for name, best in {"water": 24, "fan": 60}.items():
        mean, std = settled.estimate[name]
        assert abs(mean - best) < 2 * std < 0.1 * np.ptp(CHILLER[name])
    assert settled.warning == ""
    assert str(settled).startswith("After 400 steps, the best is water = 2")
    assert [axes.get_ylabel() for axes in settled.plot().axes] == ["water", "fan", "reward"]
    assert settled.history["time"][-1] == 3990


def test_it_turns_the_knobs_as_the_fmu_does(settled):
    told = {**TIMES, "minimise": True, "knob_1_start": 25, "knob_2_start": 90}
    for number, (least, most) in enumerate(CHILLER.values(), 1):
        told |= {f"knob_{number}_min": least, f"knob_{number}_max": most}
    run = settled.history
    knobs = replay("DceeOptimizer", {"reward": run["reward"][:60]}, told, ["knob_1", "knob_2"])
    np.testing.assert_allclose(knobs.T, [run["water"][:60], run["fan"][:60]], rtol=1e-6)


def test_a_saved_or_copied_one_goes_on_alike_and_on_its_own(settled, tmp_path):
    path = tmp_path / "new folder" / "é.json"
    first = copy.deepcopy(settled)
    first.save(path)
    first.save(str(path))
    others = Optimizer.load(path), pickle.loads(pickle.dumps(first))
    expected = drive(first, 30)
    for other in others:
        assert drive(other, 30) == expected and str(other) == str(first)
        np.testing.assert_equal(dict(other.history), dict(first.history))
    assert len(settled.history["time"]) == 400 and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/saved_optimizer.json")), ids=str)
def test_what_a_release_saved_opens_and_runs_on(path):
    optimizer = Optimizer.load(path)
    assert optimizer.knobs["fan"] == optimizer.history["fan"][119]
    fans = [step_optimizer(optimizer, step)["fan"] for step in range(120, 160)]
    assert fans == pytest.approx([50] * 40, abs=3) and max(abs(np.diff(fans))) <= 1 + 1e-9
    assert optimizer.history["load"].tolist() == [200 + step % 40 for step in range(160)]


def test_conditions_and_constraints_go_by_name():
    optimizer = Optimizer(
        {"fan": (30, 100)}, sample_time=10, response_time=20, minimise=True, start={"fan": 80},
        conditions={"load": (100, 300)}, constraints={"sound": (-math.inf, 65)},
    )  # fmt: skip
    with pytest.raises(DceeError, match=r"step needs sound: call step\(reward, sound="):
        optimizer.step(1, load=200)
    with pytest.raises(DceeError, match="Did you mean 'load'"):
        optimizer.step(1, laod=200, sound=60)
    fans = [step_optimizer(optimizer, step)["fan"] for step in range(200)]
    assert min(fans[100:]) > 47 and max(fans[100:]) < 50.5
    for _ in range(20):
        optimizer.step(203 + 0.01 * optimizer.knobs["fan"], load=200, sound=None)
    assert "sound" in optimizer.warning
    panels = {axes.get_ylabel(): axes for axes in optimizer.plot().axes}
    assert list(panels) == ["fan", "sound", "load", "reward"]
    assert list(panels["sound"].lines[-1].get_ydata()) == [65, 65]


def test_a_step_that_is_interrupted_leaves_no_trace(settled, monkeypatch):
    calm, hit = copy.deepcopy(settled), copy.deepcopy(settled)
    sample = hit._controller.sample

    def interrupted():
        sample()
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(hit._controller, "sample", interrupted)
        hit.step(410)
    assert drive(hit, 10) == drive(calm, 10)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "[1]", "damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "later release"),
        (lambda text: text.replace("100.0", "120.0"), "may have been edited"),
        (lambda text: text.replace('"state": "RENF', '"state": "RENG'), "damaged"),
    ],
)
def test_a_spoilt_file_is_refused(fresh, tmp_path, spoil, message):
    path = tmp_path / "saved.json"
    fresh.save(path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(DceeError, match=message):
        Optimizer.load(path)


def test_a_file_that_an_editor_saved_again_opens(fresh, tmp_path):
    fresh.save(path := tmp_path / "saved.json")
    path.write_text(json.dumps(json.loads(path.read_text()), indent=4), "utf-16", newline="\r\n")
    assert Optimizer.load(path).knobs == {"fan": 65}
    fresh.save(path)


def test_saving_spares_other_files(fresh, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    for path, message in (notes, "is kept"), (tmp_path, "is a folder"), (None, "give its path"):
        with pytest.raises(DceeError, match=message):
            fresh.save(path)
    assert notes.read_text() == "mine"
    with pytest.raises(DceeError, match="Cannot read"):
        Optimizer.load(tmp_path / "absent.json")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"knobs": {}}, "There is no knob"),
        ({"knobs": [(0, 1)]}, "as a dict by name"),
        ({"knobs": {"fan": (100, 30)}}, "lower one first"),
        ({"knobs": {"fan": 30}}, "as a pair"),
        ({"knobs": {"fan speed": (0, 1)}}, "not a valid name"),
        ({"knobs": {"reward": (0, 1)}}, "reward"),
        ({"knobs": {f"k{n}": (0, 1) for n in range(9)}}, "the limit is 8"),
        ({"response_time": 0}, "response_time is 0"),
        ({"sample_time": "10"}, "sample_time is '10'"),
        ({"minimise": "yes"}, "True or False"),
        ({"start": {"fna": 50}}, "Did you mean 'fan'"),
        ({"start": {"fan": 500}}, "within its limits"),
        ({"conditions": {"load": None}}, "limits of load as a pair"),
        ({"conditions": {"fan": (0, 1)}}, "'fan'"),
        ({"constraints": {"oil": 90}}, "None for no limit"),
        ({"constraints": {"oil": (None, math.inf)}}, "oil has no limit"),
        ({"constraints": {"oil": (math.nan, 90)}}, "A limit of oil"),
        ({"constraints": {"oil": (90, 20)}}, "lower one first"),
        ({"settings": {"probe_mx": 0.1}}, "Did you mean 'probe_max'"),
        ({"settings": {"fan_max": 50}}, "has an argument of its own"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    with pytest.raises(DceeError, match=message):
        Optimizer(**{"knobs": {"fan": (30, 100)}, **TIMES, **changes})


@pytest.mark.parametrize("response_time", [1, 1e5])
def test_the_response_may_be_shorter_than_a_sample_or_very_long(response_time):
    optimizer = Optimizer({"fan": (30, 100)}, sample_time=10, response_time=response_time)
    assert 30 < optimizer.step(1)["fan"] < 100


def test_a_reading_may_be_any_one_number_or_missing(fresh):
    for reading in (np.float32(1), np.array([2.0]), 3, np.array(4)):
        fresh.step(reading)
    for reading in (None, math.nan, 10**400):
        assert 30 < fresh.step(reading)["fan"] < 100 and "reward" in fresh.warning
    for reading in ("3", [1, 2], np.ones(2), 1j, np.array(["3"])):
        with pytest.raises(DceeError, match="give one number"):
            fresh.step(reading)
    with pytest.raises(DceeError, match="Did you mean 'standby'"):
        fresh.step(1, stand_by=True)
    assert fresh.history["reward"][:4].tolist() == [1, 2, 3, 4] and len(fresh.history["time"]) == 7


def test_standby_holds_the_knobs_for_that_step_only(fresh):
    before = [fresh.step(-((fresh.knobs["fan"] - 50) ** 2)) for _ in range(30)][-1]
    assert fresh.step(0, standby=True) == before != fresh.step(-((before["fan"] - 50) ** 2))


def test_a_warning_is_worded_and_logged_once(fresh, caplog):
    with caplog.at_level(logging.WARNING, "dcee_fmu"):
        for step in range(300):
            fresh.step(fresh.knobs["fan"] + 0.01 * math.sin(step**2))
    assert "limit" in fresh.warning and fresh.warning in str(fresh)
    assert caplog.messages.count(fresh.warning) == 1


def test_warnings_that_take_turns_are_each_logged_once_until_all_is_well(
    fresh, caplog, monkeypatch
):
    texts = iter(["a", "b", "a", "b", "", "b"])
    monkeypatch.setattr(fresh, "_lasting_warning", lambda: next(texts))
    for step in range(6):
        fresh.step(step)
    assert caplog.messages == ["a", "b", "b"]


def test_the_history_keeps_the_latest_steps(fresh, monkeypatch):
    monkeypatch.setattr(history, "MOST_SAMPLES", 4)
    for step in range(19):
        fresh.step(step)
    assert fresh.history["reward"].tolist() == [15, 16, 17, 18]


def test_it_needs_neither_a_compiler_nor_fmpy():
    program = (
        "import sys; sys.modules.update(dict.fromkeys(['ziglang', 'fmpy', 'build_scripts']));"
        "from dcee_fmu import Optimizer;"
        "print(list(Optimizer({'fan': (0, 1)}, sample_time=1, response_time=5).step(0)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "['fan']\n"
