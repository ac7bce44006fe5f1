"""`dcee sweep`: a grid or Monte Carlo study, with one row a run."""

import argparse
import contextlib
import sys
from collections.abc import Generator, Iterable
from pathlib import Path

import numpy as np

from cosim.child import core_count
from cosim.commands.scenario_options import add_scenario_arguments, assignments, chosen_scenario
from cosim.loop.plan import Plan, make_plan
from cosim.loop.roles import find_roles
from cosim.output.folder import OutputFolder
from cosim.output.scenario_copy import ScenarioCopy, folder_for
from cosim.progress import progress_bar
from cosim.results.metrics import metric_unit
from cosim.sweep.design import DEFAULT_DRAWS, make_design
from cosim.sweep.job import Job, Outcome, make_job
from cosim.sweep.journal import Journal
from cosim.sweep.table import Table, gather, write_table
from cosim.sweep.upgrade import set_aside_if_upgraded
from cosim.sweep.workers import run_here
from fmu_sources.errors import DceeError

MAX_WORKERS = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--vary", action="append", default=[], metavar="NAME=VALUES",
        help="a grid (A,B,C or linear:LOW:HIGH:COUNT or log:LOW:HIGH:COUNT) or a random draw "
        "(uniform:LOW:HIGH, loguniform:LOW:HIGH or normal:MEAN:STD); may be repeated",
    )  # fmt: skip
    add(
        "--seeds", type=int, metavar="N",
        help="runs at each point of the grid, each with its own noise and draws "
        f"(default: 1, or {DEFAULT_DRAWS} with draws)",
    )  # fmt: skip
    add("--first-seed", type=int, default=0, metavar="N", help="to get other noise and draws")
    add(
        "--out", type=Path, default=Path("out", "sweep"), metavar="DIR",
        help="for the results; a sweep found there is resumed (default: out/sweep)",
    )  # fmt: skip
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--timeout", type=float, metavar="S", help="fail a run that computes for longer than this")
    add_scenario_arguments(parser)


def run(args: argparse.Namespace) -> int:
    _check(args)
    plan = make_plan(chosen_scenario(args))
    varied = assignments(args.vary, "--vary plant.reward_noise=0,0.001,0.005")
    job = make_job(plan, make_design(plan, varied, args.seeds, args.first_seed), args.timeout)
    output = folder_for(plan, args.out)
    scenario = ScenarioCopy(plan, output, "sweep")
    output.claim(*scenario.names, "sweep.csv", "sweep.png")
    journal = Journal(args.out / "sweep.jsonl", job.design.runs)
    if aside := set_aside_if_upgraded(job, journal, output):
        print(f"Note: The sweep here ran another release's FMUs. It is kept in {aside}.")
    journal.begin(job.definition)
    if not (args.out / "sweep.csv").exists():  # else it changes when the table does
        with output.together(scenario.outdated) as draft:
            scenario.write(job.scenario, draft)
    for note in plan.notes:
        print(f"Note: {note}")
    try:
        _work(job, journal, args)
    except KeyboardInterrupt:
        print("Stopped. Repeat the command to resume.", file=sys.stderr)
        raise
    finally:
        table = _report(plan, job, journal, output, scenario)
    return 0 if table.succeeded else 1


def _check(args: argparse.Namespace) -> None:
    if args.workers is not None and not 1 <= args.workers <= MAX_WORKERS:
        raise DceeError(f"--workers is {args.workers}: give a number from 1 to {MAX_WORKERS}.")
    if args.timeout is not None and not 0 < args.timeout <= 1e6:
        raise DceeError(
            f"--timeout is {args.timeout:g}: give seconds, above 0 and up to a million."
        )
    if args.scheduler is not None and not args.scheduler.strip():
        raise DceeError("--scheduler is empty. Give an address such as tcp://HOST:8786.")


def _work(job: Job, journal: Journal, args: argparse.Namespace) -> None:
    total, runs = job.design.runs, journal.unfinished()
    done = total - len(runs)
    print(f"{total:,} runs" + f", of which {done:,} are done already" * bool(done), flush=True)
    if done == total:
        return
    failed = 0
    with (
        contextlib.closing(_start(job, map(int, runs), args)) as outcomes,
        progress_bar(total, initial=done, unit="run") as bar,
    ):
        for outcome in journal.record(outcomes):
            if "error" in outcome:
                failed += 1
                bar.set_postfix(failed=failed, refresh=False)
            bar.update()


def _start(
    job: Job, runs: Iterable[int], args: argparse.Namespace
) -> Generator[Outcome, None, None]:
    if args.scheduler is None:
        return run_here(job, runs, args.workers or core_count())
    from cosim.sweep.cluster import run_on_cluster

    return run_on_cluster(job, runs, args.scheduler)


def _report(
    plan: Plan, job: Job, journal: Journal, output: OutputFolder, scenario: ScenarioCopy
) -> Table:
    from cosim.drawing import save_figure
    from cosim.sweep.plot import draw_sweep

    table, roles = gather(journal, job.design), find_roles(plan)
    if not table.succeeded + table.failed:
        return table
    units = {name: metric_unit(name, roles) for name in table.metrics}
    if table.succeeded:
        print(f"  {'':<26}{'5 %':>12}{'median':>12}{'95 %':>12}")
    for name, values in table.metrics.items():
        if np.isfinite(values).any():
            figures = "".join(f"{x:>12.4g}" for x in np.nanpercentile(values, [5, 50, 95]))
            print(f"  {name + f' [{units[name]}]' * bool(units[name]):<26}{figures}")
    if ended := np.isfinite(table.metrics.get("ended_at", [])).sum():
        print(f"Note: An FMU ended {ended:,} of the runs early: see the column ended_at.")
    if table.failed:
        print(f"{table.failed:,} failed. The first was {table.first_failure}", file=sys.stderr)
    title = f"{plan.title}: {table.succeeded:,} runs" + f", {table.failed:,} failed" * bool(
        table.failed
    )
    with output.together(scenario.outdated) as draft:
        scenario.write(job.scenario, draft)
        write_table(draft / "sweep.csv", journal, job.design, list(table.metrics))
        save_figure(draw_sweep(table, job.design, units, title), draft / "sweep.png")
    rows = table.succeeded + table.failed
    print(f"Wrote sweep.csv ({rows:,} rows) and sweep.png to {output.path}")
    return table
