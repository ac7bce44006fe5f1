"""What each choice of the `warning` output means, and the likely mend."""

from dcee_fmu.blocks import report
from dcee_fmu.kinds.registry import KINDS

ADVICE = report.ADVICE | {
    name: advice for kind in KINDS.values() for name, advice in kind.advice.items()
}


def warning_note(name: str, when: str) -> str:
    """Another tool's controller may have a warning that we have no advice for."""
    return f"The controller warned '{name}' {when}. {ADVICE.get(name, '')}".strip()
