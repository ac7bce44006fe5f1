"""One module for each `dcee` command, with `add_arguments(parser)` and `run(args) -> int`."""

import argparse
from pathlib import Path


def add_out_argument(parser: argparse.ArgumentParser, contents: str = "the results") -> None:
    meaning = f"folder for {contents} (default: out)"
    parser.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help=meaning)
