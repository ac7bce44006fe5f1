"""A small design in Python and in C, behind one interface."""

from build_scripts.codegen.program import program_files
from build_scripts.compiled_model import CompiledModel, model_library, portable_library, usable_sets
from build_scripts.recipes.recipe import Recipe
from dcee_fmu.engine.machine import Machine
from dcee_fmu.engine.part import Part
from dcee_fmu.engine.state import State
from fmu_sources.declaration import Declaration, Variable
from fmu_sources.model import Model


class Design(Part):
    def __init__(self):
        self.state = State()
        super().__init__(self.state, "design")
        self.sample_time = self.variable(Variable(20, "sample_time", "parameter", 1.0, "s", ""))

    def keep(self, key, size, lanes=None):
        return self.stored(key, size, "", key, lanes=lanes)

    def declare(self, variables, memory):
        return Declaration("Design", "", tuple(variables), memory, "start", 1.0)

    def prepare(self):
        pass

    start = sample = prepare


class InPython(Model):
    def __init__(self, program):
        super().__init__(program.declaration)
        self.program, self.machine = program, Machine(program, None)
        self.memory = {f.name: self.machine.array(f) for f in program.fields if f.kind == "stored"}

    def _run(self, steps):
        self.machine.data[: len(self.values)] = list(self.values.values())
        steps()
        self.values.update(zip(self.values, self.machine.data.tolist(), strict=False))

    def prepare(self):
        self._run(self.machine.compile(self.program.prepare))

    def start(self):
        self._run(self.machine.compile(self.program.start))

    def sample(self):
        self._run(self.machine.compile(self.program.sample))

    def take_over(self, released):
        self._run(lambda: self.machine.take_over(released))


def recipe_of(program):
    return Recipe(program.declaration, "controller.c", "", dict, generated=program_files(program))


def in_c(recipe):
    """The portable C, and then each instruction set that this machine has."""
    library = model_library(recipe)
    models = [CompiledModel(recipe.declaration, portable_library(recipe))]
    return models + [CompiledModel(recipe.declaration, library, n) for n in usable_sets(library)]
