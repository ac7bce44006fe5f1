"""All that the build needs to know of one model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from build_scripts.precision import DOUBLE, Precision, choose_precision
from fmu_sources.declaration import Declaration
from fmu_sources.model import Model


@dataclass(frozen=True)
class Recipe:
    """One recipe gives NAME.fmu (C, FMI 2), NAME3.fmu (C, FMI 3) and NAMEPy.fmu (pythonfmu)."""

    declaration: Declaration
    c_file: str  # under fmu_sources; it includes others by their path from there
    python_factory: str  # "module:callable", which returns a fmu_sources.model.Model
    # The inputs of the reference result that ships in the FMU, by name, a value for each sample.
    reference_inputs: Callable[[], Mapping[str, np.ndarray]]
    python_arguments: tuple[str, ...] = ()  # for the factory
    generated: Mapping[str, str] = field(default_factory=dict)  # headers, by their include name
    identity: str = ""  # tells apart the stored states of models with the same name and layout
    python_model: Callable[[], Model] | None = None  # the factory's, from what is already at hand
    precision: Precision = DOUBLE  # of the C; Python always works in doubles
    # The same with nothing that its default settings do not use, if there is any such.
    lean: "Callable[[], Recipe] | None" = None

    def in_precision(self, name: str) -> "Recipe":
        """A plant stands for the world, so it stays in double precision."""
        precision = choose_precision(name)
        is_plant = self.declaration.samples_at == "end"
        return self if is_plant else replace(self, precision=precision)
