"""`Optimizer`: the program of DceeOptimizer, with the user's names and no FMU around it."""

import logging
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from dcee_fmu.controller import Controller
from dcee_fmu.rehearsal.result import Rehearsal
from dcee_fmu.settings import configure
from dcee_fmu.stepping import saved
from dcee_fmu.stepping.arguments import Arguments, measurement
from dcee_fmu.stepping.history import History
from dcee_fmu.warning_texts import advice
from fmu_sources.errors import DceeError, suggest
from fmu_sources.figures import estimate_text
from fmu_sources.instance import Instance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOG = logging.getLogger("dcee_fmu")
_FAULTS = {
    "bad_reward": "The last reward was missing or absurd, so nothing was learnt from it.",
    "solve_failed": "The last step could not be computed, so learning starts afresh.",
}


class Estimate(NamedTuple):
    mean: float
    std: float

    def __str__(self) -> str:
        return estimate_text(self.mean, 2 * self.std)


class Optimizer:
    """Turns knobs to where a measured reward is highest, in a loop of your own.

    knobs: up to eight, each with the range in which it is safe: {"fan": (30, 100)}.
    sample_time: the time between two calls of `step`, in seconds.
    response_time: roughly, from a knob's step to 63 % of its effect, dead time included.
    minimise: True if the reward is a cost.
    conditions: up to three measured signals that move the reward, each with its usual range.
    constraints: up to two measured signals, each with its limits: {"oil": (None, 90)}.
    start: the first value of any knob. By default it is the middle of its range.
    settings: the FMU's other parameters, such as {"fan_rate_max": 0.1, "probe_max": 0.05}.

    A name is of ASCII letters, digits and underscores. Bad input raises DceeError.
    """

    def __init__(
        self,
        knobs: Mapping[str, tuple[float, float]],
        *,
        sample_time: float,
        response_time: float,
        minimise: bool = False,
        conditions: Mapping[str, tuple[float, float]] | None = None,
        constraints: Mapping[str, tuple[float | None, float | None]] | None = None,
        start: Mapping[str, float] | None = None,
        settings: Mapping[str, float] | None = None,
    ) -> None:
        self._arguments = given = Arguments.checked(
            sample_time, response_time, minimise,
            knobs=knobs, conditions=conditions, constraints=constraints, start=start,
        )  # fmt: skip
        self._problem = given.problem()
        self._controller = Controller(self._problem)
        self._values, declaration = self._controller.values, self._controller.declaration
        configure(self._controller, given.settings(settings))
        self._instance = Instance(self._controller, given.identity)
        self._instance.enter_initialisation()
        self._instance.exit_initialisation()
        self._measured = [*given.conditions, *given.constraints]
        self._inputs = {v.name: float(v.start) for v in declaration.having("input")}
        ports = (variable.name for variable in declaration.having("input", "output"))
        self._history, self._samples = History(["time", *ports]), 0
        self._logged: set[str] = set()  # since all was last well

    def step(self, /, reward: float | None, **signals: float | None) -> dict[str, float]:
        """Take this sample's measurements, and return the knobs to apply until the next.

        Give each condition and constraint by its name. None or NaN stands for a failed reading.
        The FMU's other inputs may be given too: standby=True holds the knobs, and scan=True begins
        a search of the whole range. A warning that begins is logged to the logger "dcee_fmu".
        """
        for name in (name for name in signals if name not in self._inputs):
            known = suggest(name, [name for name in self._inputs if name != "reward"])
            raise DceeError(f"step got '{name}', which is no condition or constraint. {known}")
        if absent := [name for name in self._measured if name not in signals]:
            raise DceeError(
                f"step needs {' and '.join(absent)}: call step(reward, {absent[0]}=...), with None "
                "if the reading failed."
            )
        given = {name: measurement(x, name) for name, x in {"reward": reward, **signals}.items()}
        self._sample(self._inputs | given)
        self._history.add({**self._values, "time": self._samples * self._values["sample_time"]})
        self._samples += 1
        if not (warning := self._lasting_warning()):
            self._logged.clear()
        elif warning not in self._logged:
            _LOG.warning("%s", warning)
            self._logged.add(warning)
        return self.knobs

    @property
    def knobs(self) -> dict[str, float]:
        """What `step` last returned; before the first, the start."""
        return {name: self._values[name] for name in self._arguments.knobs}

    @property
    def estimate(self) -> dict[str, Estimate]:
        """Each knob's best value within the constraints, as its `mean` and `std`."""
        return {
            name: Estimate(*(self._values[f"{name}_optimum_{part}"] for part in Estimate._fields))
            for name in self._arguments.knobs
        }

    @property
    def warning(self) -> str:
        """What is wrong now and how to mend it, in words. Empty if nothing is."""
        return self._lasting_warning() or _FAULTS.get(self._choice("status"), "")

    @property
    def history(self) -> Rehearsal:
        """The signals of the last 100,000 steps, by name, such as `history["reward"]`."""
        return Rehearsal(self._problem, self._history.signals())

    def plot(self) -> "Figure":
        """The history, as a figure. It opens no window: show it in a notebook, or `savefig` it."""
        return self.history.plot()

    def save(self, file: saved.FilePath) -> None:
        """Write all that it has learnt, and its history, as JSON. An earlier save is replaced
        in one move; any other file is left alone, which raises DceeError."""
        saved.write(self.__getstate__(), file)

    @classmethod
    def load(cls, file: saved.FilePath) -> Self:
        """The optimiser that `save` wrote. It goes on exactly as that one would have."""
        state, optimizer = saved.read(file), cls.__new__(cls)
        try:
            optimizer.__setstate__(state)
        except DceeError as error:
            raise DceeError(f"Cannot open {file}, which may have been edited: {error}") from None
        return optimizer

    def __getstate__(self) -> saved.Saved:
        state = self._instance.save()
        return saved.Saved(self._arguments, self._samples, state, self._history.signals())

    def __setstate__(self, state: saved.Saved) -> None:
        arguments: dict[str, Any] = asdict(state.arguments)
        Optimizer.__init__(self, **arguments)
        self._instance.restore(state.state)
        self._history.restore(state.history)
        self._samples = state.samples

    def __repr__(self) -> str:
        best = ", ".join(f"{name} = {estimate}" for name, estimate in self.estimate.items())
        text = f"After {self._samples:,} steps, the best is {best} (two standard deviations)."
        return text + f"\nWarning: {self.warning}" * bool(self.warning)

    def _sample(self, inputs: Mapping[str, float]) -> None:
        """Whole or not at all, so that a save after Ctrl-C holds no half-made step."""
        data = self._controller.machine.data
        numbers, values = data.copy(), self._values.copy()
        try:
            self._values.update(inputs)
            self._controller.sample()
        except BaseException:
            data[:] = numbers
            self._values.update(values)
            raise

    def _lasting_warning(self) -> str:
        name = self._choice("warning")
        return "" if name == "none" else advice(name, self._choice("warning_subject"))

    def _choice(self, output: str) -> str:
        return self._controller.declaration.by_name[output].choices[int(self._values[output])]
