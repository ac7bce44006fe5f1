"""The parts of a controller with a stated cost, and the order in which they act."""

import casadi as ca

from dcee_fmu.blocks.ports import ROLES
from dcee_fmu.blocks.report import Health
from dcee_fmu.engine.statements import otherwise, when
from dcee_fmu.kinds.cost.disturbance import Disturbance
from dcee_fmu.kinds.cost.limits import Limits
from dcee_fmu.kinds.cost.model import LearntModel
from dcee_fmu.kinds.cost.noise import Noise
from dcee_fmu.kinds.cost.objective import DualObjective
from dcee_fmu.kinds.cost.observer import Observer
from dcee_fmu.kinds.cost.optimum import Optimum
from dcee_fmu.kinds.cost.part import Setup
from dcee_fmu.kinds.cost.ports import LIMIT, READINGS, WARNING, Ports
from dcee_fmu.kinds.cost.prior import Prior
from dcee_fmu.kinds.cost.problem import CostProblem
from dcee_fmu.kinds.cost.reading import Reading
from dcee_fmu.kinds.cost.report import Report, last_fault
from dcee_fmu.kinds.cost.screening import Screening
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
    def __init__(self, problem: CostProblem, tuning: Tuning | None = None) -> None:
        super().__init__(problem)
        self.stop_time, self.ports = 30 * problem.horizon, Ports(self.state, problem)
        setup = Setup(self.state, problem, self.ports, tuning or Tuning())
        self.prior = prior = Prior(setup)
        self.observer = observer = Observer(setup, prior)
        self.screening = screening = Screening(setup, observer)
        self.limits, self.noise = Limits(setup, observer), Noise(setup, observer, screening)
        self.disturbances = [
            Disturbance(setup, k, observer, screening, self.noise)
            for k in range(len(problem.disturbances))
        ]
        self.readings = [
            Reading(setup, k, prior, observer, screening) for k in range(len(problem.readings))
        ]
        self.model = LearntModel(prior, [observer, *self.readings], self.disturbances)
        self.optimum = Optimum(setup, self.model, observer)
        self.report, self.health = Report(setup, self.optimum), Health(self.state)
        self.solver = Solver(self.state, self.limits.bounds, self.limits.backtracks)
        densities = [reading.noise_density for reading in self.readings]
        densities.insert(0, observer.noise_density(self.noise.variances))
        self.objective = DualObjective(setup, observer, self.optimum, self.solver, densities)

    def sample(self) -> None:
        screening, limits, solver, report = self.screening, self.limits, self.solver, self.report
        screening.judge(limits.surplus, self.noise.noise)
        for disturbance in self.disturbances:
            disturbance.judge(self.model)
        ages = [reading.fault_age for reading in self.readings]
        may_learn = screening.may_learn(ages + [part.fault_age for part in self.disturbances])
        self._observe(may_learn)
        for reading in self.readings:
            reading.judge(self.model)
            with when(reading.may_learn * may_learn):
                reading.learn()
        self.optimum.advance()
        with when(self.optimum.is_due):
            self.optimum.reduce()
            report.show_learnt(self.model, self.observer.output)
        fault = last_fault([p.fault for p in self.readings], [p.fault for p in self.disturbances])
        report.show_warning(fault)
        self.health.show_sample(1 - screening.is_good, fault == 0)
        limits.bound()
        solver.reset(limits.warm_start)
        with when(screening.may_act):
            self.objective.minimise()
            with when(ca.logic_not(solver.is_solved)):
                self.health.show_failure()
                self._forget()
        with when(solver.is_solved):
            limits.apply(solver.candidate)
            report.show_ensemble(self.objective.moments)
        with otherwise():
            limits.rest()

    def _observe(self, may_learn: ca.SX) -> None:
        screening, observer, noise, model = self.screening, self.observer, self.noise, self.model
        limits, variances = self.limits, noise.variances
        for part in self.disturbances:
            with when(part.is_switched):
                noise.restart(model)
                observer.rebase(model, variances, part.was_misleading, part.load_without)
        with when(screening.is_long_pause + noise.is_change(model)):
            noise.restart(model)
            observer.inflate(variances)
            for reading in self.readings:
                reading.inflate()
        with when(screening.is_restart):
            noise.restart(model)
            observer.restart(model, variances)
        with otherwise(), when(screening.may_act):
            observer.predict(model, variances, limits.command, limits.surplus, may_learn)
            with when(screening.is_good):
                observer.correct(variances)
                noise.measure(model, may_learn)
        suspects = sum(disturbance.is_suspect for disturbance in self.disturbances)
        with when((observer.history_age > self.problem.horizon) * (suspects == 0)):
            observer.remember()
        observer.balance(model)

    def prepare(self) -> None:
        self.prior.prepare()
        self.objective.ensemble.draw()

    def start(self) -> None:
        self._forget()
        self.limits.start()
        self.report.start()

    def _forget(self) -> None:
        for part in (self.screening, self.noise, self.observer):
            part.start()
        for reading in self.readings:
            reading.start()
        for disturbance in self.disturbances:
            disturbance.start()
        self.observer.gauge()
        self.optimum.start()

    def place(self, variable: Variable) -> tuple[int, ...]:
        order = _ORDER[variable.role]
        at = max(first for first in order if first <= variable.reference)
        return ROLES.index(variable.role), order.index(at), variable.reference
