"""What `dcee build` writes beside the FMUs: SSP archives, Simulink examples and the library."""

import html
import importlib.util
import json
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from fmpy.ssp.simulation import simulate_ssp
from fmpy.ssp.ssd import read_ssd
from lxml import etree

from build_scripts.catalogue import builtin_fmu
from cosim import DceeError, simulate
from cosim.cli import main
from cosim.exports import write_system_files
from cosim.fmi.package import unpack
from tests.hosts import oven
from tests.hosts.simulink import FMU_BLOCK, ScriptError, Simulink, needs_octave, parse_scripts

SYSTEMS = {  # the script, the controller and the plant
    "EcoCruise": ("eco_cruise", "DceeController", "VehiclePlant"),
    "EcoController": ("EcoController_example", "EcoController", "ElectricVehicle"),
    "DceeOptimizer": ("DceeOptimizer_example", "DceeOptimizer", "ProcessPlant"),
    "Oven": ("Oven_example", "Oven"),
}
BUILT_IN = [name for _, *names in SYSTEMS.values() for name in names if name != "Oven"]


def export(folder, elsewhere=()):
    for name in BUILT_IN:
        shutil.copy(builtin_fmu(name, "aarch32-linux" if name in elsewhere else None), folder)
    return {path.name: path.read_bytes() for path in write_system_files(folder)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("system files")
    export(path)
    assert main(["build", "--problem", oven.__file__, "--out", str(path)]) == 0
    return path


def reference_of(folder, system):
    heading, *rows = (folder / f"{SYSTEMS[system][0]}_reference.csv").read_text().split()
    return dict(zip(heading.split(","), np.loadtxt(rows, delimiter=",").T, strict=True))


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_archive_is_valid_and_holds_the_fmus(folder, system):
    schema = files("fmpy") / "ssp" / "schema" / "SystemStructureDescription.xsd"
    with zipfile.ZipFile(folder / f"{system}.ssp") as archive:
        root = etree.fromstring(archive.read("SystemStructure.ssd"))
        for name in SYSTEMS[system][1:]:
            assert archive.read(f"resources/{name}.fmu") == (folder / f"{name}.fmu").read_bytes()
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
    etree.XMLSchema(file=str(schema)).assertValid(root)
    for values in root.xpath("//*[local-name()='ParameterSet']"):
        values_schema = schema.with_name("SystemStructureParameterValues.xsd")
        etree.XMLSchema(file=str(values_schema)).assertValid(values)
    assert set(root.xpath("//@unit")) == set(root.xpath("//*[local-name()='Unit']/@name"))


def test_the_released_archive_and_reference_keep_their_wires_and_columns(folder):
    wires = read_ssd(str(folder / "EcoCruise.ssp")).system.connections
    assert {(w.startElement, w.startConnector, w.endElement, w.endConnector) for w in wires} >= {
        ("plant", "speed", "controller", "speed"),
        ("plant", "reward", "controller", "reward"),
        ("controller", "force", "plant", "force"),
    }
    reference, result = reference_of(folder, "EcoCruise"), simulate(coupling="jacobi")
    assert list(reference) == ["time", "speed", "optimum", "optimum_mean", "force"]
    for name, values in reference.items():
        np.testing.assert_array_equal(values, result[name])


def test_each_example_shows_its_controller_finding_the_optimum(folder):
    cruise, eco, knobs = (reference_of(folder, name) for name in list(SYSTEMS)[:3])
    assert cruise["speed"][[599, 1199, 1799]] == pytest.approx([25, 20, 30], abs=0.05)
    assert eco["speed"][-500:].mean() == pytest.approx(eco["optimum_mean"][-1], rel=0.03)
    assert eco["drag"][-1] == pytest.approx(2.1 * 0.4329, rel=0.25)  # the trailer's, and the car's
    found = [knobs[name][-200:].mean() for name in ("knob_1", "knob_2")]
    assert found == pytest.approx([40, 58], abs=3)


def test_the_same_fmus_give_the_same_bytes_and_so_do_those_of_another_platform(folder, tmp_path):
    written = export(tmp_path, elsewhere=SYSTEMS["EcoCruise"])
    assert set(written) == {"dcee_library.m"} | {
        name
        for system, (script, *_) in list(SYSTEMS.items())[:3]
        for name in (f"{system}.ssp", f"{script}.m", f"{script}_reference.csv")
    }
    assert [name for name in written if written[name] != (folder / name).read_bytes()] == [
        "EcoCruise.ssp"  # which holds the FMUs
    ]


def test_a_folder_without_the_fmus_gets_a_clear_error(tmp_path):
    with pytest.raises(DceeError, match="no FMU file"):
        write_system_files(tmp_path)


@pytest.mark.skipif(not importlib.util.find_spec("libcosimpy"), reason="libcosimpy is missing")
@pytest.mark.parametrize("system", SYSTEMS)
def test_libcosim_gets_the_reference_from_the_archive(folder, system):
    reference = reference_of(folder, system)
    steps = len(reference.pop("time")) - 1
    fmus = dict(zip(("controller", "plant"), SYSTEMS[system][1:], strict=False))
    ports = {role: unpack(folder / f"{name}.fmu").ports for role, name in fmus.items()}
    outputs = {
        name: (role, port.reference)
        for role in ports
        for name, port in ports[role].items()
        if name in reference and port.causality == "output"
    }
    played = [
        (ports["controller"][name].reference, list(reference[name]))
        for name in reference.keys() - outputs.keys()
    ]
    job = json.dumps([str(folder / f"{system}.ssp"), steps, list(outputs.values()), played])
    command = [sys.executable, Path(__file__).with_name("libcosim_run.py")]
    printed = subprocess.check_output(command, input=job, text=True, timeout=300)
    rows = json.loads(re.search(r"^rows (.*)", printed, re.MULTILINE)[1])
    assert len(outputs) >= 2
    for name, values in zip(outputs, np.transpose(rows), strict=True):
        np.testing.assert_allclose(values, reference[name][1:], rtol=1e-9, err_msg=name)


def test_fmpy_runs_the_archive_to_the_optima(folder):
    result = simulate_ssp(str(folder / "EcoCruise.ssp"), stop_time=179.95, step_size=0.1)
    speed = result["plant.speed"]  # a row bears the time at which its step began
    assert speed[[599, 1199, 1799]] == pytest.approx([25, 20, 30], abs=0.05)


@needs_octave
def test_every_script_parses_and_says_that_it_has_not_met_matlab(folder):
    parse_scripts(folder)
    assert all("NOT YET RUN IN MATLAB" in path.read_text("utf-8") for path in folder.glob("*.m"))


@needs_octave
@pytest.mark.parametrize("system", SYSTEMS)
def test_the_model_that_an_example_wires_gives_its_reference(folder, system):
    printed = Simulink(folder).run(f"{SYSTEMS[system][0]}();")
    assert "The run matches the reference." in printed
    assert set(re.findall(r"differs by at most (\S+)", printed)) == {"0"}


@needs_octave
def test_an_example_stops_when_the_run_differs(folder):
    class Misled(Simulink):
        def sim(self, model):
            self.blocks[f"{model}/controller"]["loss"] = "1.001"
            return super().sim(model)

    with pytest.raises(ScriptError, match="differs from the reference in: .*end"):
        Misled(folder).run("Oven_example();")


@pytest.fixture(scope="module")
def libraries(folder):
    simulink = Simulink(folder)
    return simulink, simulink.run("dcee_library(); Oven_library();")


@needs_octave
@pytest.mark.parametrize("name", [system[1] for system in SYSTEMS.values()])
def test_a_library_block_has_the_ports_and_settings_of_its_fmu(folder, libraries, name):
    simulink, block = libraries[0], f"{name if name == 'Oven' else 'dcee'}_blocks/{name}"
    (core,) = simulink.inside(block, FMU_BLOCK)
    inputs, outputs = ([f"{block}/{port}" for port in side] for side in simulink.ports(core))
    assert simulink.inside(block, "built-in/Inport") == inputs
    assert simulink.inside(block, "built-in/Outport") == outputs
    assert all(simulink.lines[f"{core}/{k}"] == f"{port}/1" for k, port in enumerate(inputs, 1))
    assert all(simulink.lines[f"{port}/1"] == f"{core}/{k}" for k, port in enumerate(outputs, 1))
    assert simulink.blocks[core]["FMUSampleTime"] == "sample_time"
    for key, port in unpack(folder / f"{name}.fmu").ports.items():
        if port.causality != "parameter":
            assert html.escape(port.description) in simulink.objects[block]["Help"]
        elif key != "position":
            control = simulink.objects[f"{block}#{key}"]
            assert port.unit in control["Prompt"] and control["Tooltip"] == port.description
            assert (control["Tunable"] == "on") == port.tunable
            if port.kind == "Boolean":
                assert control["Value"] == simulink.blocks[core][key]
            else:
                assert (float(control["Value"]), simulink.blocks[core][key]) == (port.start, key)


@needs_octave
def test_the_settings_that_matter_come_first(libraries):
    def place(key):
        control = libraries[0].objects[f"dcee_blocks/{key}" if "/" not in key else key]
        return [] if "owner" not in control else place(control["owner"]) + [control.get("Prompt")]

    assert place("EcoController#time_value") == [None, "Main", "time_value (W)"]
    assert place("DceeOptimizer#response_time") == [None, "Main", "response_time (s)"]
    assert place("DceeOptimizer#knob_2_max") == [None, "Commands", "knob_2", "knob_2_max"]
    assert place("DceeController#speed_min") == [None, "Measurements", "speed", "speed_min (m/s)"]
    assert place("DceeController#seeker_gain") == [None, "Advanced", "seeker_gain (1/s)"]
    main_tabs = [c["owner"] for c in libraries[0].objects.values() if c.get("Container", "")]
    assert all(main_tabs.count(tab) <= 8 for tab in main_tabs if tab.endswith("#dcee_tab_1"))


@needs_octave
def test_a_check_box_reaches_the_fmu(libraries):
    simulink = libraries[0]
    simulink.current = block = "dcee_blocks/DceeOptimizer"
    for state in ("on", "off"):
        simulink.blocks[block]["minimise"] = state
        simulink.run(simulink.objects[block]["Initialization"])
        assert simulink.blocks[f"{block}/FMU block"]["minimise"] == state


@needs_octave
def test_a_users_text_stays_text_and_a_name_that_no_mask_can_take_is_told(libraries):
    simulink, printed = libraries
    mask = simulink.objects["Oven_blocks/Oven"]
    assert mask["Description"] == oven.TEXT and "<b>$name" not in mask["Help"]
    assert "keep their defaults: position. Rename them in Oven." in printed


@needs_octave
def test_a_library_that_exists_is_not_replaced(folder, tmp_path):
    shutil.copy(folder / "dcee_library.m", tmp_path)
    (tmp_path / "dcee_blocks.slx").touch()
    with pytest.raises(ScriptError, match="The library exists"):
        Simulink(tmp_path).run("dcee_library();")
