"""The x86-64 binaries take the widest instruction set that a CPU has, with the same results."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from build_scripts.catalogue import builtin_fmu, builtin_recipe
from build_scripts.codegen.c_source import amalgamate
from build_scripts.compiled_model import CompiledModel, model_library, usable_sets
from build_scripts.compiler import zig
from build_scripts.platforms import this_platform
from tests.firmware.drives import CASES, hard_drive
from tests.hosts.programs import Program

pytestmark = pytest.mark.skipif(
    this_platform().name != "x86_64-linux" or not shutil.which("qemu-x86_64"),
    reason="needs x86-64 Linux and qemu-user",
)
EMULATED_CPUS = {  # as wrappers/cpu.h numbers the sets
    "Opteron_G1": 0,  # the first x86-64
    "SandyBridge": 0,  # AVX, but not AVX2
    "Haswell,-xsave": 0,  # the system does not save the wide registers
    "Haswell": 1,
}


def test_this_machine_gets_the_sets_that_its_kernel_lists():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {
        "SSE2": {"sse2"},
        "AVX2": {"avx2"},
        "AVX-512": {"avx512f", "avx512dq", "avx512bw", "avx512vl"},
    }
    library = model_library(builtin_recipe("DceeController"))
    assert usable_sets(library) == [name for name in needs if needs[name] <= flags]


@pytest.mark.parametrize("case", CASES)
def test_each_set_that_this_machine_has_gives_the_bits_of_the_fmu(case):
    drive = hard_drive(case)
    recipe = builtin_recipe(drive.controller)
    library, memories = model_library(recipe), []
    for instruction_set in usable_sets(library):
        model = CompiledModel(recipe.declaration, library, instruction_set)
        model.values.update(drive.settings)
        model.prepare()
        model.start()
        rows = []
        for row in zip(*drive.inputs.values(), strict=True):
            model.values.update(zip(drive.inputs, row, strict=True))
            model.sample()
            rows.append([model.values[name] for name in drive.outputs])
        np.testing.assert_array_equal(np.transpose(rows), list(drive.outputs.values()))
        memories.append(np.concatenate(list(model.memory.values())))
        np.testing.assert_array_equal(memories[-1], memories[0])
        assert memories[-1].any()


def test_the_choice_on_emulated_cpus(tmp_path):
    source = '#include "wrappers/cpu.h"\nint main(void) { return 10 + cpu_widest_set(); }\n'
    (tmp_path / "ask.c").write_text(amalgamate(source, {}))
    zig(
        "cc", "-target", this_platform().target, "-O2", "-g0", "ask.c", "-o", "ask", folder=tmp_path
    )
    found = {
        cpu: subprocess.run(["qemu-x86_64", "-cpu", cpu, tmp_path / "ask"], capture_output=True)
        for cpu in EMULATED_CPUS
    }
    assert {cpu: done.returncode - 10 for cpu, done in found.items()} == EMULATED_CPUS


def test_the_shipped_binary_runs_on_the_oldest_cpu_and_takes_avx2_on_a_newer(tmp_path):
    loop = [builtin_fmu(name) for name in ("DceeController", "VehiclePlant")]
    program = Program(tmp_path, this_platform(), [loop]).load_libraries()
    native, translated = program.run(([], None)), {}
    for cpu in ("Opteron_G1", "Haswell"):
        log = tmp_path / "translated.txt"
        emulator = ["qemu-x86_64", "-cpu", cpu, "-d", "in_asm", "-D", log]
        np.testing.assert_equal(program.run((emulator, None)), native)
        translated[cpu] = len(re.findall(r"vmulpd .*ymm", log.read_text()))
    assert translated["Opteron_G1"] == 0 and translated["Haswell"] > 10
