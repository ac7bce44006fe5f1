"""What each choice of the `warning` output means, and the likely mend."""

from dcee_fmu.blocks import report
from dcee_fmu.kinds.knobs.advice import ABOUT
from dcee_fmu.kinds.registry import KINDS

ADVICE = report.ADVICE | {
    name: advice for kind in KINDS.values() for name, advice in kind.advice.items()
}


def advice(name: str, subject: str = "") -> str:
    """`subject` is the choice of `warning_subject`. Another tool's warning may have no advice."""
    if subject not in ("", "none") and name in ABOUT:
        return ABOUT[name].format(subject=subject)
    return ADVICE.get(name, "")


def warning_note(name: str, when: str, subject: str = "") -> str:
    return f"The controller warned '{name}' {when}. {advice(name, subject)}".strip()
