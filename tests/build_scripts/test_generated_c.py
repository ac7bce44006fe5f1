"""Every operation and kind of loop, as portable C and in vectors, against CasADi's own values."""

from functools import cache

import casadi as ca
import numpy as np
import pytest

from build_scripts.codegen.program import program_source
from build_scripts.compiled_model import CompiledModel, model_library, portable_library, usable_sets
from build_scripts.recipes.recipe import Recipe
from dcee_fmu.engine.machine import Machine
from dcee_fmu.engine.part import Part, kernel
from dcee_fmu.engine.program import Program
from dcee_fmu.engine.state import State
from dcee_fmu.problem.operations import OPERATIONS
from fmu_sources.declaration import Declaration, Variable

WIDTH = 72  # more lanes than go through the stages together, also in packs of eight


def everything(x, y, shared):
    """Each operation on lanes and on what they share, and conditions of every make."""
    both = [(x, y), (x, shared), (shared, y)]
    is_binary = {operation: "{1}" in form for operation, form in OPERATIONS.items()}
    results = [
        ca.SX.binary(operation, *pair) if is_binary[operation] else ca.SX.unary(operation, pair[0])
        for operation in OPERATIONS
        if operation not in (ca.OP_ASSIGN, ca.OP_CONSTPOW)
        for pair in both
    ]
    for first, second in both:
        either = ca.logic_or(first < 0.2, ca.logic_not(second >= 0))
        results += [
            ca.if_else(first, second, 3),
            ca.if_else(either, first, ca.if_else((first > 0) * (second < 0.5), np.nan, -np.inf)),
            ca.if_else(first < second, first, 0) + ca.if_else(first > second, second, 0),
            either * second + (first == second),
            ca.fabs(first) ** 1.7,
        ]
    return ca.vcat([*results, 2.5])


class Sampler(Part):
    def __init__(self):
        self.state = State()
        super().__init__(self.state)
        self.count = self.variable(Variable(1, "count", "parameter", WIDTH, "", "Of the lanes"))
        self.shared = self.variable(Variable(2, "shared", "input", 0.0, "", "By all lanes"))
        self.all, self.some = self.lanes(WIDTH), self.lanes(WIDTH, self.count)
        self.given = self.stored("given", 3, "", "Two numbers and an index", lanes=self.all)
        size = everything(self.given[0], self.given[1], self.shared).numel()
        self.results = self.stored("results", size, "", "Of each operation", lanes=self.all)
        self.alone = self.stored("alone", size, "", "The same with no lanes")
        self.taken = self.stored("taken", 1, "", "From the lane of the index", lanes=self.all)
        self.pair = self.stored("pair", 2, "", "Rewritten by a long chain", lanes=self.some)
        self.sums = self.stored("sums", 3, "", "Over the lanes that run")
        self.few = self.lanes(WIDTH, self.count)  # only read, so packs may run past the count
        self.term = self.stored("term", 1, "", "To be summed", lanes=self.few)
        self.wide = self.stored("wide", 2, "", "Its sums")

    def declare(self, variables, memory):
        return Declaration("Sampler", "", tuple(variables), memory, "start", 1.0)

    def prepare(self):
        pass

    start = prepare

    @kernel
    def sample(self, new):
        x, y, index = ca.vertsplit(self.given)
        new.results, new.taken = everything(x, y, self.shared), self.all.at(x, index)
        new.alone = everything(self.all.at(x, 0), self.all.at(y, 0), self.shared)
        first, second = ca.vertsplit(self.pair)
        is_low, chain = first < second, first
        for _ in range(6):
            chain = (chain + second) / ca.sqrt(1.5 + chain**2)
        new.pair = ca.vertcat(second + 1, ca.if_else(is_low, chain, first))
        new.sums = self.some.total(ca.vertcat(chain, first, 1))
        chain = self.term
        for _ in range(3):
            chain = (chain + 2) / ca.sqrt(1.5 + chain**2)
        new.wide = self.few.total(ca.vertcat(chain, self.term))


@cache
def built():
    program = Program(Sampler())
    source = {"sampler.c": program_source(program)}
    return program, Recipe(program.declaration, "sampler.c", "", dict, generated=source)


@pytest.mark.parametrize(("count", "shared"), [(WIDTH, 0.75), (5, 0.0), (36, np.nan)])
@pytest.mark.parametrize(("precision", "error"), [("double", 1e-12), ("single", 2e-4)])
def test_every_width_of_pack_gives_the_same_bits_and_casadi_agrees(count, shared, precision, error):
    (program, recipe), random = built(), np.random.default_rng(count)
    recipe = recipe.in_precision(precision)
    given = random.uniform(-1.2, 1.2, (3, WIDTH))
    given[:2, 1:6] = [[0, 0.75, np.nan, np.inf, 1], [0, 0.75, 0.3, 2, 0]]
    given[2] = [np.nan, -1, WIDTH, 1e30, *random.permutation(WIDTH)[4:]]
    start = {"given": given.ravel(), "pair": random.standard_normal(2 * WIDTH)}
    start["term"] = random.standard_normal(WIDTH)
    start = {name: numbers.astype(np.float32) for name, numbers in start.items()}

    machine = Machine(program, None)
    fields = {f.name: machine.array(f) for f in program.fields if f.kind == "stored"}
    machine.data[:2] = count, shared
    for name, numbers in start.items():
        fields[name][:] = numbers
    machine.compile(program.sample)()

    library = model_library(recipe)
    models = [CompiledModel(recipe.declaration, portable_library(recipe))]
    models += [CompiledModel(recipe.declaration, library, name) for name in usable_sets(library)]
    for model in models:
        model.values.update(count=count, shared=shared)
        for name, numbers in start.items():
            model.memory[name][:] = numbers
        model.sample()
        np.testing.assert_equal(model.memory, models[0].memory)
    assert fields["sums"][2] == -(-count // 4) * 4
    for name, expected in fields.items():
        np.testing.assert_allclose(
            models[0].memory[name], expected, rtol=error, atol=error**2, err_msg=name
        )
