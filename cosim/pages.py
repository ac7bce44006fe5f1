"""Renewing the tables of a page, each of which follows a mark: <!-- table: NAME -->."""

import argparse
import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fmu_sources.files import write_atomically

_MARKED_TABLE = re.compile(r"^(<!-- table: (\w+) -->\n)(?:\|.*\n)*", re.MULTILINE)


def renew_tables(page: Path, new: Mapping[str, str]) -> None:
    """Put each new table under its mark, and leave the page's other tables as they are."""

    def renewed(mark: re.Match[str]) -> str:
        return f"{mark[1]}{new[mark[2]]}\n" if mark[2] in new else mark[0]

    write_atomically(page, _MARKED_TABLE.sub(renewed, page.read_text("utf-8")))


def renew_from_arguments(tables_of: Callable[[Any], Mapping[str, str]], usage: str) -> None:
    """The program that takes a report in JSON and a page."""
    parser = argparse.ArgumentParser(description=usage)
    parser.add_argument("report", type=Path)
    parser.add_argument("page", type=Path)
    args = parser.parse_args()
    renew_tables(args.page, tables_of(json.loads(args.report.read_text("utf-8"))))
