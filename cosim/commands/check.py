"""`dcee check`"""

import argparse
import glob
import json
import sys
from collections.abc import Iterator
from pathlib import Path

from cosim.check.report import Report, as_json, as_table
from cosim.check.suite import TIME_LIMIT, check_fmu
from fmu_sources.errors import DceeError

_LONGEST_TIME_LIMIT = 86_400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fmus", nargs="+", metavar="FMU", help="an .fmu file; * and ? work")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument(
        "--time-limit",
        type=float,
        default=TIME_LIMIT,
        metavar="S",
        help="seconds after which a run counts as hung (default: %(default)g)",
    )


def run(args: argparse.Namespace) -> int:
    if not 0 < args.time_limit <= _LONGEST_TIME_LIMIT:
        raise DceeError(f"Set --time-limit above 0 and at most {_LONGEST_TIME_LIMIT} seconds.")
    reports = []
    for path in _expand(args.fmus):
        try:
            report = Report(path, check_fmu(path, args.time_limit))
        except DceeError as error:
            report = Report(path, error=str(error))
            print(f"dcee: {error}", file=sys.stderr)
        if report.findings and not args.json:
            print(as_table(report), end="\n\n", flush=True)
        reports.append(report)
    if args.json:
        print(json.dumps(as_json(reports), indent=2))
    return 0 if all(report.ok for report in reports) else 1


def _expand(words: list[str]) -> Iterator[Path]:
    """Windows' shells leave wildcards to the program."""
    for word in words:
        pattern = word.replace("[", "[[]")
        yield from map(Path, sorted(glob.glob(pattern)) or [word])  # noqa: PTH207 - may be absolute
