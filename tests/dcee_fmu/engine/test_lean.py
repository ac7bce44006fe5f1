"""What a lean program leaves out, and which scratch it shares."""

import casadi as ca

from build_scripts.catalogue import builtin_recipe
from build_scripts.compiled_model import CompiledModel, portable_library
from dcee_fmu.engine.lean import lean_program
from dcee_fmu.engine.part import kernel
from dcee_fmu.engine.statements import when
from fmu_sources.declaration import Variable
from tests.dcee_fmu.engine.forms import Design, recipe_of


class Chain(Design):
    def __init__(self):
        super().__init__()
        self.given = self.variable(Variable(1, "given", "input", 0.0, "", ""))
        self.shown = self.variable(Variable(2, "shown", "output", 0.0, "", ""))
        for name in ("first", "second", "third", "held", "early", "unread"):
            setattr(self, name, self.scratch(2, "", name))

    @kernel
    def put(self, new, name, value):
        setattr(new, name, value)

    def sample(self):
        self.put("early", self.given * ca.DM([1, 2]))
        with when(self.given > 0):  # so it lasts from one sample to the next
            self.put("held", self.given)
        self.put("first", self.given + 1)
        self.put("second", 2 * self.first)
        self.put("third", 3 * self.second)
        self.put("unread", self.third)
        self.put("shown", ca.sum1(self.third + 100 * self.held + 1000 * self.early))


def test_scratch_shares_room_only_where_lifetimes_do_not_meet():
    program = lean_program(Chain())
    places = {f.name.removeprefix("design_"): f.shared_at for f in program.fields if not f.variable}
    assert places == {"early": 0, "first": 2, "second": 4, "third": 2, "held": None}
    model = CompiledModel(program.declaration, portable_library(recipe_of(program)))
    for given, shown in ((2, 36 + 400 + 6000), (-3, -24 + 400 - 9000)):
        model.values["given"] = given
        model.sample()
        assert model.values["shown"] == shown


def test_the_baselines_are_left_out_and_refused():
    full = builtin_recipe("DceeController")
    lean = full.lean()
    for name in ("extremum_seeking", "gradient"):
        assert f"void {name}_" in full.generated["controller.c"]
        assert f"void {name}_" not in lean.generated["controller.c"]
    assert list(lean.declaration.by_name) == list(full.declaration.by_name)
    limits = {name: lean.declaration.by_name[name].limits for name in lean.declaration.by_name}
    assert limits["method"] == limits["estimator"] == (0, 0) and limits["ensemble_size"][1] == 20
