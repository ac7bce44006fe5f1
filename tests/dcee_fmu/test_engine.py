"""The engine's statements, in Python and in C, on a bank of delayed filters."""

import ctypes
import sys

import casadi as ca
import numpy as np
import pytest

from build_scripts.codegen.c_source import amalgamate, model_headers
from build_scripts.codegen.program import program_source
from build_scripts.compiler import compile_library
from build_scripts.recipes.recipe import Recipe
from dcee_fmu.engine.machine import Machine
from dcee_fmu.engine.part import Part, kernel
from dcee_fmu.engine.program import Program
from dcee_fmu.engine.state import State
from dcee_fmu.engine.statements import otherwise, record, when
from fmu_sources.declaration import Declaration, Variable

DELAYS = np.array([0.0, 1, 2, 3, 4, 5, 6, 7] * 5)
RATES = np.linspace(0.1, 0.9, 40)


class Bank(Part):
    def __init__(self):
        self.state = State()
        super().__init__(self.state)
        self.signal = self.variable(Variable(1, "signal", "input", 0.0, "", "In"))
        self.best = self.variable(Variable(2, "best", "output", 0.0, "", "The highest filter"))
        self.sum = self.variable(Variable(3, "sum", "output", 0.0, "", "Of all filters"))
        self.filters, self.line = self.lanes(40), self.lanes(8)
        self.past = self.stored("past", 1, "", "The last samples", lanes=self.line)
        self.head = self.stored("head", 1, "", "Where the next one goes")
        self.level = self.stored("level", 1, "", "A filter's output", lanes=self.filters)
        self.table = self.scratch(2, "", "Its delay and rate", lanes=self.filters)
        self.tap = self.scratch(1, "", "Its place in the line", lanes=self.filters)
        self.highest = self.scratch(1, "", "The lane of the highest")

    def declare(self, variables, memory):
        return Declaration("Bank", "", tuple(variables), memory, "start", 1.0)

    @kernel
    def prepare(self, new):
        new.table = self.filters.each(np.array([DELAYS, RATES]))

    @kernel
    def start(self, new):
        new.level, new.head = 0, 0

    @kernel
    def push(self, new):
        new.past = self.line.only(self.head, self.signal)
        new.head = ca.if_else(self.head < 7, self.head + 1, 0)
        tap = self.head - self.table[0]
        new.tap = tap + 8 * (tap < 0)

    @kernel
    def smooth(self, new):
        level = self.level + self.table[1] * (self.line.at(self.past, self.tap) - self.level)
        new.level, new.sum = level, self.filters.total(level)

    @kernel
    def rank(self, new):
        levels = self.filters.every(self.level)
        new.highest = ca.mmax((levels == ca.mmax(levels)) * ca.DM(range(40)).T)

    @kernel
    def show(self, new, value):
        new.best = value

    def sample(self):
        self.push()
        self.smooth()
        with when(self.signal > -1):
            self.rank()
            self.show(self.filters.at(self.level, self.highest))
        with otherwise():
            self.show(-9)


def in_python(program):
    machine = Machine(program, None)
    machine.compile(program.prepare)()
    return machine.data, machine.compile(program.sample)


def in_c(program):
    recipe = Recipe(program.declaration, "", "", dict, generated={"m": program_source(program)})
    export = "__declspec(dllexport)" if sys.platform == "win32" else ""
    text = f"""#include "model_types.h"
#include "m"
typedef struct {{ Values v; Memory m; Scratch s; }} All;
{export} void begin(All *a) {{ model_prepare(&a->v, &a->s); model_start(&a->v, &a->m, &a->s); }}
{export} void sample(All *a) {{ model_sample(&a->v, &a->m, &a->s); }}
"""
    library = ctypes.CDLL(str(compile_library(amalgamate(text, model_headers(recipe)), "bank")))
    data = Machine(program, None).data
    library.begin(ctypes.c_void_p(data.ctypes.data))
    return data, lambda: library.sample(ctypes.c_void_p(data.ctypes.data))


@pytest.mark.parametrize("form", [in_python, in_c])
def test_lanes_delay_lines_sums_and_branches_match_numpy(form):
    data, sample = form(Program(Bank()))
    signal, levels = np.random.default_rng(0).standard_normal(60), np.zeros(40)
    padded = np.append(np.zeros(8), signal)
    for index, value in enumerate(signal):
        data[0] = value
        sample()
        levels += RATES * (padded[8 + index - DELAYS.astype(int)] - levels)
        assert data[1:3] == pytest.approx([levels.max() if value > -1 else -9, levels.sum()])


def test_a_part_writes_only_its_own_fields_and_no_input():
    class Meddler(Part):
        @kernel
        def write(self, new, name):
            setattr(new, name, 1)

    bank = Bank()
    meddler = Meddler(bank.state)
    meddler.head = bank.head
    meddler.signal = meddler.variable(Variable(1, "signal", "input", 0.0, "", "In"))
    for name in ("head", "signal"):
        with pytest.raises(TypeError, match=f"meddler may not write .*{name}"):
            record(lambda name=name: meddler.write(name))


def test_a_field_with_lanes_is_not_read_outside_them():
    bank = Bank()
    with pytest.raises(TypeError, match="outside its lanes"):
        record(lambda: bank.show(bank.level))
