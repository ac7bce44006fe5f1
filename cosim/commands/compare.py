"""`dcee compare`: the controller against tuned baselines, as tables and figures."""

import argparse
import json
from pathlib import Path

from build_scripts.files import require_folder, write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out"),
        metavar="DIR",
        help="for the tables and figures (default: out)",
    )


def run(args: argparse.Namespace) -> int:
    from cosim.compare import figures, study, tables, trials

    require_folder(args.out)
    print("Comparing, which takes one to two minutes on two cores ...", flush=True)
    with trials.open_pool() as pool:
        fmus = trials.Fmus.built_in(pool)
        report = study.run_study(fmus, pool, study.Effort())
        text = tables.all_tables(report)
        write_atomically(args.out / "compare.json", json.dumps(report) + "\n")
        write_atomically(args.out / "compare.md", text)
        print(f"\n{text}", flush=True)
        names = figures.draw_figures(fmus, pool, report, args.out)
    print(f"Wrote compare.json, compare.md, {', '.join(names)} to {args.out}")
    return 0
