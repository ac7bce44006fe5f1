"""The rooms of dcee_fmu, and a fourth kind of problem that is added without touching them."""

import ast
import importlib
import re
from dataclasses import fields
from graphlib import TopologicalSorter
from pathlib import Path

import casadi as ca
import pytest

import dcee_fmu
from dcee_fmu import rehearse
from dcee_fmu.blocks.algebra import clip
from dcee_fmu.blocks.ports import ADDED
from dcee_fmu.blocks.report import BAD_REWARD, Health
from dcee_fmu.controller import controller_from_text
from dcee_fmu.engine.part import Part, kernel
from dcee_fmu.engine.statements import when
from dcee_fmu.kinds.loop import Loop
from dcee_fmu.kinds.record import Kind
from dcee_fmu.kinds.registry import KINDS
from dcee_fmu.kinds.sequence import Sequence
from dcee_fmu.problem.definition import Problem
from dcee_fmu.problem.ports import SignalPorts
from dcee_fmu.problem.statement import Statement
from fmu_sources.declaration import Variable

ROOT = Path(dcee_fmu.__file__).parent
ROOMS = [
    *("engine", "solver", "blocks", "settings", "problem", "kinds", "builtin", "controller"),
    *("warning_texts", "rehearsal", "stepping"),
]


def imports():
    """By module, the modules of dcee_fmu that it imports, also for types alone."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path
        for path in ROOT.rglob("*.py")
        if path.stem != "__init__"
    }
    return {
        module: {
            name.removeprefix("dcee_fmu.")
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("dcee_fmu")
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        }
        & paths.keys()
        for module, path in paths.items()
    }


def test_a_room_imports_only_from_those_before_it():
    for module, imported in imports().items():
        for other in imported:
            rooms = [ROOMS.index(name.split(".")[0]) for name in (module, other)]
            assert rooms[0] >= rooms[1], f"{module} imports {other}"


def test_a_kind_imports_no_other_kind():
    for module, imported in imports().items():
        kinds = {name.split(".")[1] for name in (module, *imported) if name.startswith("kinds.")}
        if module.startswith("kinds.") and module.split(".")[1] in KINDS:
            assert len(kinds & KINDS.keys()) == 1, module


def test_no_modules_import_each_other_in_a_circle():
    order = list(TopologicalSorter(imports()).static_order())
    assert order.index("engine.part") < order.index("kinds.knobs.sequence")


@pytest.mark.parametrize("kind", KINDS)
def test_each_constant_has_a_reason_and_a_use(kind):
    tuning = importlib.import_module(f"dcee_fmu.kinds.{kind}.tuning").Tuning
    source = "".join(path.read_text("utf-8") for path in (ROOT / "kinds" / kind).rglob("*.py"))
    for field in fields(tuning):
        assert field.metadata["reason"], field.name
        assert re.search(rf"[tT]uning(\(\))?\.{field.name}\b", source), field.name


class ClimbProblem(Problem):
    kind = "climb"

    def identity(self):
        return "climb"


class ClimbStatement(Statement):
    def define_climb(self):
        problem = ClimbProblem(*self._head, **self._groups("inputs"))
        ClimbSequence(problem).check_names()
        return problem


class Climber(Part):
    """Perturb and observe: step on while the reward rises, and turn when it falls."""

    def __init__(self, state, ports):
        super().__init__(state)
        self.ports, self.command = ports, self.variable(ports.commands[0])
        self.reward = self.variable(Variable(ADDED, "reward", "input", 0.0, "", "Measured"))
        self.last = self.stored("last_reward", 1, "reward", "That of the last sample")
        self.step = self.stored("step", 1, "input", "The last change of the input")
        self.is_good = self.scratch(1, "", "The reward is a number")

    @kernel
    def screen(self, new):
        new.is_good = ca.fabs(self.reward) < 1e9

    @kernel
    def start(self, new):
        new.command, new.step, new.last = self.ports.first_command, 0.1, -1e9

    @kernel
    def climb(self, new):
        new.step = step = ca.if_else(self.reward < self.last, -self.step, self.step)
        new.command = clip(self.command + step, self.ports.input_min, self.ports.input_max)
        new.last = self.reward


class ClimbSequence(Sequence):
    def __init__(self, problem):
        super().__init__(problem)
        self.climber = Climber(self.state, SignalPorts(self.state, problem))
        self.health = Health(self.state)

    def start(self):
        self.climber.start()

    def sample(self):
        self.climber.screen()
        self.health.show_sample(0, self.climber.is_good)
        with when(self.climber.is_good):
            self.climber.climb()


@pytest.mark.parametrize("compiled", [False, True])
def test_a_fourth_kind_is_one_record(monkeypatch, compiled):
    monkeypatch.setitem(KINDS, "climb", Kind(ClimbProblem, ClimbSequence, Loop))
    statement = ClimbStatement("Climb", sample_time=1, horizon=1)
    statement.input("valve", "", limits=(0, 5))
    problem = statement.define_climb()

    def reward(time, valve):
        return float("nan") if time == 90 else -((valve - 3) ** 2)

    run = rehearse(problem, reward, start={"valve": 0}, compiled=compiled)
    assert run["valve"][40:] == pytest.approx(3, abs=0.11)
    assert run["status"][90] == BAD_REWARD
    inputs = controller_from_text(problem.to_text()).declaration.having("input")
    assert [variable.name for variable in inputs] == ["standby", "reward"]
