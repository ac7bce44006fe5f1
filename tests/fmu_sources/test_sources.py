"""What an FMU's C refuses: options that would spoil it, and limits in the wrong order."""

import shutil
import subprocess

import pytest

from build_scripts.catalogue import builtin_recipe
from build_scripts.compiler import fmi_headers
from cosim.fmi.package import unpack
from tests.fmu_sources.driver import Driver

needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")


def gcc(name, *flags):
    source = unpack(name).folder / "sources" / f"{name}.c"
    command = ["gcc", "-fsyntax-only", "-I", fmi_headers(), *flags, source]
    return subprocess.run(command, capture_output=True, text=True)


@needs_gcc
@pytest.mark.parametrize("flag", ["-ffast-math", "-ffinite-math-only", "-D_M_FP_FAST"])
@pytest.mark.parametrize("name", ["EcoController", "VehiclePlant3"])
def test_fast_maths_is_refused(name, flag):
    done = gcc(name, flag)
    assert done.returncode and "Fast maths" in done.stderr


@needs_gcc
def test_they_compile_where_restrict_is_no_keyword_as_in_the_default_mode_of_msvc():
    done = gcc("EcoController", "-U__STDC_VERSION__", "-Drestrict=@", "-w")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["DceeController", "EcoController", "DceeOptimizer"])
def test_the_c_checks_each_lower_limit_against_its_upper_one(name):
    variables = builtin_recipe(name).declaration.by_name
    pairs = [(low, f"{low[:-4]}_max") for low in variables if low.endswith("_min")]
    pairs = [(low, high) for low, high in pairs if high in variables and low != "probe_min"]
    assert name != "DceeOptimizer" or ("knob_4_min", "knob_4_max") in pairs
    for low, high in pairs:
        with Driver(name) as fmu:
            fmu.set(**{low: 2.0, high: 1.0})
            fmu.enter()
            with fmu.refusal(f"{low} is 2: set it", f"{high}, which is 1."):
                fmu.fmu.exitInitializationMode()
