"""The optimiser's parts, and the order in which they act. Python and C both follow from it."""

import casadi as ca

from dcee_fmu.blocks.report import Health
from dcee_fmu.engine.part import routine
from dcee_fmu.engine.statements import otherwise, when
from dcee_fmu.kinds.knobs import tuning
from dcee_fmu.kinds.knobs.bank import Bank
from dcee_fmu.kinds.knobs.changes import Changes
from dcee_fmu.kinds.knobs.evidence import Evidence
from dcee_fmu.kinds.knobs.feedback import Feedback, History
from dcee_fmu.kinds.knobs.motion import Motion
from dcee_fmu.kinds.knobs.objective import Objective
from dcee_fmu.kinds.knobs.parts import KnobPart, KnobParts
from dcee_fmu.kinds.knobs.peak import Peak
from dcee_fmu.kinds.knobs.report import Report
from dcee_fmu.kinds.knobs.scan import Scan
from dcee_fmu.kinds.knobs.settings import KNOBS, Settings, may_hold
from dcee_fmu.kinds.sequence import Sequence
from dcee_fmu.problem.definition import Problem
from fmu_sources.declaration import Variable


class Search(KnobPart):
    """A tick's learning and deciding, for one number of knobs that turn."""

    def __init__(self, parts: KnobParts, size: int) -> None:
        super().__init__(parts, f"search_{size}")
        self.bank = Bank(parts, size)
        self.peak = Peak(parts, self.bank)
        self.objective = Objective(parts, self.peak)

    @routine
    def learn(self) -> None:
        bank, evidence, changes = self.bank, self.parts.evidence, self.parts.changes
        bank.recall()
        bank.predict_mean()
        changes.expect(bank.forecast[1] / evidence.weight_sum)
        bank.predict_covariance()
        with when(self.parts.feedback.taken):
            changes.judge(*bank.mixed_innovation)
            with when(ca.logic_or(changes.is_alarm, changes.is_stale)):
                bank.doubt()
            with when(changes.is_stale):
                evidence.discount()
            with when(ca.logic_not(changes.is_skipped)):
                evidence.record(bank.innovation, bank.innovation_variance)
                bank.correct()
                evidence.weigh()
                self._decide()

    def _decide(self) -> None:
        peak, objective, parts = self.peak, self.objective, self.parts
        self.bank.summarise()
        peak.guard()
        peak.spread()
        objective.solve()
        with when(objective.is_solved * (peak.scale < 1e100)):
            mean, std = peak.estimate
            parts.changes.set_scale(peak.scale)
            parts.motion.learn_response()
            parts.report.show_estimate(mean, std)
            parts.report.watch(ca.mmax(std) > tuning.UNCLEAR, ca.mmax(peak.is_limited))
            with when(parts.changes.age > tuning.FIRST_WAIT * parts.settings.response):
                decided = ca.vertsplit_n(objective.candidate, 2)
                parts.motion.aim(*map(parts.settings.scatter, decided))
        with otherwise():
            parts.health.show_failure()
            parts.evidence.stop()


class KnobSequence(Sequence, KnobParts):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.stop_time = 100 * (problem.horizon or tuning.TICKS * problem.sample_time)
        self.limits_may_meet = may_hold(problem)
        self.health = Health(self.state, status_reference=10)
        self.settings = Settings(self)
        self.feedback, self.evidence = Feedback(self), Evidence(self)
        self.history, self.changes, self.motion = History(self), Changes(self), Motion(self)
        self.scan, self.report = Scan(self), Report(self)
        # Only the search of the right size runs, so a held knob costs nothing.
        most = len(problem.inputs)
        sizes = range(1 if may_hold(problem) else most, most + 1)
        self.searches = {size: Search(self, size) for size in sizes}

    def prepare(self) -> None:
        self.settings.prepare()
        self.evidence.prepare()
        for search in self.searches.values():
            search.peak.prepare()

    def start(self) -> None:
        self.motion.start()
        self.motion.keep_time()
        self._settle()
        self.report.show_ignorance()
        with when(self.scan.at_start * self.settings.turning):
            self.scan.begin()

    def sample(self) -> None:
        feedback, scan, motion = self.feedback, self.scan, self.motion
        feedback.screen()
        self.health.show_sample(0, feedback.is_good)
        self.report.show_sample()
        scan.listen()
        with when(scan.is_starting * self.settings.turning):
            scan.begin()
            self.report.show_ignorance()
        with when(ca.logic_or(feedback.is_overdue, scan.is_active)):
            self.evidence.stop()
        with when(scan.is_active):
            self._scan()
        with otherwise():
            feedback.collect()
            with when(feedback.is_due):
                self._tick()
            with when(feedback.seen * ca.logic_not(self.settings.standby)):
                motion.probe()

    def _scan(self) -> None:
        scan = self.scan
        scan.measure()
        with when(scan.is_measured):
            scan.advance()
        with when(ca.logic_not(self.settings.standby)):
            self.motion.go_to(scan.target)
        with when(ca.logic_not(scan.is_active)):
            self.motion.set_zoom(scan.zoom)
            self._settle()

    def _settle(self) -> None:
        self.motion.settle()
        self.history.fill()
        self.feedback.next_tick()

    def _tick(self) -> None:
        evidence, changes, feedback = self.evidence, self.changes, self.feedback
        self.history.push()
        self.motion.keep_time()
        with when(evidence.is_running):
            changes.follow()
            for size, search in self.searches.items():
                with when(self.settings.turning == size):
                    search.learn()
            with when(changes.is_lost):
                evidence.stop()
        with otherwise():
            with when(feedback.taken):
                self._begin()
            with otherwise(), when(feedback.is_usable * ca.logic_not(feedback.has_moved)):
                self.report.watch(self.settings.turning > 0, 0)
        feedback.next_tick()

    def _begin(self) -> None:
        for part in (self.feedback, self.evidence, self.changes):
            part.begin()
        self.motion.aim(self.motion.centre, self.motion.largest_probe)
        for size, search in self.searches.items():
            with when(self.settings.turning == size):
                search.bank.begin()

    def place(self, variable: Variable) -> tuple[int, ...]:
        """The knobs, their estimates, and then the rest."""
        at = variable.reference
        if variable.role == "output":
            return at % 10 if at >= KNOBS else 10, at
        return at < KNOBS, at
