import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from build_scripts.catalogue import builtin_fmu
from build_scripts.compiler import fmi_headers

RUNS = 200  # of 300 calls each


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("gcc"), reason="needs gcc on Linux, for its ASan"
)
@pytest.mark.parametrize(
    "name",
    ["DceeController", "DceeController3", "VehiclePlant", "VehiclePlant3", "ElectricVehicle"],
)
def test_random_calls_give_statuses_and_no_crash_leak_or_allocation_in_a_step(name, tmp_path):
    with zipfile.ZipFile(builtin_fmu(name)) as archive:
        archive.extract(f"sources/{name}.c", tmp_path)
    program = tmp_path / "random_calls"
    command = [
        *("gcc", "-std=c99", "-g", "-fsanitize=address,undefined,float-cast-overflow"),
        *("-fno-sanitize-recover=all", f"-I{fmi_headers()}", f"-I{tmp_path / 'sources'}"),
        *(f'-DFMU_FILE="{name}.c"', f"-DFMI={3 if name.endswith('3') else 2}"),
        *(Path(__file__).with_name("random_calls.c"), "-o", program, "-lm"),
    ]
    subprocess.run(command, check=True)
    done = subprocess.run([program, str(RUNS)], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    good_steps, refusals = map(int, done.stdout.split())
    assert min(good_steps, refusals) > 5 * RUNS  # the sequences got past initialisation
