"""A later design opens the state of an earlier one."""

from dataclasses import replace

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException

from build_scripts.packaging.build import build_fmu
from build_scripts.packaging.plain_c import plain_c_files
from dcee_fmu.engine.part import kernel
from dcee_fmu.engine.program import Program
from fmu_sources.declaration import Variable
from fmu_sources.errors import DceeError
from fmu_sources.instance import Instance
from tests.dcee_fmu.engine.forms import Design, InPython, recipe_of
from tests.fmu_sources.driver import Driver


class Earlier(Design):
    def __init__(self, extra):
        super().__init__()
        self.terms, self.extra = self.keep("terms", 3), self.keep(extra, 500)

    @kernel
    def start(self, new):
        new.terms, new.extra = np.array([1.0, 20, 300]), 9


class Later(Design):
    def __init__(self):
        super().__init__()
        self.shown = self.variable(Variable(1, "shown", "output", 0.0, "", ""))
        self.total, self.weight = self.keep("total", 1), self.scratch(1, "", "From prepare")
        self.state.retire("history")
        self.terms = self.state.released("terms", 3)

    @kernel
    def prepare(self, new):
        new.weight = 2 * self.sample_time

    @kernel
    def take_over(self, new):
        new.total = self.weight * (self.terms[0] + self.terms[1] + self.terms[2]) + 1

    @kernel
    def sample(self, new):
        new.shown = self.total


def started(design):
    instance = Instance(InPython(Program(design)))
    instance.enter_initialisation()
    instance.exit_initialisation()
    return instance


def test_in_python():
    later = started(Later())
    later.restore(started(Earlier("history")).save())
    later.restore(later.save())  # which holds no retired record, so it is not taken over again
    later.step(0, 1)
    assert later.get("real", [1]) == [643]
    with pytest.raises(DceeError, match="later release"):
        later.restore(started(Earlier("unknown")).save())


def test_in_c_with_no_trace_in_the_plain_c():
    recipe = replace(
        recipe_of(Program(Later())),
        python_factory=f"{__name__}:later",
        reference_inputs=lambda: {"sample_time": [1]},
    )
    with Driver(build_fmu(recipe, "fmi2")) as fmu:
        fmu.restore(started(Earlier("history")).save())
        fmu.restore(fmu.save())
        fmu.fmu.doStep(0, 1)
        assert fmu["shown"] == 643 and len(fmu.save()) < 200
        with pytest.raises(FMICallException):
            fmu.restore(started(Earlier("unknown")).save())
    assert "Takeover" not in plain_c_files(recipe)["Design.c"]


def later():
    return InPython(Program(Later()))
