"""Findings as a table for people, and as JSON for programs."""

import shutil
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.check.findings import Finding

FORMAT_VERSION = 1
_TOTALS = {"pass": "passed", "limited": "limited", "fail": "failed", "skip": "skipped"}
_NARROWEST = 80


@dataclass(frozen=True)
class Report:
    path: Path
    findings: Mapping[str, Finding] = field(default_factory=dict)
    error: str | None = None  # why the file could not be checked

    @property
    def ok(self) -> bool:
        return not self.error and all(found.status != "fail" for found in self.findings.values())


def as_table(report: Report) -> str:
    counts = Counter[str](finding.status for finding in report.findings.values())
    totals = ", ".join(f"{counts[key]} {word}" for key, word in _TOTALS.items() if counts[key])
    width = max(shutil.get_terminal_size((120, 0)).columns - 1, _NARROWEST)
    lines = [f"{report.path}: {totals}"]
    for name, finding in report.findings.items():
        status = "FAIL" if finding.status == "fail" else finding.status
        start = f"  {name:<21}{status:<9}"
        # A reason can quote the FMU, whose control characters must not reach the terminal.
        reason = "".join(c if c.isprintable() else " " for c in finding.reason)
        lines += textwrap.wrap(
            reason,
            width,
            initial_indent=start,
            subsequent_indent=" " * len(start),
            break_on_hyphens=False,
        )
    return "\n".join(lines)


def as_json(reports: Sequence[Report]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "ok": all(report.ok for report in reports),
        "fmus": [
            {
                "path": str(report.path),
                "ok": report.ok,
                "error": report.error,
                "checks": [
                    {"name": name, "status": finding.status, "reason": finding.reason}
                    for name, finding in report.findings.items()
                ],
            }
            for report in reports
        ],
    }
