"""The command that leaves a controller, and this sample's bounds on it."""

from collections.abc import Iterable

from dcee_fmu.blocks.algebra import column
from dcee_fmu.engine.part import Part
from dcee_fmu.engine.state import State
from dcee_fmu.solver.workspace import Bounds
from fmu_sources.declaration import Variable


class CommandLimits(Part):
    """The base of the only part that writes the plant's inputs. A kind says how it bounds them."""

    def __init__(self, state: State, key: str, ports: Iterable[Variable], outputs: int) -> None:
        super().__init__(state)
        self.shown = column(map(self.variable, ports))
        inputs = self.shown.numel()
        self.command = self.stored(key, inputs, "input", "The last input applied")
        self.lower = self.scratch(inputs, "input", "The least that this sample allows")
        self.upper = self.scratch(inputs, "input", "The most")
        self.input_range = self.scratch(inputs, "input", "The declared range")
        self.resting = self.scratch(inputs, "input", "The input at rest")
        self.floor = self.scratch(outputs, "output", "The lower limit")
        self.ceiling = self.scratch(outputs, "output", "The upper limit")
        self.penalty = self.scratch(outputs, "", "Weight of the squared excess over a limit")
        self.bounds = Bounds(**{name: getattr(self, name) for name in Bounds.__annotations__})
