"""The parts of a controller with a stated cost, and the order in which they act."""

import casadi as ca

from dcee_fmu.blocks.ports import ROLES
from dcee_fmu.blocks.report import Health
from dcee_fmu.engine.statements import otherwise, when
from dcee_fmu.kinds.cost.actuator import Actuator
from dcee_fmu.kinds.cost.checkpoints import Checkpoints
from dcee_fmu.kinds.cost.choice import Choice
from dcee_fmu.kinds.cost.disturbance import Disturbance
from dcee_fmu.kinds.cost.host import Host
from dcee_fmu.kinds.cost.limits import Limits
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.noise import Noise
from dcee_fmu.kinds.cost.objective import DualObjective
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.optimum import Optimum
from dcee_fmu.kinds.cost.overrule import Overrule
from dcee_fmu.kinds.cost.part import Setup
from dcee_fmu.kinds.cost.ports import LIMIT, READINGS, WARNING, Ports
from dcee_fmu.kinds.cost.prior import Prior
from dcee_fmu.kinds.cost.probe import Probe
from dcee_fmu.kinds.cost.problem import CostProblem
from dcee_fmu.kinds.cost.reading import Reading
from dcee_fmu.kinds.cost.report import Report, Sign, last_fault
from dcee_fmu.kinds.cost.screening import Screening
from dcee_fmu.kinds.cost.trip import Trip
from dcee_fmu.kinds.cost.tuning import Tuning
from dcee_fmu.kinds.sequence import Sequence
from dcee_fmu.problem.ports import DISTURBANCES, INPUTS, MEASUREMENTS, PARAMETERS
from dcee_fmu.solver.gauss_newton import Solver
from fmu_sources.declaration import Variable

# For each role, the first value reference of each run of variables, in the order of the ports.
_ORDER = {
    "input": (MEASUREMENTS, READINGS, DISTURBANCES, LIMIT, 2),
    "output": (INPUTS, MEASUREMENTS, 13, WARNING, 14, 12),
    "tunable": (MEASUREMENTS,),
    "parameter": (PARAMETERS, 20, INPUTS, 31, 23, 30, 35),
}


class CostSequence(Sequence):
    problem: CostProblem

    def __init__(self, problem: CostProblem, tuning: Tuning | None = None) -> None:
        super().__init__(problem)
        self.stop_time, self.ports = 30 * problem.horizon, Ports(self.state, problem)
        self.tuning = tuning = tuning or Tuning()
        self.host = Host(self.state, self.ports, tuning, problem.horizon)
        setup = Setup(self.state, problem, self.ports, tuning, self.host)
        self.prior, self.actuator = Prior(setup), Actuator(setup)
        self.observer = observer = Observer(setup, self.prior, self.actuator)
        self.screening = screening = Screening(setup, observer)
        self.limits, self.noise = Limits(setup, observer), Noise(setup, observer, screening)
        self.disturbances = [
            Disturbance(setup, k, observer, screening, self.noise)
            for k in range(len(problem.disturbances))
        ]
        self.readings = readings = [
            Reading(setup, k, self.prior, observer, screening) for k in range(len(problem.readings))
        ]
        self.choice = Choice(setup, readings[0]) if problem.forms else None
        self.model = LearntModel(
            self.prior,
            [observer.filter, *(reading.filter for reading in readings)],
            self.disturbances,
            self.choice.form if self.choice else ca.SX(0, 1),
        )
        learnt = [observer.unknowns, self.noise.noise, self.noise.load]
        learnt += [ca.vertcat(reading.filter.mean, reading.error) for reading in readings]
        self.checkpoints = Checkpoints(setup, ca.vcat(learnt))
        self.overrule = Overrule(setup, observer, screening, self.noise, readings, self.checkpoints)

        self.trip = Trip(setup, self.overrule, self.disturbances[0]) if problem.is_trip else None
        self.optimum = Optimum(setup, self.model, observer, self.trip.toll if self.trip else 0)
        self.solver = Solver(self.state, self.limits.bounds, self.limits.backtracks)
        densities = [reading.noise_density for reading in readings]
        densities.insert(0, observer.noise_density(self.noise.variances))
        self.objective = DualObjective(setup, observer, self.optimum, self.solver, densities)
        self.probe = Probe(setup, self.optimum, self.objective.weight) if problem.accuracy else None
        self.report, self.health = Report(setup, self.optimum, self._signs()), Health(self.state)

    def sample(self) -> None:
        screening, limits, solver, report = self.screening, self.limits, self.solver, self.report
        self.host.judge()
        limits.read_limit()
        with when(self.host.is_new):
            self._learn()
        offset = self._plan()
        fault = last_fault([p.fault for p in self.readings], [p.fault for p in self.disturbances])
        report.show_optimum()
        report.show_warning(fault)
        self.health.show_sample(1 - screening.is_good, fault == 0)
        with when(screening.is_good):
            limits.ask(self.optimum.base + offset)
        limits.bound()
        solver.reset(limits.warm_start)
        with when(screening.may_act):
            self.objective.minimise(offset)
            with when(ca.logic_not(solver.is_solved)):
                self.health.show_failure()
                self._forget()
        with when(solver.is_solved):
            limits.apply(solver.candidate)
        with otherwise():
            limits.rest()

    def _learn(self) -> None:
        """From one new measurement."""
        screening, overrule, model = self.screening, self.overrule, self.model
        self.actuator.advance(self.limits.command)
        screening.judge(self.limits.surplus, self.noise.noise, overrule.is_on)
        for disturbance in self.disturbances:
            disturbance.judge(model)
        overrule.judge(model, self.limits.surplus)
        with when(overrule.has_begun):
            self._go_back()
        ages = [reading.fault_age for reading in self.readings]
        may_learn = screening.may_learn(ages + [part.fault_age for part in self.disturbances])
        with when(screening.has_settled * may_learn * (1 - overrule.is_on)):
            self.observer.hand_over(self.noise.variances)
        self._observe(may_learn)
        if self.choice:
            self.choice.judge(model)
            with when(self.choice.is_switched):
                self.choice.reading.start()
                self._renew_checkpoints()
        for reading in self.readings:
            reading.judge(model)
            with when(reading.may_learn * may_learn * (1 - overrule.is_on)):
                reading.learn()
        self.checkpoints.wait()
        with when(self.checkpoints.is_due(overrule.is_quiet) + 1 - may_learn):
            self.checkpoints.take()
        if self.trip:
            self.trip.watch(self.limits.top)

    def _observe(self, may_learn: ca.SX) -> None:
        screening, observer, noise, model = self.screening, self.observer, self.noise, self.model
        overrule, variances = self.overrule, noise.variances
        for part in self.disturbances:
            with when(part.is_switched):
                noise.restart(model)
                observer.rebase(model, variances, part.was_misleading, part.load_without)
                self._renew_checkpoints()
        with when(screening.is_long_pause + noise.is_change(model)):
            noise.restart(model)
            for unknowns in model.filters:
                unknowns.inflate()
            observer.filter.loosen(variances)
        # A gap in a reported input says nothing new about the size of the load.
        with when(screening.is_restart * (1 - self.ports.uses_applied * (noise.load > 0))):
            noise.restart(model)
        with when(screening.is_restart + screening.has_settled + overrule.is_on):
            # Until it may learn again, the load stands in for all that the unknowns may be off by.
            load = noise.load + (1 - screening.has_settled) * self.optimum.covariances[0][0, 0]
            observer.follow(screening.best_output, variances._replace(load=load))
        with otherwise(), when(screening.is_continuous):
            observer.predict(model, variances, self.limits.surplus, may_learn)
            with when(screening.is_news):
                observer.correct(variances)
                noise.measure(model, may_learn)
        suspects = sum(disturbance.is_suspect for disturbance in self.disturbances)
        with when((observer.history_age > self.problem.horizon) * (suspects == 0)):
            observer.remember()
        with when(screening.is_restart):
            observer.answer(0)
        if has_start := self.problem.inputs[0].has_start:
            with when(screening.is_restart * (1 - self.limits.has_begun)):
                observer.assume_steady(model, self.limits.command)
        observer.balance(model, overrule.load)
        with when(screening.is_restart):
            self.actuator.assume(self.limits.command if has_start else observer.holding)

    def _go_back(self) -> None:
        """To what was known before an overrule began."""
        earlier, noise = self.checkpoints.earlier, self.noise
        self.observer.filter.set_unknowns(earlier(self.observer.unknowns))
        noise.go_back(earlier(noise.noise), earlier(noise.load))
        for reading in self.readings:
            reading.go_back(earlier(reading.filter.mean), earlier(reading.error))
        self._renew_checkpoints()

    def _renew_checkpoints(self) -> None:
        for _ in range(2):
            self.checkpoints.take()

    def _plan(self) -> ca.SX | float:
        """Move the goal, and return the probe's offset on it."""
        optimum, trip, probe = self.optimum, self.trip, self.probe
        optimum.advance(trip.goal if trip else optimum.peak)
        with when(optimum.is_due):
            if trip:
                trip.plan(self.model, optimum.peak, optimum.age)
            optimum.reduce()
            if probe:
                probe.gauge()
            self.report.show_learnt(self.model, self.observer.output)
        if not probe:
            return 0.0
        probe.advance()
        return probe.offset

    def _signs(self) -> list[Sign]:
        tuning, ports, horizon = self.tuning, self.ports, self.problem.horizon
        soon, slowly = tuning.warning_time * horizon, tuning.learning_time * horizon
        # A log often lacks the input for a while, and at rest it may well be 0.
        is_missing = ports.uses_applied * (1 - self.actuator.is_told) * (self.screening.paused == 0)
        patience = ca.if_else(ports.standby, tuning.absence_time * horizon, soon)
        signs = [
            Sign("limit_dropped", self.limits.dropped > 0, 0),
            Sign("step_too_long", self.host.is_too_slow, 0),
            Sign("missing_applied_input", is_missing * self.screening.is_good, patience),
        ]
        if trip := self.trip:
            signs += [Sign("energy_short", trip.is_short, soon)]
            signs += [Sign("arrives_late", trip.is_late, soon)]
        signs += [Sign("overruled", self.overrule.is_untold, tuning.fault_time * horizon)]
        signs += [Sign("optimum_beyond_limit", self.optimum.is_beyond_limit, soon)]
        if probe := self.probe:
            is_implausible = ca.mmax(ca.vcat([part.is_implausible for part in self.model.filters]))
            signs += [Sign("goal_not_reached", self.limits.is_far(self.optimum.base), slowly / 2)]
            signs += [Sign("implausible_unknown", is_implausible, slowly / 2)]
            signs += [Sign("uncertain_optimum", probe.is_uncertain, slowly)]
        return signs

    def prepare(self) -> None:
        self.prior.prepare()

    def start(self) -> None:
        self._forget()
        self.limits.start(self.optimum.base)
        self.report.show_optimum()

    def take_over(self) -> None:
        """From a state that release 0.2 saved."""
        self.observer.take_over()
        for reading in self.readings:
            reading.take_over()
        self.actuator.assume(self.actuator.commanded)
        self.overrule.take_over()
        self._renew_checkpoints()
        self.optimum.take_over()
        if self.trip:
            self.trip.start(self.optimum.peak)
        self.limits.ask(self.optimum.base)

    def _forget(self) -> None:
        for part in (self.screening, self.noise, self.observer, self.overrule):
            part.start()
        for reading in self.readings:
            reading.start()
        for disturbance in self.disturbances:
            disturbance.start()
        self.optimum.start()
        if self.trip:
            self.trip.start(self.optimum.peak)

    def place(self, variable: Variable) -> tuple[int, ...]:
        order = _ORDER[variable.role]
        at = max(first for first in order if first <= variable.reference)
        return ROLES.index(variable.role), order.index(at), variable.reference
