"""Loops over arrays, in Python and in C."""

from functools import cache

import casadi as ca
import numpy as np
import pytest

from dcee_fmu.engine.loops import looping
from dcee_fmu.engine.program import Program
from dcee_fmu.engine.statements import record
from tests.dcee_fmu.engine.forms import Design, InPython, in_c, recipe_of


class Sorter(Design):
    """Sorts the first `count` rows in each lane, and notes what plain symbols stood for."""

    def __init__(self):
        super().__init__()
        self.count = self.keep("count", 1)
        self.rows, self.notes = (
            self.keep("rows", 7, lanes := self.lanes(4)),
            self.keep("n", 2, lanes),
        )

    @looping
    def sample(self, run):
        rows, notes = run.array(self.rows), run.array(self.notes)
        for last in run.range(run.wholes(self.count, 7)[0], reverse=True):
            for row in run.range(last):
                one, other = rows[row], rows[row + 1]
                is_swapped = other < one
                rows[row] = ca.if_else(is_swapped, other, one)
                rows[row + 1] = ca.fmax(one, other)
        notes[0] = self.rows[0]
        notes[1] = rows[0] + 1e17
        notes[1] -= 1e17


@cache
def built():
    program = Program(Sorter())
    return program, recipe_of(program)


@pytest.mark.parametrize(("count", "sorted_rows"), [(7, 7), (3, 3), (8, 0), (np.nan, 0), (-1, 0)])
def test_a_sort_of_a_size_that_is_known_only_as_it_runs(count, sorted_rows):
    (program, recipe), given = built(), np.random.default_rng(0).standard_normal((7, 4))
    expected = np.vstack([np.sort(given[:sorted_rows], axis=0), given[sorted_rows:]])
    for model in [InPython(program), *in_c(recipe)]:
        model.memory["rows"][:], model.memory["count"][:] = given.ravel(), count
        model.sample()
        assert model.memory["rows"].tolist() == expected.ravel().tolist()
        assert model.memory["n"].tolist() == [*given[0], 0, 0, 0, 0]


class Careless(Sorter):
    @looping
    def carry(self, run):
        total = 0
        for row in run.range(7):
            total += run.array(self.rows)[row]
        run.array(self.notes)[0] = total

    @looping
    def gather(self, run):
        run.array(self.count)[0] = run.array(self.rows)[0]

    @looping
    def resize(self, run):
        for _ in run.range(run.wholes(self.count, 7)[0]):
            run.array(self.count)[0] = 1

    @looping
    def sample(self, run):
        for row in run.range(7):
            run.array(self.rows)[row + 1] = 0


@pytest.mark.parametrize(
    ("method", "message"),
    [("carry", "after its loop"), ("gather", "from every lane"), ("resize", "as it changes")],
)
def test_what_would_not_mean_what_it_says_is_refused(method, message):
    with pytest.raises(TypeError, match=message):
        record(getattr(Careless(), method))


def test_a_row_outside_its_array_is_found():
    with pytest.raises(IndexError, match="row 7 of an array of 7"):
        InPython(Program(Careless())).sample()
