"""docs/reference/variables.md. To write it: python -m build_scripts.variables_page"""

import re

from build_scripts.cache import ROOT
from build_scripts.catalogue import MODEL_NAMES, builtin_recipe
from build_scripts.packaging.documentation import variable_tables
from fmu_sources.files import write_atomically

PAGE = ROOT / "docs/reference/variables.md"
_INTRODUCTION = """\
# Variables

Names and value references are the same in all three forms of a model, and stay so in later
releases. FMI 3 adds `time`, with reference 0.

This page is generated: `python -m build_scripts.variables_page` writes it."""


def _row(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def variables_page() -> str:
    lines = [_INTRODUCTION]
    for name in MODEL_NAMES:
        declaration = builtin_recipe(name).declaration
        lines += ["", f"## {name}", "", f"{declaration.description.rstrip('.')}."]
        for title, rows in variable_tables(declaration).items():
            lines += ["", f"### {title}", "", _row(list(rows[0])), _row(["---"] * len(rows[0]))]
            for row in rows:
                variable, *rest = row.values()
                lines.append(
                    _row([f"`{variable}`", *(re.sub(r"[|*<]", r"\\\g<0>", c) for c in rest)])
                )
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    write_atomically(PAGE, variables_page())
