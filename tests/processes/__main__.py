"""Score an optimiser's FMU, with its defaults: python -m tests.processes [DceeOptimizer.fmu]."""

import argparse

from build_scripts.catalogue import builtin_fmu
from cosim.tables import table
from tests.processes import PROCESSES
from tests.processes.score import HEADER, rows

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("fmu", nargs="?", help="by default, the built-in one")
parser.add_argument("--runs", type=int, default=6)
parser.add_argument("--first-seed", type=int, default=0)
parser.add_argument("--only", choices=PROCESSES)
arguments = parser.parse_args()
fmu = arguments.fmu or builtin_fmu("DceeOptimizer")
seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
names = [arguments.only] if arguments.only else PROCESSES
print(table(HEADER, [row for name in names for row in rows(fmu, PROCESSES[name], seeds)]))
