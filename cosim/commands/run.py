"""`dcee run`: one closed-loop run, saved and summed up."""

import argparse
import textwrap

from cosim.commands import add_out_argument
from cosim.commands.scenario_options import add_scenario_arguments, chosen_scenario
from cosim.fmi.package import BUILTIN_FMUS
from cosim.fmi.units import Conversion
from cosim.loop.plan import Plan, make_plan
from cosim.loop.roles import Roles, find_roles
from cosim.results.findings import findings
from cosim.results.metrics import metric_unit
from cosim.results.result import Result, claim_folder
from cosim.scenarios.route_summary import describe_route
from cosim.scenarios.scenario import ROLES
from cosim.simulation import execute
from cosim.trip.report import table

_SLOW_TO_WRITE = 100_000  # rows
_MOST_LISTED = 40  # names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add_out_argument(parser)


def run(args: argparse.Namespace) -> int:
    plan = make_plan(chosen_scenario(args))
    claim_folder(plan, args.out)
    _introduce(plan)
    is_foreign = any(getattr(plan.scenario, role) not in BUILTIN_FMUS for role in ROLES)
    result = execute(plan, progress=True, isolated=is_foreign)
    for note in result.notes[len(plan.notes) :]:
        print(f"Note: {note}")
    roles, duration = find_roles(plan), result["time"][-1] - result["time"][0]
    sections = {f"After {duration:g} s": _summary(result, roles), **findings(result, roles)}
    width = max([18, *(len(name) for lines in sections.values() for name, _ in lines)])
    for heading, lines in sections.items():
        print(f"\n{heading}:")
        for name, text in lines:
            print(f"  {name:<{width}}  {text}")
    if result._trip:
        print(f"\n{table(result._trip)}")
    if len(result["time"]) > _SLOW_TO_WRITE:
        print(f"\nWriting {len(result['time']):,} rows ...", flush=True)
    result.save(args.out)
    more = "trip.json, trip.png, " * bool(result._trip)
    print(f"\nWrote results.csv, metrics.json, {more}run.png and run.toml to {args.out}")
    return 0


def _introduce(plan: Plan) -> None:
    print(f"{plan.title}, {plan.scenario.coupling}, every {plan.step_size:g} s")
    width = max(map(len, plan.wires), default=0)
    for key, source in plan.wires.items():
        print(f"  {key:<{width}} <- {plan.conversions.get(key, Conversion()).formula(source)}")
    idle = [f"{key}={str(plan.value(key)).lower()}" for key in plan.unconnected]
    for heading, names in (("Unconnected inputs", idle), ("Outputs only recorded", plan.unused)):
        if names:
            print(
                textwrap.fill(
                    _listed(names), 100, initial_indent=f"{heading}: ", subsequent_indent="  "
                )
            )
    for line in describe_route(plan.scenario):
        print(line)
    for note in plan.notes:
        print(f"Note: {note}")


def _listed(names: list[str]) -> str:
    rest = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + f" and {rest:,} more" * (rest > 0)


def _summary(result: Result, roles: Roles) -> list[tuple[str, str]]:
    lines = []
    for name, value in result.metrics.items():
        if name == "leg_errors" and value:
            ends = zip(value[:8], result.metrics["leg_end_times"], strict=False)
            text = ", ".join(f"{_number(error, 2)} at {time:g} s" for error, time in ends)
            lines.append((name, text + ", ..." * (len(value) > 8)))
        elif value is None and roles.has_own_objective and name != "trip_time":
            continue
        elif value is None:
            reason = "the run ended before the route" if name == "trip_time" else "not known"
            lines.append((name, reason))
        elif not isinstance(value, list):
            unit = metric_unit(name, roles)
            text = f"{_number(value, 5)} {unit}".strip()
            lines.append((name, f"{text} ({value / 3.6e6:.4g} kWh)" if unit == "J" else text))
    return lines


def _number(value: float | None, digits: int) -> str:
    return "not known" if value is None else f"{value:.{digits}g}"
