"""The plain C on emulated boards. The firmware and speed pages quote what is counted here."""

import numpy as np
import pytest

from build_scripts.catalogue import MODEL_NAMES, builtin_recipe
from build_scripts.instruction_sets import is_controller
from cosim.bench.drives import CASES
from tests.firmware.boards import HAS_TOOLS, TOOLS, Firmware
from tests.firmware.drives import hard_drive

pytestmark = pytest.mark.skipif(not HAS_TOOLS, reason=TOOLS)
MOST_INSTRUCTIONS = {"cruise": 20_000, "eco": 20_000, "one_knob": 100_000, "four_knobs": 100_000}


def assert_same_outputs(run, drive):
    for name, expected in drive.outputs.items():
        np.testing.assert_array_equal(run.outputs[name], expected, err_msg=name)


def test_all_controllers_in_one_cortex_m_program_give_the_results_of_their_fmus(tmp_path):
    drives = {drive.controller: drive for drive in map(hard_drive, CASES)}
    assert set(drives) == {name for name in MODEL_NAMES if is_controller(builtin_recipe(name))}
    drives = list(drives.values())
    for drive, run in zip(drives, Firmware(tmp_path, "Cortex-M7").run(drives), strict=True):
        assert_same_outputs(run, drive)
        assert 200 < run.stack_bytes <= 16_000


@pytest.mark.parametrize("case", CASES)
def test_no_step_on_a_cortex_a15_takes_more_instructions_than_stated(tmp_path, case):
    drive = hard_drive(case)
    (run,) = Firmware(tmp_path, "Cortex-A15").run([drive])
    print("most instructions:", run.instructions.max())
    assert_same_outputs(run, drive)
    assert 1000 < run.instructions.max() <= MOST_INSTRUCTIONS[case]
