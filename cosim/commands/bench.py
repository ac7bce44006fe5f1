"""`dcee bench`: our controllers' speed beside that of others, as tables and a plot."""

import argparse
import json

from cosim.commands import add_out_argument
from cosim.output.folder import OutputFolder
from fmu_sources.files import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_out_argument(parser, "the report")


def run(args: argparse.Namespace) -> int:
    from cosim.bench import report, study
    from cosim.drawing import save_figure

    output = OutputFolder(args.out)
    output.claim("bench.json", "bench.md", "bench.png")
    print("Timing, which takes one to two minutes. Leave the machine idle ...", flush=True)
    found, times = study.run_study(study.Effort())
    text = report.all_tables(found)
    with output.together() as draft:
        write_atomically(draft / "bench.json", json.dumps(found, indent=1) + "\n")
        write_atomically(draft / "bench.md", text)
        save_figure(report.draw_times(found, times), draft / "bench.png")
    print(f"\n{text}\nWrote bench.json, bench.md and bench.png to {args.out}")
    if "gaussian" not in found["optimizers"]:
        print('To add a Gaussian-process optimiser, run pip install ".[bench]" in the project.')
    return 0
