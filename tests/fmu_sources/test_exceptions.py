"""Healthy steps raise no floating-point exception, of which a host that traps them would die."""

import ctypes
import platform
import random
import signal
import subprocess
import sys

import casadi as ca
import numpy as np
import pytest

from build_scripts.cache import ROOT
from build_scripts.catalogue import builtin_recipe
from build_scripts.compiled_model import CompiledModel, portable_library
from dcee_fmu.engine.part import kernel
from dcee_fmu.engine.program import Program
from fmu_sources.declaration import Variable
from tests.dcee_fmu.engine.forms import Design, recipe_of
from tests.dcee_fmu.traces import car, hill

pytestmark = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="needs glibc's flags"
)
HARMFUL = 0x0D  # invalid operation, division by 0 and overflow


def raised_by(action):
    libm = ctypes.CDLL("libm.so.6")
    libm.feclearexcept(HARMFUL)
    action()
    return libm.fetestexcept(HARMFUL)


class Halves(Design):
    def __init__(self):
        super().__init__()
        self.x = self.variable(Variable(1, "x", "input", 0.0, "", ""))
        self.results = self.keep("results", 4)

    @kernel
    def sample(self, new):
        x = self.x
        new.results = ca.vertcat(
            ca.if_else(x > 0, ca.sqrt(x) + ca.log(x), -1),
            ca.if_else(x == 0, 7, ca.if_else(x == -2, 8, 1 / (x * (x + 2)))),
            ca.if_else(ca.fabs(x) < 1, ca.asin(x), 0),
            1 / (x - 5),
        )


def test_the_half_of_a_choice_that_is_not_taken_raises_none():
    program = Program(Halves())
    model = CompiledModel(program.declaration, portable_library(recipe_of(program)))
    for x, expected in {0: [-1, 7, 0], -2: [-1, 8, 0], 4: [2 + np.log(4), 1 / 24, 0]}.items():
        model.values["x"] = x
        assert not raised_by(model.sample)
        assert model.memory["results"][:3] == pytest.approx(expected)
    model.values["x"] = 5
    assert raised_by(model.sample)


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("name", ["DceeController", "EcoController", "DceeOptimizer"])
def test_the_c_of_a_controller_raises_none_as_it_starts_and_learns(name, precision):
    recipe = builtin_recipe(name).in_precision(precision)
    model = CompiledModel(recipe.declaration, portable_library(recipe))  # which holds none back
    assert not raised_by(model.prepare) and not raised_by(model.start)
    for _ in range(20):  # with nothing connected
        assert not raised_by(model.sample)
    for inputs in (hill if name == "DceeOptimizer" else car)(model.values, random.Random(0).gauss):
        model.values.update({key: inputs[key] for key in inputs.keys() & model.values.keys()})
        assert not raised_by(model.sample)


def test_a_host_that_traps_survives_faulty_inputs_and_keeps_its_traps():
    script = f"""
import ctypes, math
from tests.fmu_sources.driver import Driver
libm, fmu, faults = ctypes.CDLL("libm.so.6"), Driver("EcoController"), [math.nan, math.inf, 1e300]
libm.feenableexcept({HARMFUL})
fmu.initialise()
for fault in faults:
    fmu.drive(round(10 * fmu.time), 20)
    fmu.set(speed=fault, power=fault)
    fmu.step()
    assert fmu["status"] and not libm.fetestexcept({HARMFUL})
print("alive", flush=True)
faults[1] - faults[1]
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert (done.stdout, done.returncode) == ("alive\n", -signal.SIGFPE), done.stderr
