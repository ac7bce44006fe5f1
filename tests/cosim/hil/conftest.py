import contextlib
import math
import secrets
from types import SimpleNamespace

import pytest

from cosim.cli import main
from cosim.fmi.fmu import Fmu
from cosim.hil.experiment import Experiment, plan_for_bus
from cosim.hil.faults import Faults
from cosim.hil.links import VirtualLink
from cosim.hil.report import Report
from cosim.hil.scheduler import Station, run_stations
from cosim.scenarios.scenario import Scenario


class SimulatedClock:
    """Each wait oversleeps by `oversleep(until)` seconds."""

    speed_up = 1.0

    def __init__(self, oversleep):
        self._now, self._oversleep = 0.0, oversleep

    def now(self):
        return self._now

    def wait(self, until):
        self._now = until + self._oversleep(until)


class TamperedLink(VirtualLink):
    """`tamper(message, now)` gives the (time, frame) pairs that arrive in a frame's place."""

    def __init__(self, channel, tamper):
        super().__init__(channel)
        self._tamper, self._under_way = tamper, []

    def arrivals(self, now):
        for _, message in super().arrivals(now):
            self._under_way += self._tamper(message, now)
        self._under_way.sort(key=lambda arrival: arrival[0])
        while self._under_way and self._under_way[0][0] < now + 0.1 - 1e-9:
            yield self._under_way.pop(0)


class Restarting:
    """Stands for a node that lives several times, each with a new FMU and a clock of its own."""

    def __init__(self, spans, nodes):
        self.lives = nodes
        self._spans = list(zip(spans, nodes, strict=True))
        self.role, self.period, self.samples = nodes[0].role, nodes[0].period, 0
        self.has_arrived = False

    @property
    def due(self):
        times = (start + node.due for (start, end), node in self._spans if start + node.due < end)
        return next(times, math.inf)

    def tick(self, now):
        return self._pass(now, lambda node, time: node.tick(time))

    def receive(self, message, now):
        return self._pass(now, lambda node, time: node.receive(message, time))

    def _pass(self, now, call):
        for (start, end), node in self._spans:
            if start <= now < end:
                return call(node, now - start)
        return []


@pytest.fixture
def rig(monkeypatch):
    """Runs both nodes with their real FMUs, on a virtual bus and a simulated clock."""

    def run(stop_time=None, *, faults=None, tamper=None, lives=None, oversleep=None, **changes):
        scenario = changes.pop("scenario", Scenario())
        all_ports = changes.pop("all_ports", False)
        plan = plan_for_bus(scenario.changed(stop_time=stop_time, **changes), all_ports)
        experiment = Experiment(plan, faults=faults or Faults(), all_ports=all_ports)
        seen = SimpleNamespace(events=[], frames=[], fed=[], told=[])
        channel, stations, set_values = secrets.token_hex(), [], Fmu.set
        with contextlib.ExitStack() as stack:
            for role in experiment.roles:
                spans = (lives or {}).get(role)
                nodes = [
                    stack.enter_context(experiment.node(role, seen.events.append))
                    for _ in spans or [None]
                ]
                link = TamperedLink(channel, tamper) if tamper else VirtualLink(channel)
                stack.callback(link.close)
                node = Restarting(spans, nodes) if spans else nodes[0]
                setattr(seen, role, node)
                stations.append(Station(node, link, experiment.faults))

            def spy(fmu, values):
                if {"speed", "reward"} <= values.keys():
                    seen.fed.append((values["speed"], values["reward"]))
                if fmu.package is plan.packages["controller"]:
                    seen.told.append(dict(values))
                set_values(fmu, values)

            stack.enter_context(monkeypatch.context()).setattr(Fmu, "set", spy)
            run_stations(
                stations,
                SimulatedClock(oversleep or (lambda _: 0.0)),
                experiment.stop_time,
                log=lambda message, now: seen.frames.append((now, message)),
                should_stop=lambda _: False,
            )
        if not lives:
            seen.report = Report(experiment, stations, 1.0)
            seen.result = seen.report.result
        return seen

    return run


@pytest.fixture
def hil(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            code = main(["hil", "--speed-up", "1000", *words])
        except SystemExit as exit:
            code = exit.code
        return code, "".join(capsys.readouterr())

    return run
