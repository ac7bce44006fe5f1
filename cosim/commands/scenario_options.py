"""The arguments that choose and change a scenario, which `run`, `sweep` and `hil` share."""

import argparse
import sys
from collections.abc import Iterable
from functools import partial

from cosim.fmi.package import BUILTIN_FMUS, FmuSource, locate
from cosim.scenarios.builtin import BUILTIN_SCENARIOS
from cosim.scenarios.reader import load_scenario
from cosim.scenarios.scenario import COUPLINGS, Scenario
from fmu_sources.errors import DceeError


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "scenario", nargs="?", default="default", metavar="SCENARIO",
        help=f"a TOML file, or one of: {', '.join(BUILTIN_SCENARIOS)}",
    )  # fmt: skip
    add_loop_arguments(parser)
    add("--python", action="store_true", help="use the pythonfmu form of the built-in FMUs")
    add("--stop-time", type=float, metavar="S", help="length of the run, in seconds")
    add("--step-size", type=float, metavar="S", help="time between exchanges (default: a sample)")
    add(
        "--coupling", choices=COUPLINGS, type=str.lower,
        help="sequential (default), or jacobi: each FMU adds a sample of delay, as in Simulink",
    )  # fmt: skip


def add_loop_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--controller", metavar="FMU", help="an FMU file, or a built-in name: DceeController3")
    add("--plant", metavar="FMU", help="an FMU file, or a built-in name: ElectricVehicle")
    add(
        "--set", action="append", default=[], metavar="NAME=VALUE",
        help="change a setting, as in controller.force_max=2000 or plant.seed=3; may be repeated",
    )  # fmt: skip
    add(
        "--connect", action="append", default=[], metavar="INPUT=OUTPUT",
        help="feed an input from another name, scaled if need be, as in "
        "controller.speed=plant.v/3.6; may be repeated",
    )  # fmt: skip


def with_loop_arguments(scenario: Scenario, args: argparse.Namespace) -> Scenario:
    return scenario.changed(
        assignments(args.set, "--set controller.force_max=2000"),
        assignments(args.connect, "--connect controller.speed=plant.v"),
        controller=args.controller,
        plant=args.plant,
    )


def chosen_scenario(args: argparse.Namespace) -> Scenario:
    scenario = with_loop_arguments(load_scenario(args.scenario), args).changed(
        stop_time=args.stop_time, step_size=args.step_size, coupling=args.coupling
    )
    if args.python and not (scenario.controller in BUILTIN_FMUS or scenario.plant in BUILTIN_FMUS):
        raise DceeError("--python changes only built-in FMUs, and this run has none. Leave it out.")
    scenario = scenario.in_python() if args.python else scenario
    for source in (scenario.controller, scenario.plant):
        build_if_needed(source)
    return scenario


def build_if_needed(source: FmuSource) -> None:
    """Says so, since the first use of a built-in FMU takes a while."""
    if source in BUILTIN_FMUS:
        locate(source, report=partial(_announce_build, source))


def _announce_build(name: object, stage: str) -> None:
    if stage.startswith("compiling"):  # the one stage that can be slow
        print(f"Building {name} for later runs too: {stage}", file=sys.stderr)


def assignments(words: Iterable[str], example: str) -> dict[str, str]:
    """NAME=VALUE words by name; the last of a name wins."""
    pairs = {}
    for word in words:
        is_quoted = word.startswith("'") and word.endswith("'")  # cmd.exe keeps single quotes
        name, equals, value = (word[1:-1] if is_quoted else word).partition("=")
        if not (equals and name.strip()):
            raise DceeError(f"'{word}' lacks a name or an equals sign. Write it like {example}.")
        pairs[name.strip()] = value.strip()
    return pairs
