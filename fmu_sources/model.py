"""The base of every model in Python.

A model in C is one file that uses the generated structs `Values` (a Real for each variable)
and `Memory` (an array of them for each entry), defines a struct `Scratch`, and gives the same
three functions:

    static void model_prepare(const Values *values, Scratch *scratch);
    static void model_start(Values *values, Memory *memory, Scratch *scratch);
    static void model_sample(Values *values, Memory *memory, Scratch *scratch);

If its declaration has retired records, it also gives "take_over.h", which only an FMU includes.
That defines a struct `Takeover`, of a `scratch` and an array for each record that is read, and:

    static void model_take_over(Values *values, Memory *memory, Scratch *scratch);
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from fmu_sources.declaration import Declaration


class Model(ABC):
    """`values` and `memory` are the whole state; integers and Booleans are held as floats.

    The runtime around a model keeps the clock and checks the settings. It changes `values` and
    `memory` in place. Inputs are not checked: they may be NaN.
    """

    def __init__(self, declaration: Declaration) -> None:
        self.declaration = declaration
        self.values = {variable.name: float(variable.start) for variable in declaration.variables}
        self.memory = {name: np.zeros(size) for name, size in declaration.memory}

    def prepare(self) -> None:  # noqa: B027 - most models derive nothing
        """Derive what follows from the fixed parameters; runs before `start` and on a restore."""

    def take_over(self, released: Mapping[str, np.ndarray]) -> None:  # noqa: B027 - few need to
        """Carry on from the retired records of a restored state; runs after `prepare`."""

    @abstractmethod
    def start(self) -> None:
        """Set the first memory and outputs, from zeroed memory. May run more than once."""

    @abstractmethod
    def sample(self) -> None:
        """Advance by one sample."""
