"""The most work of one step, counted in instructions. docs/speed.md quotes these bounds."""

import re
import shutil

import pytest

from build_scripts.catalogue import builtin_fmu
from build_scripts.compiler import FLAGS
from build_scripts.platforms import this_platform
from tests.hosts.programs import TICKS, Program

STEP = "DceeController_fmi2DoStep"
# No solve stops early, and no shortcut is taken. The drive has two jumps of the optimum.
HARDEST = {"tolerance": 0, "disturbance": 0.01, "reward_noise": 0.001, "speed_noise": 0.001}


@pytest.mark.skipif(
    not shutil.which("valgrind") or this_platform().name != "x86_64-linux",
    reason="needs valgrind on x86-64 Linux",
)
@pytest.mark.parametrize(
    ("settings", "bound"),
    [({}, 12_000), ({"ensemble_size": 200}, 75_000), ({"method": 2}, 1_500)],
    ids=["20 members", "200 members", "tracking"],
)
def test_no_step_takes_more_instructions_than_stated(tmp_path, settings, bound):
    loop = [builtin_fmu(name) for name in ("DceeController", "VehiclePlant")]
    program = Program(tmp_path, this_platform(), [loop], settings=HARDEST | settings)
    options = [f"--toggle-collect={STEP}", f"--dump-after={STEP}", "--combine-dumps=yes"]
    valgrind = ["valgrind", "--tool=callgrind", "--callgrind-out-file=counts", *options]
    controller, _ = program.link_sources(*FLAGS).run((valgrind, None))
    counts = list(map(int, re.findall(r"^totals: (\d+)", (tmp_path / "counts").read_text(), re.M)))
    print("most instructions:", max(counts))
    assert len(counts) >= 2 * TICKS and controller["iterations"].max() == 5
    assert bound / 2 < max(counts) <= bound
