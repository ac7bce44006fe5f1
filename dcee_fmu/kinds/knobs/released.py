"""What release 0.2 stored of its estimator, which this one has replaced."""

from typing import NamedTuple

import casadi as ca

from dcee_fmu.engine.state import State

_DROPPED = {
    "feedback": "resolution lowest highest silence repeats elapsed taken reward_sum knob_sum seen",
    "evidence": "squares logs weight weight_sum count",
    "history": "positions newest",
    "changes": "anchor trail unrest swell bias rise fall was_outlier alarms calm age recent",
    "motion": "home frequency response period share",
    "scan": "waited total highest best_total",
    "report": "signs",
}


class Released(NamedTuple):
    is_running: ca.SX
    reward: ca.SX
    noise_variance: ca.SX
    scale: ca.SX


def retire(state: State, knobs: int) -> Released:
    """Let a state of that release open, and return what is of use in it."""
    banks = {f"bank_{size + 1}": "state covariance origin" for size in range(knobs)}
    for part, names in (_DROPPED | banks).items():
        state.retire(*(f"{part}_{name}" for name in names.split()))
    used = "evidence_is_running", "feedback_last", "evidence_noise", "changes_scale"
    return Released(*(state.released(key, 1) for key in used))
