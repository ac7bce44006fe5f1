"""Renews a page's tables: `python -m cosim.bench.page out/bench.json docs/reference/speed.md`."""

import argparse
import json
import re
from collections.abc import Mapping
from pathlib import Path

from build_scripts.files import write_atomically
from cosim.bench.report import tables

_MARKED_TABLE = re.compile(r"^(<!-- table: (\w+) -->\n)(?:\|.*\n)*", re.MULTILINE)


def renew_tables(page: Path, new: Mapping[str, str]) -> None:
    """Put each new table under its mark, and leave the page's other tables as they are."""

    def renewed(mark: re.Match[str]) -> str:
        return f"{mark[1]}{new[mark[2]]}\n" if mark[2] in new else mark[0]

    write_atomically(page, _MARKED_TABLE.sub(renewed, page.read_text("utf-8")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", type=Path)
    parser.add_argument("page", type=Path)
    args = parser.parse_args()
    renew_tables(args.page, tables(json.loads(args.report.read_text("utf-8"))))


if __name__ == "__main__":
    main()
