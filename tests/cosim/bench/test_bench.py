"""That the benchmark compares like with like. No time is judged here."""

import copy
import functools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from build_scripts.cache import ROOT
from build_scripts.platforms import PLATFORMS
from cosim.bench import in_c, in_python, optimizers, report, study
from cosim.bench.drives import CASES, TWO_KNOBS
from cosim.bench.ratios import judge
from cosim.bench.recording import record
from cosim.pages import renew_tables
from cosim.simulation import simulate
from fmu_sources.errors import DceeError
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
        found = in_c.solves(recording, is_unrolled, in_c.sets_of_this_machine()[-1])()[1]
        assert found == pytest.approx(expected, abs=1e-3)


def test_the_timers_compile_for_windows(recording):
    windows = PLATFORMS["x86_64-windows"]
    libraries = in_c.solves_library(recording, True, "AVX2", windows), in_c.steps_library(windows)
    names = b"time_solves", b"time_steps", b"time_seeker"
    for library, name in zip((*libraries, in_c.seeker_library(windows)), names, strict=True):
        assert library.read_bytes()[:2] == b"MZ" and name in library.read_bytes()


def test_a_drive_that_the_fmu_does_not_repeat_is_not_timed():
    drive, _ = CASES["cruise"].record({}, 50)
    assert in_c.whole_steps([drive])().shape == (50,)
    with pytest.raises(DceeError, match="did not repeat"):
        in_c.whole_steps([replace(drive, settings={"mass": 1000})])()


def test_the_optimisers_are_scored_as_dcee_run_scores_them(monkeypatch):
    monkeypatch.setattr(optimizers, "find_spec", lambda _: None)
    found = optimizers.contenders(TWO_KNOBS.record({})[0])
    assert list(found) == ["ours", "seeker"]
    held = {f"controller.knob_{n}_max": 1e-9 for n in (1, 2)}
    ours, start = (simulate(scenario="knobs", settings=s).metrics["regret"] for s in ({}, held))
    assert found["ours"].gain_share == pytest.approx(1 - ours / start)
    assert 0.98 < found["seeker"].gain_share < 1


def test_a_report_of_the_first_release_still_makes_its_tables():
    assert list(report.tables(SAMPLE)) == ["machine", "solvers", "members", "master", "ratios"]


def test_targets_are_judged_on_the_right_side():
    made_up = copy.deepcopy(SAMPLE)
    for name, mean in {"ipopt": 3000, "ipopt_tuned": 1000, "unrolled_c": 1, "our_c": 0.4}.items():
        made_up["solvers"][name]["microseconds"]["mean"] = mean
    made_up["step_microseconds"] = {"20": {"mean": 1}, "200": {"mean": 11}}
    made_up["controllers"] = {
        name: {"title": name, "microseconds": {"mean": mean}}
        for name, mean in {"cruise": 1, "single": 0.5, "eco": 1.5, "four_knobs": 16}.items()
    }
    made_up["instance_bytes"] = 33_000
    made_up["master_microseconds"] = {
        "fmpy_plant": 4,
        "fmpy_controller": 9,
        "loop": 10,
        "long_loop": 9,
    }
    assert {found["target"]: (found["value"], found["met"]) for found in judge(made_up)} == {
        "ipopt": (3000, True),
        "ipopt_single": (6000, True),
        "ipopt_tuned": (1000, False),
        "unrolled": (2.5, False),
        "eco": (1.5, True),
        "four_knobs": (16, False),
        "step": (1, True),
        "members": (11, False),
        "memory": (33, False),
        "master": (2.5, False),
        "length": (9, True),
    }


def test_the_command_writes_all_that_the_first_format_had(run_dcee, tmp_path, monkeypatch):
    tiny = functools.partial(
        study.Effort, stop_time=12, passes=1, master_steps=100, most_samples=100
    )
    monkeypatch.setattr(study, "Effort", tiny)
    status, text = run_dcee("bench", "--out", "a b")
    found = json.loads((tmp_path / "a b" / "bench.json").read_text())
    assert status == 0 and report.all_tables(found) in text
    assert found["format_version"] == 1 and keys_of(SAMPLE) <= keys_of(found)
    assert (tmp_path / "a b" / "bench.png").read_bytes().startswith(b"\x89PNG")
    assert all(solver["newtons_off"]["median"] < 5 for solver in found["solvers"].values())
    assert list(found["optimizers"]) == ["ours", "seeker", "gaussian"]
    assert all(0 < rival["gain_share"] < 1 for rival in found["optimizers"].values())
    for name, controller in found["controllers"].items():
        assert 1000 < controller["instance_bytes"] <= (170_000 if "knob" in name else 32_000)

    copy_of_page = tmp_path / "speed.md"
    copy_of_page.write_bytes((ROOT / "docs/reference/speed.md").read_bytes())
    renew_tables(copy_of_page, report.tables(found))
    renewed = copy_of_page.read_text("utf-8")
    assert all(f"-->\n{table}\n\n" in renewed for table in report.tables(found).values())
    assert "| Binary | Members and filters in one operation |" in renewed
