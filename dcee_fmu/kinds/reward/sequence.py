"""The parts of a controller that learns from a reward, and the order in which they act."""

from functools import partial

import casadi as ca

from dcee_fmu.blocks.ensemble import Ensemble
from dcee_fmu.blocks.ports import ROLES
from dcee_fmu.blocks.report import Health
from dcee_fmu.engine.statements import Routine, emit, otherwise, record, when
from dcee_fmu.kinds.reward import registry
from dcee_fmu.kinds.reward.estimators.base import Estimators, Learning
from dcee_fmu.kinds.reward.landscape import Landscape
from dcee_fmu.kinds.reward.laws.base import Steering
from dcee_fmu.kinds.reward.limits import Limits
from dcee_fmu.kinds.reward.objective import DualObjective
from dcee_fmu.kinds.reward.observer import Observer
from dcee_fmu.kinds.reward.optimum import GuardedOptimum
from dcee_fmu.kinds.reward.part import Choice, Setup
from dcee_fmu.kinds.reward.ports import Ports
from dcee_fmu.kinds.reward.probe import Oscillator, Probe
from dcee_fmu.kinds.reward.problem import RewardProblem
from dcee_fmu.kinds.reward.report import Report
from dcee_fmu.kinds.reward.screening import Screening
from dcee_fmu.kinds.reward.sensing import Sensing
from dcee_fmu.kinds.reward.tracking import Tracking
from dcee_fmu.kinds.reward.tuning import Tuning
from dcee_fmu.kinds.reward.watchdog import Watchdog
from dcee_fmu.kinds.sequence import Sequence
from dcee_fmu.problem.ports import DISTURBANCES, MEASUREMENTS
from dcee_fmu.solver.gauss_newton import Solver
from fmu_sources.declaration import Variable


class RewardSequence(Sequence):
    def __init__(self, problem: RewardProblem, tuning: Tuning | None = None) -> None:
        super().__init__(problem)
        state = self.state
        self.stop_time, self.ports = 240 * problem.horizon, Ports(state, problem)
        setup = Setup(state, problem, self.ports, tuning or Tuning())
        self.observer = observer = Observer(setup)
        self.landscape = land = Landscape(problem, self.ports.parameters, observer.disturbances)
        self.limits = limits = Limits(setup, observer)
        self.screening = Screening(setup, observer, limits, land)
        sensing = Sensing(observer, self.screening, limits, land)

        self.learning, self.ensemble = Learning(state), Ensemble(state, land.size)
        rules = [rule(setup, sensing, self.learning, self.ensemble) for rule in registry.ESTIMATORS]
        self.estimators = estimators = Estimators(state, 26, "estimator", "Learning rule", rules)

        self.solver = solver = Solver(state, limits.bounds, self.ports.safeguards)
        oscillator, self.optimum = Oscillator(setup), GuardedOptimum(setup, observer, land)
        self.probe = Probe(setup, observer, limits, estimators, oscillator)
        self.objective = DualObjective(
            setup, limits, land, self.ensemble, estimators, self.optimum, self.probe, solver
        )
        self.tracking = Tracking(setup, observer, limits, solver)
        self.health, self.report = Health(state), Report(setup)
        self.watchdog = Watchdog(setup, limits)
        steering = Steering(
            solver, self.objective, self.tracking, oscillator, self.learning, self.report
        )
        laws = [law(setup, sensing, steering) for law in registry.LAWS]
        self.laws = Choice(state, 25, "method", "Control law", laws)

    def sample(self) -> None:
        screening, limits, solver = self.screening, self.limits, self.solver
        estimate = partial(self.estimators.learn, self._after_jump)
        publish = partial(emit, Routine("publish", record(self._publish)))
        screening.judge()
        self.health.show_sample(screening.is_blind, screening.is_reward_good)
        with when(screening.is_new):
            self.observer.update(screening.verdict, limits.command)
            self.learning.keep_if(screening.is_continuous)
            self.tracking.follow(screening.is_trusted)
            screening.accept()
            with when(screening.may_learn):
                self.laws.run(lambda law: law.learn(estimate))
        limits.update(self.estimators.value(lambda estimator: estimator.caution))
        solver.reset(limits.nearest_to_last)
        with when(screening.may_act):
            with when(self.learning.is_informed * ca.logic_not(screening.is_blind)):
                self.laws.run(lambda law: law.solve(publish))
                with when(ca.logic_not(solver.is_solved)):
                    self._fail()
            with when(ca.logic_not(solver.is_solved)):
                self.tracking.hold()
                with when(ca.logic_not(solver.is_solved)):
                    self._fail()
                    self._start_sensing()
        with when(solver.is_solved):
            limits.apply(solver.candidate)
        with otherwise():
            limits.rest()
        self.watchdog.watch_host(screening.is_host_slow)

    def prepare(self) -> None:
        self.ensemble.draw()
        self.estimators.run(lambda estimator: estimator.prepare())

    def start(self) -> None:
        self.estimators.forget(self.learning)
        self._start_sensing()

    def _start_sensing(self) -> None:
        for part in (self.screening, self.observer, self.limits, self.report, self.watchdog):
            part.start()

    def _fail(self) -> None:
        self.health.show_failure()
        self.estimators.forget(self.learning)

    def _publish(self) -> None:
        moments, value = self.objective.moments, self.estimators.value
        error = value(lambda estimator: estimator.extrapolation)
        self.report.show_ensemble(moments, self.solver.prediction, error)
        self.probe.resize(moments.deviation)
        is_unexplained = value(lambda estimator: estimator.is_unexplained)
        self.watchdog.watch(self.report.mean, self.probe.spread, is_unexplained)

    def _after_jump(self) -> None:
        self.probe.restart()
        self.report.restart()

    def place(self, variable: Variable) -> tuple[int, ...]:
        """Those of the measurements and inputs lead."""
        is_leading = MEASUREMENTS <= variable.reference < DISTURBANCES
        return ROLES.index(variable.role), not is_leading, variable.reference
