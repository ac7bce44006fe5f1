"""Renews docs/reference/comparison.md: `python -m cosim.compare.page compare.json PAGE`."""

import argparse
import json
import re
from pathlib import Path

from build_scripts.files import write_atomically
from cosim.compare.report.tables import TABLES, Report

_MARKED_TABLE = re.compile(r"^<!-- table: (\w+) -->\n(?:\|.*\n)*", re.MULTILINE)


def with_tables(page: str, report: Report) -> str:
    return _MARKED_TABLE.sub(
        lambda mark: f"<!-- table: {mark[1]} -->\n{TABLES[mark[1]](report)}\n", page
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", type=Path)
    parser.add_argument("page", type=Path)
    args = parser.parse_args()
    report = json.loads(args.report.read_text(encoding="utf-8"))
    write_atomically(args.page, with_tables(args.page.read_text(encoding="utf-8"), report))


if __name__ == "__main__":
    main()
