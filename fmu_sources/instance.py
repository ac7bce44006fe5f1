"""One running model: its life cycle, variables and steps. The twin of runtime/instance.h."""

import math
from collections.abc import Sequence

from fmu_sources.clock import Clock, is_past
from fmu_sources.declaration import Kind, Variable
from fmu_sources.errors import DceeError
from fmu_sources.model import Model
from fmu_sources.state import Mode, State, decode, encode, model_identity

_WHEN = (
    "before initialisation",
    "during initialisation",
    "after initialisation",
    "after termination",
)


class Instance:
    """A call that raises DceeError leaves the instance as it was."""

    def __init__(self, model: Model, identity: str = "") -> None:
        self.model = model
        self.declaration = model.declaration
        self._identity = model_identity(self.declaration.name, identity)
        self._by_reference = {v.reference: v for v in self.declaration.variables}
        self._mode = Mode.INSTANTIATED
        self._clock = Clock()
        self._stop_time = math.inf  # the experiment's, so no saved state holds it
        self._is_settled = False  # checked, and started, since the last change of a setting

    def set_up(self, start: float, stop: float | None = None) -> None:
        self._require(Mode.INSTANTIATED, Mode.INITIALISING)
        if not math.isfinite(start):
            raise DceeError(f"the start time is {start}.")
        self._clock.time = start
        self._stop_time = math.inf if stop is None else stop

    def enter_initialisation(self) -> None:
        self._require(Mode.INSTANTIATED)
        self._mode = Mode.INITIALISING

    def exit_initialisation(self) -> None:
        self._require(Mode.INITIALISING)
        self._check_settings()
        self._start()
        self._mode = Mode.STEPPING

    def terminate(self) -> None:
        self._require(Mode.STEPPING)
        self._mode = Mode.TERMINATED

    def get(self, kind: Kind, references: Sequence[int]) -> list[float]:
        variables = [self._find(kind, reference) for reference in references]
        # Settings may be only half made at this point; their faults are told on leaving the mode.
        if (
            self._mode == Mode.INITIALISING
            and not self._is_settled
            and any(variable.role == "output" for variable in variables)
            and not self.declaration.faults(self.model.values)
        ):
            self._start()
        return [float(self.model.values[variable.name]) for variable in variables]

    def set(self, kind: Kind, references: Sequence[int], numbers: Sequence[float]) -> None:
        self._require(Mode.INSTANTIATED, Mode.INITIALISING, Mode.STEPPING)
        values, is_stepping = self.model.values, self._mode == Mode.STEPPING
        changes = [
            (self._find(kind, r), float(n)) for r, n in zip(references, numbers, strict=True)
        ]
        for variable, value in changes:
            if variable.role == "output":
                raise DceeError(f"{variable.name} is an output: it cannot be set.")
            if variable.role == "parameter" and is_stepping and value != values[variable.name]:
                raise DceeError(f"{variable.name} is fixed: set it before initialisation ends.")
        for variable, value in changes:
            if not is_stepping or (variable.role == "tunable" and value != values[variable.name]):
                self._is_settled = False
            values[variable.name] = value

    def step(self, start: float, size: float) -> None:
        self._require(Mode.STEPPING)
        period, now = self.model.values["sample_time"], self._clock.time
        if not 0.0 <= size < math.inf:
            raise DceeError(f"the step size is {size:.10g}: it must be finite and not negative.")
        if not abs(start - now) <= period / 2.0:
            raise DceeError(f"the step starts at {start:.10g} s, but the FMU is at {now:.10g} s.")
        if is_past(self._stop_time, start, size, period):
            raise DceeError(
                f"the step from {start:.10g} s is past the stop time, {self._stop_time:.10g} s: "
                "state a later one."
            )
        if not self._is_settled:
            self._check_settings()
            self._is_settled = True
        at_start = self.declaration.samples_at == "start"
        for _ in range(self._clock.advance(start + size, period, at_start)):
            self.model.sample()

    def save(self) -> bytes:
        state = State(self._mode, self._clock, self.model.values, self.model.memory)
        return encode(state, self.declaration, self._identity)

    def restore(self, data: bytes) -> None:
        state = decode(data, self.declaration, self._identity)
        self._mode, self._clock, self._is_settled = state.mode, state.clock, False
        self.model.values.update(state.values)
        for name, numbers in state.memory.items():
            self.model.memory[name][:] = numbers
        if self._mode >= Mode.STEPPING:
            self.model.prepare()
            if state.released:
                self.model.take_over(state.released)

    def _require(self, *modes: Mode) -> None:
        if self._mode not in modes:
            raise DceeError(f"this call is not allowed {_WHEN[self._mode]}.")

    def _find(self, kind: Kind, reference: int) -> Variable:
        variable = self._by_reference.get(reference)
        if variable is None or variable.kind != kind:
            raise DceeError(f"no variable of this type has the value reference {reference}.")
        return variable

    def _check_settings(self) -> None:
        if faults := self.declaration.faults(self.model.values):
            raise DceeError(" ".join(faults))

    def _start(self) -> None:
        for numbers in self.model.memory.values():
            numbers[:] = 0.0
        for variable in self.declaration.having("output"):
            self.model.values[variable.name] = float(variable.start)
        self.model.prepare()
        self.model.start()
        self._is_settled = True
