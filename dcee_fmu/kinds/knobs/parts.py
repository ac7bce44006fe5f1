"""The roles that do not depend on how many knobs turn, through which each part reads the others."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dcee_fmu.blocks.report import Health
from dcee_fmu.engine.part import Part
from dcee_fmu.engine.state import State

if TYPE_CHECKING:
    from dcee_fmu.kinds.knobs.changes import Changes
    from dcee_fmu.kinds.knobs.evidence import Evidence
    from dcee_fmu.kinds.knobs.feedback import Feedback, History
    from dcee_fmu.kinds.knobs.motion import Motion
    from dcee_fmu.kinds.knobs.report import Report
    from dcee_fmu.kinds.knobs.scan import Scan
    from dcee_fmu.kinds.knobs.settings import Settings
    from dcee_fmu.problem.definition import Problem


class KnobParts:
    state: State
    problem: Problem
    health: Health
    settings: Settings
    feedback: Feedback
    evidence: Evidence
    history: History
    changes: Changes
    motion: Motion
    scan: Scan
    report: Report


class KnobPart(Part):
    def __init__(self, parts: KnobParts, label: str = "") -> None:
        super().__init__(parts.state, label)
        self.parts = parts
