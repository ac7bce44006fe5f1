"""The tables of variables: the page inside each FMU, and docs/reference/variables.md."""

import html
import math

from build_scripts.packaging.description import printable
from fmu_sources.declaration import Declaration, Role, Variable

_SECTIONS: dict[Role, str] = {
    "input": "Inputs",
    "output": "Outputs",
    "tunable": "Parameters that may change during a run",
    "parameter": "Parameters that are fixed at initialisation",
}
_TIMING = {
    "start": "A step from t uses the inputs set before it; the outputs then apply from t.",
    "end": "A step holds the inputs set before it; the outputs then show the end of the step.",
}


def _cells(variable: Variable) -> dict[str, str]:
    cells = {
        "Name": variable.name,
        "Reference": str(variable.reference),
        "Type": variable.kind,
        "Unit": variable.unit,
    }
    if variable.is_setting:
        start, (low, high) = variable.start, variable.limits
        cells["Default"] = str(start).lower() if variable.kind == "boolean" else f"{start:.10g}"
        is_limited = math.isfinite(low) or math.isfinite(high)
        cells["Range"] = f"{low:.10g} to {high:.10g}" if is_limited else ""
    return cells | {"Description": variable.explanation}


def variable_tables(declaration: Declaration) -> dict[str, list[dict[str, str]]]:
    """By title, the rows of each table; a row maps its column's heading to plain text."""
    return {
        title: [_cells(variable) for variable in declaration.having(role)]
        for role, title in _SECTIONS.items()
        if declaration.having(role)
    }


def html_page(declaration: Declaration, identifier: str) -> bytes:
    def tagged(tag: str, *texts: str) -> str:
        return "".join(f"<{tag}>{html.escape(printable(text))}</{tag}>" for text in texts)

    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        tagged("title", identifier),
        "<style>body{font-family:sans-serif;margin:2em}table{border-collapse:collapse}"
        "td,th{border:1px solid #bbb;padding:.2em .6em;text-align:left}</style>",
        tagged("h1", identifier),
        tagged("p", declaration.description),
        tagged(
            "p",
            "The model takes one sample every sample_time, whatever the communication step; "
            f"a step equal to sample_time is best. {_TIMING[declaration.samples_at]}",
        ),
        '<p><a href="reference.csv">reference.csv</a> is a run with the default parameters. A row '
        "holds the outputs at its time, and the inputs for the step that starts then.</p>",
    ]
    for title, rows in variable_tables(declaration).items():
        lines += [tagged("h2", title), "<table>", f"<tr>{tagged('th', *rows[0])}</tr>"]
        lines += [*(f"<tr>{tagged('td', *row.values())}</tr>" for row in rows), "</table>"]
    return "\n".join([*lines, "</html>\n"]).encode()
