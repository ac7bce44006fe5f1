"""That the benchmark compares like with like. No time is judged here."""

import copy
import functools
import json
from pathlib import Path

import numpy as np
import pytest

from build_scripts.compiler import compile_library
from build_scripts.platforms import PLATFORMS
from cosim.bench import in_c, in_python, report, study
from cosim.bench.recording import record
from tests.cosim.reports import keys_of

SAMPLE = json.loads(Path(__file__).with_name("bench_1.json").read_text())


@pytest.fixture(scope="module")
def recording():
    return record(stop_time=12)


def test_the_recording_has_forces_on_a_bound_and_off_it(recording):
    forces = in_python.converged(recording)
    assert len(forces) == 240 and np.sum(forces == 3000) > 50 and np.sum(abs(forces) < 1000) > 50


def test_every_form_of_gauss_newton_takes_the_same_steps(recording):
    expected = in_python.our_python(recording)[1]
    assert in_python.casadi_python(recording)[1] == pytest.approx(expected, abs=1e-3)
    for is_unrolled in (False, True):
        found = in_c.time_solves(in_c.load_replay(recording, is_unrolled), recording)[1]
        assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("is_unrolled", [False, True])
def test_the_replay_compiles_for_windows(recording, is_unrolled):
    source = in_c.replay_source(recording, is_unrolled)
    library = compile_library(source, "replay", PLATFORMS["x86_64-windows"], flags=in_c.LENIENCE)
    assert library.read_bytes()[:2] == b"MZ"


def test_targets_are_judged_on_the_right_side():
    made_up = copy.deepcopy(SAMPLE)
    for name, mean in {"ipopt": 3000, "ipopt_tuned": 1000, "unrolled_c": 1, "our_c": 0.4}.items():
        made_up["solvers"][name]["microseconds"]["mean"] = mean
    made_up["step_microseconds"] = {"20": {"mean": 1}, "200": {"mean": 11}}
    made_up["instance_bytes"] = 33_000
    made_up["master_microseconds"] = {
        "fmpy_plant": 4,
        "fmpy_controller": 9,
        "loop": 10,
        "long_loop": 9,
    }
    assert {found["target"]: (found["value"], found["met"]) for found in study.judge(made_up)} == {
        "ipopt": (3000, True),
        "ipopt_tuned": (1000, False),
        "unrolled": (2.5, True),
        "step": (1, True),
        "members": (11, False),
        "memory": (33, False),
        "master": (2.5, False),
        "length": (9, True),
    }


def test_the_command_writes_all_that_the_first_format_had(run_dcee, tmp_path, monkeypatch):
    tiny = functools.partial(study.Effort, stop_time=12, passes=1, master_steps=100)
    monkeypatch.setattr(study, "Effort", tiny)
    status, text = run_dcee("bench", "--out", "a b")
    found = json.loads((tmp_path / "a b" / "bench.json").read_text())
    assert status == 0 and report.all_tables(found) in text
    assert found["format_version"] == 1 and keys_of(SAMPLE) <= keys_of(found)
    assert (tmp_path / "a b" / "bench.png").read_bytes().startswith(b"\x89PNG")
    assert all(solver["newtons_off"]["median"] < 5 for solver in found["solvers"].values())
    assert 1000 < found["instance_bytes"] < 32_000
