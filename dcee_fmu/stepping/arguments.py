"""From the arguments of `Optimizer` to its problem and its settings."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from dcee_fmu.kinds.builder import ProblemBuilder
from dcee_fmu.problem import validation
from dcee_fmu.problem.definition import Problem
from fmu_sources.errors import DceeError, suggest

_EXAMPLES = {
    "knobs": '{"fan": (30, 100)}',
    "conditions": '{"load": (0, 500)}',
    "constraints": '{"oil": (None, 90)}',
    "start": '{"fan": 80}',
    "settings": '{"probe_max": 0.05}',
}


@dataclass(frozen=True)
class Arguments:
    """Plain values, as JSON holds them."""

    knobs: dict[str, Any]
    sample_time: float
    response_time: float
    minimise: bool
    conditions: dict[str, Any]
    constraints: dict[str, Any]
    start: dict[str, Any]

    @classmethod
    def checked(cls, sample_time: Any, response_time: Any, minimise: Any, **tables: Any) -> Self:
        knobs, conditions, constraints, start = (
            table(tables[name], name) for name in ("knobs", "conditions", "constraints", "start")
        )
        if not knobs:
            raise DceeError(f"There is no knob. Give knobs such as {_EXAMPLES['knobs']}.")
        for name in (name for name in start if name not in knobs):
            raise DceeError(f"start names '{name}', which is no knob. {suggest(name, knobs)}")
        if "warning_subject" in (*knobs, *conditions, *constraints):
            raise DceeError("The name 'warning_subject' is the optimiser's own. Choose another.")
        return cls(
            {name: validation.limits(pair, name) for name, pair in knobs.items()},
            validation.positive(sample_time, "sample_time"),
            validation.positive(response_time, "response_time"),
            validation.flag(minimise, "minimise"),
            {name: validation.limits(pair, name) for name, pair in conditions.items()},
            {name: _open_limits(pair, name) for name, pair in constraints.items()},
            {name: validation.number(x, f"The start of {name}") for name, x in start.items()},
        )

    @property
    def identity(self) -> str:
        """What a saved state belongs to. An argument that is left out does not count."""
        return json.dumps({name: value for name, value in asdict(self).items() if value})

    def __hash__(self) -> int:
        return hash(self.identity)

    def settings(self, others: object) -> dict[str, Any]:
        """Those of the FMU. What an argument states may not be stated twice."""
        signals = *self.knobs, *self.conditions, *self.constraints
        stated = {f"{name}_{end}" for name in signals for end in ("min", "max", "start")}
        given = table(others, "settings")
        for name in given.keys() & {*stated, "sample_time", "response_time", "minimise"}:
            raise DceeError(f"{name} has an argument of its own: leave it out of settings.")
        return {"response_time": self.response_time, **given}

    @lru_cache(maxsize=4)  # noqa: B019 - the same problem is then recorded only once
    def problem(self) -> Problem:
        """Its `horizon` is only a default: the setting response_time has a wider range."""
        period = self.sample_time
        horizon = min(max(self.response_time, period), 999 * period)
        builder = ProblemBuilder("Optimizer", sample_time=period, horizon=horizon)
        for name, limits in self.knobs.items():
            builder.knob(name, "", limits=limits, start=self.start.get(name))
        for name, usual in self.conditions.items():
            builder.condition(name, "", usual=usual)
        for name, (least, most) in self.constraints.items():
            builder.constraint(name, "", minimum=least, maximum=most)
        return builder.define_knobs(minimise=self.minimise)


def table(given: object, argument: str) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise DceeError(f"Give {argument} as a dict by name, such as {_EXAMPLES[argument]}.")
    return dict(given)


def measurement(value: object, name: str) -> float:
    """None stands for a reading that failed, as NaN does."""
    if value is None:
        return math.nan
    if isinstance(value, int) and abs(value) > 1e300:  # float() would overflow
        return math.inf
    number: Any = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    if hasattr(number, "__float__") and not isinstance(number, str | complex | np.ndarray):
        return float(number)
    raise DceeError(f"{name} is {value!r:.60}: give one number, or None if the reading failed.")


def _open_limits(pair: Any, name: str) -> tuple[float | None, ...]:
    is_pair = isinstance(pair, Sequence) or (isinstance(pair, np.ndarray) and pair.ndim == 1)
    if not is_pair or isinstance(pair, str) or len(pair) != 2:
        raise DceeError(
            f"Give the limits of {name} as a pair, with None for no limit, such as (None, 90)."
        )
    limits = tuple(
        None if limit is None or np.array_equal(limit, endless)
        else validation.number(limit, f"A limit of {name}")
        for limit, endless in zip(pair, (-math.inf, math.inf), strict=True)
    )  # fmt: skip
    if limits == (None, None):
        raise DceeError(f"{name} has no limit. Give it one, such as (None, 90), or leave it out.")
    return limits if None in limits else validation.limits(limits, name)
