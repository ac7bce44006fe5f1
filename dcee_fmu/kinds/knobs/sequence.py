"""The optimiser's parts, and the order in which they act. Python and C both follow from it."""

from collections.abc import Iterator
from dataclasses import replace

import casadi as ca

from dcee_fmu.blocks.report import Health
from dcee_fmu.engine.statements import otherwise, when
from dcee_fmu.kinds.knobs.estimator import Estimator, Surroundings
from dcee_fmu.kinds.knobs.guard import Guard
from dcee_fmu.kinds.knobs.history import History
from dcee_fmu.kinds.knobs.limit import Limit
from dcee_fmu.kinds.knobs.motion import Motion
from dcee_fmu.kinds.knobs.objective import Objective
from dcee_fmu.kinds.knobs.part import Setup
from dcee_fmu.kinds.knobs.problem import KnobProblem
from dcee_fmu.kinds.knobs.released import retire
from dcee_fmu.kinds.knobs.report import Report
from dcee_fmu.kinds.knobs.scan import Scan
from dcee_fmu.kinds.knobs.sensor import Conditions, Sensor
from dcee_fmu.kinds.knobs.settings import KNOBS, Settings
from dcee_fmu.kinds.knobs.supervisor import Supervisor
from dcee_fmu.kinds.knobs.tuning import Tuning
from dcee_fmu.kinds.sequence import Sequence
from fmu_sources.declaration import Declaration, Variable

_REWARD = Variable(1, "reward", "input", 0.0, "", "Measured reward, or cost if minimise is set")


class KnobSequence(Sequence):
    problem: KnobProblem

    def __init__(self, problem: KnobProblem, tuning: Tuning | None = None) -> None:
        super().__init__(problem)
        self.stop_time = 100 * (problem.horizon or 8 * problem.sample_time)
        self.limits_may_meet = problem.is_generic
        self.health = Health(self.state, status_reference=10)
        self.settings = settings = Settings(self.state, problem)
        setup = Setup(settings, tuning or self.tuning())
        measured = settings.variable(_REWARD)
        self.sensor = Sensor(setup, "reward", ca.if_else(settings.minimise, -measured, measured))
        self.conditions, self.motion = Conditions(setup), Motion(setup)
        self.history = history = History(setup, self.conditions.mean)
        around = Surroundings(
            history, self.conditions.is_on, self.motion.centre, self.motion.travel
        )
        self.reward = Estimator(setup, "reward", self.sensor, around)
        self.limits = [Limit(setup, number, around) for number in range(len(problem.constraints))]
        self.objective = Objective(setup, self.reward, self.limits, self.motion)
        self.guard, self.scan = Guard(setup, history, self.reward), Scan(setup, self.sensor)
        self.supervisor = Supervisor(setup, self.objective, self.conditions, self.guard)
        self.report = Report(setup)
        self.released = retire(self.state, settings.count)

    def tuning(self) -> Tuning:
        """A study may return symbols, to vary the constants in one build."""
        return Tuning()

    def prepare(self) -> None:
        self.settings.prepare()
        self.motion.prepare()
        self.reward.prepare()
        for limit in self.limits:
            limit.prepare()

    def start(self) -> None:
        self.settings.keep_pace()
        self.motion.start()
        self._settle()
        with when(self.scan.at_start * self.settings.turning):
            self.scan.begin(self.motion.centre)

    def take_over(self) -> None:
        """Go on from release 0.2's knobs and estimate. A scan starts again from its best point."""
        settings, motion, old, scan = self.settings, self.motion, self.released, self.scan
        settings.keep_pace()
        motion.take_over()
        self.guard.settle(motion.centre)
        self._fill()
        with when(scan.is_active):
            scan.begin(ca.if_else(scan.stop > 0, scan.best, scan.target))
        with when(old.is_running):
            peak = settings.in_half_ranges(self.report.mean)
            std = ca.mmax(self.report.std * settings.inverse_half_range)
            self.reward.adopt(old.reward, ca.sqrt(old.noise_variance), old.scale, peak, std)

    def sample(self) -> None:
        settings, scan = self.settings, self.scan
        settings.keep_pace()
        self._screen()
        self.objective.rest()
        scan.listen()
        with when(scan.is_starting):
            scan.begin(
                ca.if_else(self.motion.is_detached, self.motion.position, self.motion.centre)
            )
        self.history.collect(self.motion.applied)
        with when(self.history.is_due):
            self._tick()
        with when(ca.logic_not(settings.is_paused)):
            self.motion.move(self.history.elapsed)

    def _estimators(self) -> Iterator[Estimator]:
        """To loop over: the reward's, and that of each constraint while it is on."""
        yield self.reward
        for limit in self.limits:
            with when(limit.is_on):
                yield limit.estimator

    def _screen(self) -> None:
        for estimator in self._estimators():
            estimator.sensor.screen()
            with when(estimator.sensor.is_overdue):
                estimator.stop()
        with when(self.conditions.is_any_on):
            self.conditions.screen()
        is_blind = self.conditions.is_any_bad
        for limit in self.limits:
            is_blind += limit.is_on * ca.logic_not(ca.if_else(limit.is_on, limit.sensor.is_good, 1))
        self.health.show_sample(is_blind, self.sensor.is_good)

    def _tick(self) -> None:
        settings, motion, supervisor = self.settings, self.motion, self.supervisor
        motion.go_to(motion.position)
        with when(ca.logic_not(settings.is_paused) * settings.turning):
            is_resting = ca.logic_or(supervisor.is_resting, self.scan.is_active)
            for estimator in self._estimators():
                counts = 1 if estimator.is_reward else ca.logic_not(supervisor.is_held)
                estimator.sensor.age(self.history.knobs, is_resting, counts)
            supervisor.check()
            with when(self.scan.is_active):
                self._scan()
            with otherwise(), when(ca.logic_not(supervisor.is_held)):
                self._search()
            self.report.warn(supervisor.faults)
        for estimator in self._estimators():
            estimator.sensor.next_tick()
        self.conditions.next_tick()
        self.history.next_tick()

    def _scan(self) -> None:
        scan, motion = self.scan, self.motion
        with when(ca.logic_not(self.settings.standby)):
            outside = sum(limit.is_on * limit.is_reading_outside for limit in self.limits)
            scan.measure(motion.position, outside > 0, self.supervisor.is_faulty)
            with when(scan.is_measured):
                scan.advance()
            motion.go_to(scan.target)
            self.report.show_ignorance()
            with when(ca.logic_not(scan.is_active)):
                motion.set_zoom(scan.zoom)
                self._settle()

    def _settle(self) -> None:
        self.motion.settle()
        self.guard.settle(self.motion.position)
        self.report.show_ignorance()
        self._fill()
        for estimator in self._estimators():
            estimator.stop()

    def _fill(self) -> None:
        self.history.fill(self.motion.position)
        for estimator in self._estimators():
            estimator.responses.fill()

    def _search(self) -> None:
        motion, guard, supervisor = self.motion, self.guard, self.supervisor
        with when(motion.is_detached * ca.logic_not(self.settings.standby)):
            motion.settle()
            guard.settle(motion.position)
        with when(ca.logic_not(self.reward.is_running)):
            self.history.hold_conditions()
        self.history.push()
        for estimator in self._estimators():
            estimator.responses.follow()
        motion.follow()
        with when(guard.is_waiting):
            guard.wait()
            with when(ca.logic_not(guard.is_waiting)):
                self.reward.expect_jump(guard.fall)
                guard.resume()
        with otherwise():
            guard.watch()
        with when(supervisor.is_resting):
            motion.retreat(guard.home)
        with otherwise():
            self._learn()
        with when(self.sensor.seen):
            motion.probe(guard.low, guard.high, self.limits)

    def _learn(self) -> None:
        motion, guard = self.motion, self.guard
        for estimator in self._estimators():
            estimator.learn(motion.frequency)
        is_harmed = guard.was_sudden + self.supervisor.is_overshot
        with when(ca.logic_not(is_harmed) * self.supervisor.is_current):
            guard.extend()
        with when(self.supervisor.is_informed * self.supervisor.has_news):
            self._decide()
        with when(ca.logic_not(self.supervisor.is_informed)):
            motion.aim(motion.goal, motion.largest_probe)
            with when(self.sensor.was_read):
                self.report.watch(self.supervisor.signs_before_learning)

    def _decide(self) -> None:
        objective, motion, guard, report = self.objective, self.motion, self.guard, self.report
        for limit in self.limits:
            with when(limit.is_on):
                limit.watch()
                with when(limit.overshoot == 1):
                    motion.narrow()
                limit.locate()
        objective.solve(guard.low, guard.high)
        with when(objective.is_solved):
            report.show_estimate(objective.goal, objective.deviation)
            with when(self.supervisor.may_aim):
                motion.aim(objective.goal, objective.amplitude)
            if self.limits:
                with when(self.supervisor.is_overshot):
                    motion.retreat(guard.home)
            report.watch(self.supervisor.signs)
        with otherwise():
            self.health.show_failure()
            for estimator in self._estimators():
                estimator.stop()

    def declare(
        self, variables: list[Variable], memory: tuple[tuple[str, int], ...]
    ) -> Declaration:
        declaration = super().declare(variables, memory)
        signals = *self.problem.disturbances, *self.problem.constraints
        pairs = ((f"{signal.name}_min", f"{signal.name}_max") for signal in signals)
        return replace(declaration, ordered=(*declaration.ordered, *pairs))

    def place(self, variable: Variable) -> tuple[int, ...]:
        """The knobs, their estimates, and then the rest."""
        at = variable.reference
        if variable.role == "output":
            return at % 10 if at >= KNOBS else 10, at
        return at < KNOBS, at
