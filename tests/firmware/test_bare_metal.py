"""The plain C on emulated boards. The firmware and speed pages quote what is counted here."""

import re
from dataclasses import replace

import numpy as np
import pytest

from build_scripts.catalogue import MODEL_NAMES, builtin_fmu, builtin_recipe
from build_scripts.instruction_sets import is_controller
from dcee_fmu.engine.program import Program
from tests.dcee_fmu.engine.forms import recipe_of
from tests.dcee_fmu.engine.test_lean import Chain
from tests.firmware.boards import HAS_TOOLS, SMALL, TOOLS, Firmware
from tests.firmware.drives import CASES, hard_drive, outputs_of

pytestmark = pytest.mark.skipif(not HAS_TOOLS, reason=TOOLS)
SOFT_DOUBLE = re.compile(r"^__aeabi_(c?d|\w+2d)|^__\w+df")
MOST_INSTRUCTIONS = {"cruise": 20_000, "eco": 20_000, "one_knob": 40_000, "four_knobs": 140_000}


def assert_same_outputs(run, drive):
    for name, expected in drive.outputs.items():
        np.testing.assert_array_equal(run.outputs[name], expected, err_msg=name)


def test_all_controllers_in_one_cortex_m4f_program_give_the_results_of_their_single_fmus(tmp_path):
    drives = {drive.controller: drive for drive in map(hard_drive, CASES)}
    assert set(drives) == {name for name in MODEL_NAMES if is_controller(builtin_recipe(name))}
    firmware = Firmware(tmp_path, "Cortex-M4F", "single", SMALL)
    for (name, drive), run in zip(drives.items(), firmware.run(drives.values()), strict=True):
        outputs = outputs_of(builtin_fmu(name, precision="single"), drive)
        assert_same_outputs(run, replace(drive, outputs=outputs))
        assert 200 < run.stack_bytes <= 8_000
        assert not list(filter(SOFT_DOUBLE.search, firmware.symbols(name)))


def test_the_names_of_software_doubles_are_known(tmp_path):
    recipe = recipe_of(Program(Chain()))
    symbols = Firmware(tmp_path, "Cortex-M4F", recipes={"Design": recipe}).symbols("Design")
    assert {"__aeabi_dadd", "__adddf3"} <= set(filter(SOFT_DOUBLE.search, symbols))


@pytest.mark.parametrize("case", CASES)
def test_no_step_on_a_cortex_a15_takes_more_instructions_than_stated(tmp_path, case):
    drive = hard_drive(case)
    (run,) = Firmware(tmp_path, "Cortex-A15").run([drive])
    print("most instructions:", run.instructions.max())
    assert_same_outputs(run, drive)
    assert 1000 < run.instructions.max() <= MOST_INSTRUCTIONS[case]
