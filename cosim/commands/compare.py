"""`dcee compare`: the controller against tuned baselines, as tables and figures."""

import argparse
import json

from cosim.commands import add_out_argument
from cosim.output.folder import OutputFolder
from fmu_sources.files import write_atomically

_FIGURES = ("speed", "dual_terms", "radar", "changing_optimum", "regret", "hills")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_out_argument(parser, "the tables and figures")


def run(args: argparse.Namespace) -> int:
    from cosim.compare import study
    from cosim.compare.report import figures, tables
    from cosim.compare.runs import trials

    output = OutputFolder(args.out)
    output.claim("compare.json", "compare.md", *(f"{name}.png" for name in _FIGURES))
    print("Comparing, which takes one to two minutes on two cores ...", flush=True)
    with trials.open_pool() as pool:
        fmus = trials.Fmus.built_in(pool)
        report = study.run_study(fmus, pool, study.Effort())
        text = tables.all_tables(report)
        print(f"\n{text}", flush=True)
        with output.together() as draft:
            write_atomically(draft / "compare.json", json.dumps(report) + "\n")
            write_atomically(draft / "compare.md", text)
            names = figures.draw_figures(fmus, pool, report, draft)
    print(f"Wrote compare.json, compare.md, {', '.join(names)} to {args.out}")
    return 0
