"""The commands on Windows give what they give here."""

import csv
import json
import re
import shutil

import numpy as np
import pytest

from build_scripts.catalogue import builtin_fmu
from cosim import simulate
from cosim.check.suite import CHECKS
from cosim.cli import main
from tests.cosim.check.probes import pack, probe_files


def signals(path):
    return np.genfromtxt(path, delimiter=",", names=True, encoding="utf-8")


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def findings(done):
    return {check["name"]: check for check in json.loads(done.stdout)["fmus"][0]["checks"]}


def test_run_finds_the_optima_and_its_files_repeat_it_here(windows, tmp_path):
    windows.dcee("run", "--out", r"wyniki\ł 1")
    out = windows.folder / "wyniki" / "ł 1"
    speed = signals(out / "results.csv")["speed"]
    assert speed[[599, 1199, 1799]] == pytest.approx([25, 20, 30], abs=0.1)
    assert (out / "run.png").read_bytes().startswith(b"\x89PNG")

    assert main(["run", str(out / "run.toml"), "--out", str(tmp_path / "again")]) == 0
    np.testing.assert_allclose(speed, signals(tmp_path / "again/results.csv")["speed"], rtol=1e-6)


def test_results_open_in_another_program_keep_the_whole_earlier_run(windows):
    out = windows.folder / "out"
    assert main(["run", "--stop-time", "1", "--out", str(out)]) == 0
    before = contents(out)
    as_in_excel = "held = open('out/results.csv')"
    run = "from cosim.cli import main; raise SystemExit(main(['run', '--stop-time', '2']))"
    done = windows.python("-c", f"{as_in_excel}; {run}")
    assert (done.returncode, "results.csv" in done.stderr) == (1, True), done.stderr
    assert contents(out) == before


def test_a_read_only_result_is_kept_and_the_folder_stays_usable(windows):
    script = """if True:
        import os
        from pathlib import Path
        from cosim.output.folder import OutputFolder
        for text in "abc":
            with OutputFolder(Path("out")).together() as draft:
                (draft / "results.csv").write_text(text)
            for name in ("results.csv", ".dcee-files.json") * (text == "a"):
                os.chmod(Path("out", name), 0o444)
    """
    done = windows.python("-c", script)
    assert done.returncode == 0, done.stderr
    assert sorted(path.read_text() for path in windows.folder.rglob("results.csv")) == ["a", "c"]
    assert not list(windows.folder.rglob(".dcee-replaced"))


def test_a_folder_that_is_locked_is_refused_at_once(windows):
    """wine has no access lists, so a hook stands in. There `tempfile` would try 2**31 names."""
    (windows.folder / "locked").mkdir()
    script = """if True:
        import itertools, os, sys
        from cosim.cli import main
        tries = itertools.count()
        def deny(event, arguments):
            is_new = event == "os.mkdir" or event == "open" and arguments[2] & os.O_CREAT
            if is_new and "locked\\\\" in str(arguments[0]):
                assert next(tries) < 100, "it keeps trying"
                raise PermissionError(13, "Access is denied")
        sys.addaudithook(deny)
        raise SystemExit(main(["run", "--out", "locked"]))
    """
    done = windows.python("-c", script)
    assert (done.returncode, "Cannot write in locked" in done.stderr) == (1, True), done.stderr


def test_an_fmu_named_by_its_file_runs_in_a_child_that_may_crash(windows):
    shutil.copy(builtin_fmu("VehiclePlant", "win64"), windows.folder / "Car.fmu")
    assert windows.dcee("run", "--plant", "Car.fmu", "--stop-time", "3").stderr.count("module") == 0
    speed = signals(windows.folder / "out" / "results.csv")["speed"]
    np.testing.assert_allclose(speed, simulate(stop_time=3)["speed"], rtol=1e-6)

    pack(probe_files("crashes", platform="x86_64-windows"), windows.folder)
    wires = ("controller.speed=plant.level", "controller.reward=plant.ratio")
    done = windows.dcee("run", "--plant", "Probe.fmu", *(f"--connect={w}" for w in wires), code=1)
    assert re.search("Probe.* crashed", done.stderr), done.stderr


def test_a_failing_compiler_offers_the_python_fmus_and_they_run(windows):
    run = ("run", "--plant", "VehiclePlant3", "--stop-time", "3")
    assert "--python" in windows.dcee(*run, code=1).stderr
    windows.dcee("run", "--python", "--stop-time", "3")
    speed = signals(windows.folder / "out" / "results.csv")["speed"]
    np.testing.assert_allclose(speed, simulate(stop_time=3)["speed"], rtol=1e-6)


def test_check_passes_our_controller_and_does_not_blame_it_for_the_compiler(windows):
    shutil.copy(builtin_fmu("DceeController", "win64"), windows.folder)
    found = findings(windows.dcee("check", "*.fmu", "--json", "--time-limit", "300"))
    expected = dict.fromkeys(CHECKS, "pass") | {"source_build": "skip"}
    assert {name: check["status"] for name, check in found.items()} == expected, found
    assert "our C compiler fails" in found["source_build"]["reason"]


@pytest.mark.parametrize(
    ("fault", "seconds", "reason"),
    [("crashes", "300", "crashed in fmi2DoStep"), ("hangs", "4", "hung in fmi2DoStep")],
)
def test_check_names_a_crash_and_a_hang(windows, fault, seconds, reason):
    pack(probe_files(fault, platform="x86_64-windows"), windows.folder)
    done = windows.dcee("check", "Probe.fmu", "--json", "--time-limit", seconds, code=1)
    assert reason in findings(done)["simulink_sequence"]["reason"]


def test_sweep_gives_the_same_table_as_here(windows, tmp_path):
    sweep = ("sweep", "--vary", "plant.mass=1200,1500,1800", "--stop-time", "20", "--workers", "2")
    windows.dcee(*sweep, "--out", "ł")
    assert main([*sweep, "--out", str(tmp_path / "here")]) == 0
    there, here = rows(windows.folder / "ł" / "sweep.csv"), rows(tmp_path / "here" / "sweep.csv")
    assert len(there) == 3
    for column in ("plant.mass", "regret", "terminal_error"):
        expected = [float(row[column]) for row in here]
        assert [float(row[column]) for row in there] == pytest.approx(expected, rel=1e-6)


def test_hil_closes_the_loop_on_a_virtual_bus(windows):
    windows.dcee("hil", "--stop-time", "2", "--timeout", "10")
    result = signals(windows.folder / "out" / "hil" / "results.csv")
    assert result["time"][-1] == pytest.approx(2)
    assert result["force"].any()
