"""What a check concludes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

# "limited" is no failure, but the FMU will not work everywhere; the reason names where.
Status = Literal["pass", "fail", "limited", "skip"]

_MOST_LISTED = 4
_LONGEST_ITEM = 400


@dataclass(frozen=True)
class Finding:
    status: Status
    reason: str


class Verdict(Exception):
    """Ends a check early."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(status, reason)
        self.finding = Finding(status, reason)


def listed(items: Sequence[str], separator: str = ", ") -> str:
    shown = separator.join(item[:_LONGEST_ITEM] for item in items[:_MOST_LISTED])
    hidden = len(items) - _MOST_LISTED
    return f"{shown} (and {hidden} more)" if hidden > 0 else shown


def judge(faults: Sequence[str], limitations: Sequence[str] = (), *, passed: str) -> Finding:
    """The worst that was found decides."""
    if faults:
        return Finding("fail", listed(faults, "; "))
    if limitations:
        return Finding("limited", listed(limitations, "; "))
    return Finding("pass", passed)
