"""When a controller's `warning` output held, of what, and that in words."""

from typing import NamedTuple

import numpy as np

from cosim.loop.plan import Plan
from cosim.loop.roles import WARNING, WARNING_SUBJECT, Roles, Signals, find_roles
from fmu_sources.spells import is_fault, when_held


class Held(NamedTuple):
    name: str
    subject: str  # the controller's port that it is about; empty if it names none
    rows: np.ndarray  # true where it held


def held_warnings(signals: Signals, roles: Roles) -> list[Held]:
    if not roles.warnings:
        return []
    codes, found = signals[roles.columns[WARNING]], []
    about = signals[roles.columns[WARNING_SUBJECT]] if roles.subjects else 0 * codes
    subjects = {number: subject for subject, number in roles.subjects.items()}
    for name, code in roles.warnings.items():
        rows = codes == code
        if name == "optimum_beyond_limit":
            rows &= ~_is_held_by_the_road(signals, roles)
        found += [
            Held(name, subjects.get(number, ""), rows & (about == number))
            for number in np.unique(about[rows]).tolist()
        ]
    return found


def warning_notes(plan: Plan, records: np.ndarray) -> list[str]:
    """A note for each warning that lasted or still held at the end, and for each fault."""
    notes, times = [], plan.start_time + plan.step_size * np.arange(len(records))
    roles = find_roles(plan)
    signals = {column: records[key] for key, column in roles.columns.items()}
    for name, subject, rows in held_warnings(signals, roles):
        if when := when_held(rows, times, is_fault(name, subject)):
            from dcee_fmu.warning_texts import warning_note  # its package loads CasADi: slow

            notes.append(warning_note(name, when, subject) + _in_the_plant(subject, plan))
    return notes


def _in_the_plant(subject: str, plan: Plan) -> str:
    """A sentence on what the plant calls it, if that is something else."""
    key = f"controller.{subject}"
    other = plan.wires.get(key) or next((k for k, x in plan.wires.items() if x == key), None)
    return f" {subject} is {other}." if other and other != f"plant.{subject}" else ""


def _is_held_by_the_road(signals: Signals, roles: Roles) -> np.ndarray:
    """A sign that is below the best speed is no setting to mend."""
    limit, estimate = map(roles.columns.get, ("environment.speed_limit", "controller.optimum_mean"))
    return signals[limit] < signals[estimate] if limit and estimate else np.array(False)
