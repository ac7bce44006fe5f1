"""Metrics, files and the plot, and the commands that write them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from fmpy.util import read_csv
from matplotlib.image import imread

from cosim import DceeError, simulate
from cosim.drawing import thin
from cosim.signal_file import write_signals

SAMPLES = Path(__file__).with_name("samples")


def test_metrics_of_a_car_held_at_15_match_the_closed_form():
    metrics = simulate(settings={"plant.force": 290, "plant.speed_noise": 1}).metrics
    assert metrics["terminal_error"] == pytest.approx(15)  # of the true speed, not the noisy one
    assert metrics["iae"] == pytest.approx(600 * 10 + 600 * 5 + 601 * 15)
    assert metrics["regret"] == pytest.approx(600 * 0.2 * (1.0**2 + 0.5**2 + 1.5**2))
    assert metrics["leg_errors"] == pytest.approx([10, 5, 15])
    assert metrics["leg_end_times"] == [59.9, 119.9, 180]


def test_several_outputs_are_scored_by_distance_and_each_is_drawn(other_fmu):
    def outputs(**slots):
        return {name: (slot, "output", "Real") for name, slot in slots.items()}

    inputs = {"x": (7, "input", "Real"), "y": (8, "input", "Real")}
    controller = other_fmu("C", inputs | outputs(x_optimum_mean=10, y_optimum_mean=11, status=12))
    plant = other_fmu("P", outputs(x=10, y=11, x_optimum=13, y_optimum=15, status=14))
    result = simulate(controller, plant, step_size=1)
    assert result.metrics["terminal_error"] == 5
    assert (result["status"][0], result["controller_status"][0]) == (14, 12)
    assert [axes.get_ylabel() for axes in result.plot().axes] == ["x", "y"]


def test_the_plot_shows_the_run():
    result = simulate(stop_time=20)
    speed, force, duals = result.plot().axes
    lines = {
        line.get_label(): line.get_ydata() for axes in (speed, force, duals) for line in axes.lines
    }
    shown = {"true optimum": "optimum", "estimated optimum": "optimum_mean"}
    assert set(lines) == {*shown, "speed", "force", "exploitation", "exploration"}
    for text, values in lines.items():
        assert np.array_equal(values, result[shown.get(text, text)])
    assert len(speed.collections) == 1


def test_thinning_keeps_every_spike():
    values = np.zeros(1_000_003)
    values[[17, 500_001, -1]] = 5, -7, 2
    rows = thin(values)
    assert len(rows) < 10_000 and {17, 500_001, len(values) - 1} < set(rows)


def test_an_unknown_signal_gets_the_nearest_name():
    result = simulate(stop_time=1)
    assert "sped" not in result and result.units["speed"] == "m/s"
    with pytest.raises(DceeError, match="^There is no signal 'sped'. Did you mean 'speed'"):
        result["sped"]


def test_odd_names_and_values_stay_readable(tmp_path):
    signals = {
        "time": np.arange(2),
        "=a[1,2]": np.array([np.nan, -np.inf]),
        "on": np.array([True, False]),
    }
    write_signals(tmp_path / "odd.csv", signals)
    assert (tmp_path / "odd.csv").read_text() == "time,_a[1_2],on\n0,NaN,1\n1,-Inf,0\n"


def test_run_writes_what_simulate_returns(run_dcee):
    status, printed = run_dcee("run", "--set", "controller.method=gradient_law", "--stop-time", 20)
    expected = simulate(settings={"controller.method": 1}, stop_time=20)
    assert status == 0 and f"{expected.metrics['regret']:.5g}" in printed
    table = read_csv("out/results.csv")
    assert table.dtype.names == tuple(expected)
    assert all(np.array_equal(table[name], expected[name]) for name in expected)
    saved = json.loads(Path("out/metrics.json").read_text())
    assert saved == {"format_version": 1, **expected.metrics}
    assert imread("out/run.png").std() > 0.05


def test_results_keep_the_names_of_the_first_release():
    result = simulate(scenario=SAMPLES / "scenario_1.toml")
    assert set(read_csv(SAMPLES / "results_1.csv").dtype.names) <= set(result)
    assert json.loads((SAMPLES / "metrics_1.json").read_text()).keys() <= {
        "format_version",
        *result.metrics,
    }


@pytest.mark.parametrize("scenario", ["scenario.toml", SAMPLES / "scenario_1.toml"])
def test_the_saved_scenario_repeats_the_run_from_anywhere(run_dcee, scenario):
    assert run_dcee("init")[0] == 0
    options = "--coupling", "jacobi", "--set", "plant.speed_noise=0.02", "--set", "plant.payload=90"
    assert run_dcee("run", scenario, "--out", "first", *options)[0] == 0
    Path("first").rename("moved")
    assert "ensemble_size" in Path("moved/run.toml").read_text()
    write_signals(Path("again.csv"), simulate(scenario="moved/run.toml"))
    assert Path("again.csv").read_bytes() == Path("moved/results.csv").read_bytes()


def test_run_connects_and_plots_a_plant_with_no_optimum(run_dcee, other_fmu, other_wires):
    words = [word for wire in other_wires.items() for word in ("--connect", "=".join(wire))]
    status, printed = run_dcee("run", "--plant", other_fmu("a $b^$").name, *words)
    assert status == 0 and "plant.flag=false" in printed and "not known" in printed
    again = simulate(scenario="out/run.toml")
    assert again["v"][-1] == read_csv("out/results.csv")["v"][-1]
    assert [axes.get_ylabel() for axes in again.plot().axes][:3] == ["v", "J", "force [N]"]


def test_python_runs_the_pythonfmu_forms(run_dcee):
    status, printed = run_dcee("run", "--python", "--stop-time", 1)
    assert status == 0 and "DceeControllerPy driving VehiclePlantPy" in printed


def test_nothing_of_the_users_is_overwritten(run_dcee):
    Path("run.toml").write_text("stop_time = 1\n")
    for words in (("init", "run.toml"), ("run", "run.toml", "--out", ".")):
        status, printed = run_dcee(*words)
        assert status == 1 and "run.toml" in printed
    assert Path("run.toml").read_text() == "stop_time = 1\n"


def test_bad_input_ends_with_one_line_and_no_files(tmp_path):
    command = [
        sys.executable,
        "-m",
        "cosim",
        "run",
        "--out",
        tmp_path / "out",
        "--set",
        "plant.mas=1",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and not (tmp_path / "out").exists()
    assert done.stderr.endswith(
        "dcee: There is no setting 'plant.mas'. Did you mean 'plant.mass'?\n"
    )
