"""Lets fields of scratch that are never needed at the same time share their room."""

from collections import defaultdict
from collections.abc import Mapping

from dcee_fmu.engine.state import Field
from dcee_fmu.engine.statements import Block, Routine, Select, Solve, Statement, When
from dcee_fmu.engine.usage import Row, Usage


def shared_places(
    usages: Mapping[Statement, Usage], first: Block, repeated: Block
) -> dict[Field, int]:
    """Where each begins in one array, for a program that runs `first` and then `repeated`."""
    analysis = _Liveness(usages)
    lasting = analysis.before(repeated, analysis.before(repeated, set()))
    kept = {field for field, _ in lasting | analysis.before(first, lasting)}
    passing = [field for field in analysis.rivals if field not in kept]
    places: dict[Field, int] = {}
    for field in sorted(passing, key=lambda field: (field.numbers, field.name)):
        place = 0
        for rival in sorted(analysis.rivals[field] & places.keys(), key=places.__getitem__):
            if place + field.numbers > places[rival]:
                place = max(place, places[rival] + rival.numbers)
        places[field] = place
    return places


class _Liveness:
    """A row is live while its contents may yet be read."""

    def __init__(self, usages: Mapping[Statement, Usage]) -> None:
        self._usages = usages
        self.rivals = defaultdict[Field, set[Field]](set)

    def before(self, block: Block, live: set[Row]) -> set[Row]:
        """What is live as the block begins, given what is as it ends."""
        for statement in reversed(block):
            read, written, replaced = self._usages[statement]
            read = {row for row in read if row[0].kind == "scratch"}
            self._note(written, live | read)
            match statement:
                case Routine(_, body):
                    live = self.before(body, live)
                case When(_, body, otherwise):
                    live = read | self.before(body, live) | self.before(otherwise, live)
                case Select(_, bodies):
                    live = read.union(*(self.before(body, live) for body in bodies.values()))
                case Solve(_, evaluate):  # it evaluates at least once, and reads after each time
                    again = self.before([evaluate], live | read)
                    live = self.before([evaluate], live | read | again)
                    self._note(written, live | read)
                case _:
                    live = read | (live - replaced)
        return live

    def _note(self, written: set[Field], needed: set[Row]) -> None:
        written = {field for field in written if field.kind == "scratch"}
        for other in written | {field for field, _ in needed} if written else ():
            self.rivals[other] |= written
            for field in written:
                self.rivals[field].add(other)
