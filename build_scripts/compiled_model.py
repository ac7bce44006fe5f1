"""A controller's compiled C behind the interface of its Python twin, with no FMI between."""

import ctypes
import struct
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from build_scripts.codegen.c_source import around_model
from build_scripts.compiler import compile_library
from build_scripts.instruction_sets import compile_model, instruction_sets
from build_scripts.platforms import this_platform
from build_scripts.recipes.recipe import Recipe
from fmu_sources.declaration import Declaration
from fmu_sources.errors import DceeError
from fmu_sources.model import Model

if TYPE_CHECKING:
    from dcee_fmu.problem.definition import Problem

_WRAPPER = '#include "wrappers/library.c"\n'
# Optimising takes about as long as it saves over this many samples.
_SHORT_RUN = 20_000
_ONE_SET = "#define FMU_WIDEST_SET() 0\n#define FMU_SAMPLE_OF_SET(set) ((void)set, model_sample)\n"
_UNOPTIMISED = ("-Xclang", "-O0")  # told of it, zig would build its own runtime once more


def compiled_controller(problem: "Problem", samples: int = 0) -> Model:
    """The problem's controller in C, built so that a run of `samples` is over soonest."""
    from build_scripts.recipes.controller import controller_recipe  # CasADi takes long to load

    recipe = controller_recipe(problem)
    library = model_library(recipe) if samples > _SHORT_RUN else portable_library(recipe)
    return CompiledModel(recipe.declaration, library)


def portable_library(recipe: Recipe) -> Path:
    """In the cache. It is the C of the FMU's sources, compiled as quickly as can be."""
    source = _ONE_SET + around_model(recipe, _WRAPPER)
    return compile_library(source, "model", flags=_UNOPTIMISED)


def model_library(recipe: Recipe) -> Path:
    """In the cache. It shares its compiled samples with the recipe's FMUs."""
    return compile_model(recipe, around_model(recipe, _WRAPPER), "model", this_platform())


def usable_sets(library: Path) -> list[str]:
    """The library's instruction sets that this machine can run, the widest last."""
    return list(instruction_sets(this_platform()))[: _load(library).library_widest_set() + 1]


@lru_cache(maxsize=32)
def _load(library: Path) -> ctypes.PyDLL:
    return ctypes.PyDLL(str(library))  # a sample takes less time than giving up the GIL


class CompiledModel(Model):
    """`values` is copied in at each call and its outputs back; `memory` is the C's own."""

    def __init__(
        self, declaration: Declaration, library: Path, instruction_set: str | None = None
    ) -> None:
        super().__init__(declaration)
        self._library, usable = _load(library), usable_sets(library)
        self.instruction_set = instruction_set or usable[-1]
        if self.instruction_set not in usable:
            raise DceeError(f"This CPU cannot run {instruction_set}. It has {', '.join(usable)}.")
        self.block = (ctypes.c_double * -(-self._library.library_block_bytes() // 8))()
        self._library.library_choose_set(self.block, usable.index(self.instruction_set))

        real = "f" if self._library.library_real_bytes() == 4 else "d"
        numbers, first = np.frombuffer(self.block, real), len(self.values)
        for name, size in declaration.memory:
            self.memory[name] = numbers[first : first + size]
            first += max(size, 1)
        self._write = struct.Struct(f"{len(self.values)}{real}").pack_into
        self._outputs = [variable.name for variable in declaration.having("output")]
        skip = f"{numbers.itemsize}x"
        layout = "".join(real if name in self._outputs else skip for name in self.values)
        self._read = struct.Struct(layout).unpack_from

    def prepare(self) -> None:
        self._call(self._library.library_prepare)

    def start(self) -> None:
        self._call(self._library.library_start)

    def sample(self) -> None:
        self._call(self._library.library_sample)

    def _call(self, function: Callable[[object], object]) -> None:
        self._write(self.block, 0, *self.values.values())
        function(self.block)
        self.values.update(zip(self._outputs, self._read(self.block), strict=True))
