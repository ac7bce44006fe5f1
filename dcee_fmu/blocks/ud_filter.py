"""A Kalman filter whose covariance is kept as P = U D U', with U unit upper triangular.

P cannot lose its symmetry or turn negative, however few digits there are. The correction is
Bierman's, and process noise enters by Agee and Turner's update of rank one.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import casadi as ca

from dcee_fmu.blocks.algebra import pack, packed_size, unpack
from dcee_fmu.engine.indices import Index, Whole, triangle
from dcee_fmu.engine.loops import Array, Loops, looping
from dcee_fmu.engine.numbers import TINY
from dcee_fmu.engine.part import Part, Update, kernel
from dcee_fmu.engine.state import Lanes, State

_LEAST_DECAY = 1e-6  # of a transition's diagonal, by which a column of U is divided
_CORNER = 3  # entries at the head of the state, for which straight code is shorter than loops


def at(row: Whole, column: Whole) -> Any:
    """Where `factors` holds an entry of U above the diagonal, or of D on it."""
    return triangle(column) + row


class UdFilter(Part):
    """With `lanes` it is a bank, and any argument may differ by lane.

    `active` has a 1 for each entry of the state that is in use, and follows from fixed parameters.
    The others cost no time: `factors` and `gain` leave them out, and close up. A saved state holds
    the filter under LABEL_mean and LABEL_factors.
    """

    def __init__(
        self,
        state: State,
        label: str,
        size: int,
        lanes: Lanes | None = None,
        active: ca.SX | None = None,
    ) -> None:
        super().__init__(state, label)
        self.size, self._lanes, self._active, self._spreads = size, lanes, active, 0
        is_sure = [active is None or active[entry].is_one() for entry in range(min(size, _CORNER))]
        self._corner = [*is_sure, False].index(False)  # the first entries, which are always in use
        self.mean = self.stored(f"{label}_mean", size, "mixed", "x", lanes=lanes)
        self.factors = self.stored(
            f"{label}_factors", packed_size(size), "mixed", "U by columns, and D", lanes=lanes
        )
        self.expected = self.scratch(1, "mixed", "h'x", lanes=lanes)
        self.variance = self.scratch(1, "mixed", "h'P h", lanes=lanes)
        self.gain = self.scratch(size, "mixed", "U'h once observed; K once corrected", lanes=lanes)
        if active is not None:
            self.before = self.scratch(size + 1, "", "How many entries in use precede each")
            self.in_use = self.scratch(size, "", "The entries in use, in order")

    def prepare(self) -> None:
        if self._active is not None:
            self._count()
            self._list()

    @kernel
    def set_mean(self, new: Update, mean: ca.SX | float) -> None:
        new.mean = mean

    @looping
    def reset(self, run: Loops, mean: ca.SX | float, variances: ca.SX | float) -> None:
        """x, and a diagonal P."""
        order, factors, own = Order(run, self), run.array(self.factors), run.array(self.mean)
        given, diagonal = (run.local(ca.SX.ones(self.size) * part) for part in (mean, variances))
        for entry in run.range(self.size):
            own[entry] = given[entry]
        for j in run.range(order.count):
            for i in run.range(j):
                factors[at(i, j)] = 0
            factors[at(j, j)] = diagonal[order.entry(j)]

    @looping
    def adopt(self, run: Loops, covariance: ca.SX) -> None:
        """Factorise a whole P. What is not positive in it is left out."""
        order, factors = Order(run, self), run.array(self.factors)
        given = run.local(pack(ca.SX(covariance)))
        for j in run.range(order.count):
            column = order.entry(j)
            for i in run.range(j + 1):
                factors[at(i, j)] = given[at(order.entry(i), column)]
        for j in run.range(order.count, reverse=True):
            factors[at(j, j)] = pivot = ca.fmax(0, factors[at(j, j)])
            inverse = (pivot > TINY) / ca.fmax(TINY, pivot)
            for k in run.range(j):
                entry = factors[at(k, j)]
                factors[at(k, j)] = entry * inverse
                for i in run.range(k + 1):
                    factors[at(i, k)] -= entry * factors[at(i, j)]

    @looping
    def scale(self, run: Loops, factor: ca.SX | float) -> None:
        """P = factor P."""
        factors = run.array(self.factors)
        for j in run.range(Order(run, self).count):
            factors[at(j, j)] *= factor

    @looping
    def add_to_diagonal(self, run: Loops, variances: ca.SX) -> None:
        """D += diag(variances): noise in each entry, for the later ones as they are."""
        order, factors, given = Order(run, self), run.array(self.factors), run.local(variances)
        for j in run.range(order.count):
            factors[at(j, j)] += given[order.entry(j)]

    @looping
    def transform(self, run: Loops, transition: ca.SX) -> None:
        """P = F P F', for an upper triangular F. Its rows that are the identity's cost nothing."""
        matrix = ca.sparsify(ca.SX(transition))
        if not matrix.is_triu():
            raise TypeError(f"The transition of {self.label} is not upper triangular.")
        order, factors = Order(run, self), run.array(self.factors)
        rest = ca.triu(matrix, False)
        decaying = [row for row in range(self.size) if not matrix[row, row].is_one()]
        rows = sorted({*decaying, *rest.row()})
        if not rows:
            return
        if (size := max(rows + rest.sparsity().get_triplet()[1]) + 1) <= self._corner:
            _transform_corner(run, factors, order.count, matrix[:size, :size], rows)
            return
        decays = [matrix[row, row] for row in rows]
        diagonal = run.local(ca.vcat(decays)) if decaying else None
        above, changed = _Rows(run, order, rest[rows, :]), run.table(rows)
        for number in run.range(len(rows)):
            for i in order.place(changed[number]):
                if diagonal:
                    _decay(run, factors, order.count, i, diagonal[number])
                for k, weight in above.entries(number):
                    factors[at(i, k)] += weight
                    for j in run.range(k + 1, order.count):
                        factors[at(i, j)] += weight * factors[at(k, j)]

    @looping
    def add_noise(self, run: Loops, direction: ca.SX, variance: ca.SX | float) -> None:
        """P += variance a a'. The work grows as the square of the last entry of a that is not 0."""
        order, direction = Order(run, self), ca.sparsify(ca.SX(direction))
        used = max(direction.row(), default=0) + 1
        along = order.closed_up(direction[:used])
        _add_rank_one(run, run.array(self.factors), order.before(used), along, variance)

    @looping
    def add_variances(self, run: Loops, variances: ca.SX) -> None:
        """P += diag(variances): an update of rank one for each that is not 0."""
        given, factors = ca.sparsify(ca.vec(ca.SX(variances))), run.array(self.factors)
        if (size := max(given.row(), default=0) + 1) <= self._corner:
            with _corner_of(factors, size) as corner:
                for row in given.row():
                    _add_rank_one(_Straight(), corner, row + 1, [*[0] * row, 1], given[row])
            return
        along = run.blank(self.size)
        for k, variance in _Rows(run, Order(run, self), given.T).entries(0):
            for i in run.range(k):
                along[i] = 0
            along[k] = 1
            _add_rank_one(run, factors, k + 1, along, variance)

    @looping
    def observe(self, run: Loops, regressor: ca.SX) -> None:
        """`expected` = h'x and `variance` = h'P h, for a measurement h'x + noise."""
        order, factors, mean = Order(run, self), run.array(self.factors), run.array(self.mean)
        h, projection = order.closed_up(regressor), run.array(self.gain, is_fresh=True)
        expected, variance = run.local(0), run.local(0)
        for j in run.range(order.count):
            total = run.local(own := h[j])
            for i in run.range(j):
                total[0] += factors[at(i, j)] * h[i]
            projection[j] = f = total[0]
            variance[0] += factors[at(j, j)] * f * f
            expected[0] += own * mean[order.entry(j)]
        run.array(self.expected, is_fresh=True)[0] = expected[0]
        run.array(self.variance, is_fresh=True)[0] = variance[0]

    @looping
    def correct(self, run: Loops, innovation: ca.SX, noise: ca.SX | float) -> None:
        """x += K e and P -= K h'P, with K = P h / (h'P h + noise), just after `observe`."""
        order, factors, gain = Order(run, self), run.array(self.factors), run.array(self.gain)
        total = run.local(ca.fmax(TINY, noise))
        inverse = run.local(1 / total[0])
        for j in run.range(order.count):
            f, d, before = gain[j], factors[at(j, j)], total[0]
            weighted, pull = d * f, f * inverse[0]
            total[0] = after = before + f * weighted
            inverse[0] = reciprocal = 1 / after
            factors[at(j, j)], gain[j] = d * (before * reciprocal), weighted
            for i in run.range(j):
                u, b = factors[at(i, j)], gain[i]
                factors[at(i, j)], gain[i] = u - b * pull, b + u * weighted
        mean, reciprocal = run.array(self.mean), inverse[0]
        for j in run.range(order.count):
            gain[j] = share = gain[j] * reciprocal
            mean[order.entry(j)] += share * innovation

    def variances(self, functions: ca.SX, lane: ca.SX | None = None) -> ca.SX:
        """Work out the diagonal of H P H' now, and return the scratch that then holds it.

        Entries of H that are 0 cost nothing. With `lane`, a field, it is that one filter's.
        """
        return self._spread(ca.SX(functions), lane, is_whole=False)

    def covariance(self, functions: ca.SX, lane: ca.SX | None = None) -> ca.SX:
        """As `variances`, but all of H P H'."""
        return unpack(self._spread(ca.SX(functions), lane, is_whole=True))

    def _spread(self, functions: ca.SX, lane: ca.SX | None, is_whole: bool) -> ca.SX:
        count, lanes = functions.size1(), self._lanes if lane is None else None
        size = packed_size(count) if is_whole else count
        self._spreads += 1
        result = self.scratch(size, "mixed", "H P H'", lanes=lanes)
        setattr(self, f"spread_{self._spreads}", result)
        self._project(functions, result, lane, is_whole)
        return result

    @looping
    def _project(
        self, run: Loops, functions: ca.SX, result: ca.SX, lane: ca.SX | None, is_whole: bool
    ) -> None:
        """Each row of H U, and its products over D with itself and with the rows before it."""
        if lane is not None:
            run.in_lane(lane)
        order, factors, count = Order(run, self), run.array(self.factors), functions.size1()
        rows, products = _Rows(run, order, functions), run.array(result, is_fresh=True)
        kept = run.blank(self.size * (count if is_whole else 1))
        for row in run.range(count):
            first = row * self.size if is_whole else 0
            for j in run.range(order.count):
                kept[first + j] = 0
            for k, weight in rows.entries(row):
                kept[first + k] += weight
                for j in run.range(k + 1, order.count):
                    kept[first + j] += weight * factors[at(k, j)]
            for other in run.range(row + 1) if is_whole else [0]:
                total = run.local(0)
                for j in run.range(order.count):
                    total[0] += factors[at(j, j)] * kept[first + j] * kept[other * self.size + j]
                products[at(other, row) if is_whole else row] = total[0]

    @looping
    def _count(self, run: Loops) -> None:
        active, before = run.local(self._active), run.array(self.before)
        before[0] = 0
        for entry in run.range(self.size):
            before[entry + 1] = before[entry] + (active[entry] != 0)

    @looping
    def _list(self, run: Loops) -> None:
        before, in_use = run.wholes(self.before, self.size), run.array(self.in_use)
        number = run.local(0)
        for entry in run.range(self.size):
            for place in run.range(before[entry], before[entry + 1]):
                in_use[place] = number[0]
            number[0] += 1


class Order:
    """Between the state's entries and their places among those in use."""

    def __init__(self, run: Loops, owner: UdFilter) -> None:
        self._run, self._is_full = run, owner._active is None
        if not self._is_full:
            self._before = run.wholes(owner.before, owner.size)
            self._in_use = run.wholes(owner.in_use, owner.size - 1)
        self.count = self.before(owner.size)

    def before(self, entry: Whole) -> Whole:
        return entry if self._is_full else self._before[entry]

    def entry(self, place: Whole) -> Whole:
        return place if self._is_full else self._in_use[place]

    def place(self, entry: Index) -> Iterator[Index]:
        """To loop over: the entry's place, if it has one."""
        if self._is_full:
            return iter([entry])
        return self._run.range(self.before(entry), self.before(entry + 1))

    def closed_up(self, column: ca.SX) -> Array:
        array = self._run.local(column)
        if not self._is_full:
            for place in self._run.range(self.before(column.numel())):
                array[place] = array[self.entry(place)]
        return array


class _Rows:
    """A sparse matrix with a column for each entry of the state, to loop over."""

    def __init__(self, run: Loops, order: Order, matrix: ca.SX) -> None:
        self._run, self._order, turned = run, order, ca.sparsify(matrix.T)
        self._starts, self._columns = run.table(turned.colind()), run.table(turned.row())
        self._weights = run.local(ca.vcat(turned.nonzeros())) if turned.nnz() else None

    def entries(self, row: Whole) -> Iterator[tuple[Index, ca.SX]]:
        """The place and the weight of each that is in use."""
        if self._weights:
            for entry in self._run.range(self._starts[row], self._starts[row + 1]):
                for place in self._order.place(self._columns[entry]):
                    yield place, self._weights[entry]


class _Straight:
    """Stands in for Loops where the sizes are small and known, and writes each turn out."""

    def local(self, contents: ca.SX) -> list[ca.SX]:
        return [contents]

    def range(self, stop: int, reverse: bool = False) -> Iterable[int]:
        return reversed(range(stop)) if reverse else range(stop)


@contextmanager
def _corner_of(factors: Array, size: int) -> Iterator[list[ca.SX]]:
    """The first columns, as expressions to change."""
    before = [factors[row] for row in range(packed_size(size))]
    yield (after := list(before))
    for row, (old, new) in enumerate(zip(before, after, strict=True)):
        if new is not old:
            factors[row] = new


def _transform_corner(
    run: Loops, factors: Array, count: Whole, matrix: ca.SX, rows: list[int]
) -> None:
    """For a transition that mixes only the first entries, in one pass over the columns."""
    size, matrix = matrix.size1(), ca.SX(matrix)
    for row in range(1, size):
        matrix[row, row] = _divisible(matrix[row, row])
    with _corner_of(factors, size) as corner:
        for j in range(size):
            column = matrix[:j, : j + 1] @ ca.vertcat(*corner[at(0, j) : at(j, j)], 1)
            for i in range(j):
                corner[at(i, j)] = column[i] / matrix[j, j]
            corner[at(j, j)] = corner[at(j, j)] * matrix[j, j] ** 2
    for later in run.range(size, count):
        column = matrix @ ca.vcat([factors[at(i, later)] for i in range(size)])
        for i in rows:
            factors[at(i, later)] = column[i]


def _divisible(decay: ca.SX) -> ca.SX:
    return ca.if_else(ca.fabs(decay) < _LEAST_DECAY, _LEAST_DECAY, decay)


def _decay(run: Loops, factors: Array, count: Whole, i: Index, decay: ca.SX) -> None:
    """Multiply the state's entry at place i."""
    decay = _divisible(decay)
    factors[at(i, i)] *= decay * decay
    for j in run.range(i + 1, count):
        factors[at(i, j)] *= decay
    inverse = 1 / decay
    for k in run.range(i):
        factors[at(k, i)] *= inverse


def _add_rank_one(
    run: Any, factors: Any, count: Whole, along: Any, variance: ca.SX | float
) -> None:
    """With Loops and its arrays, or with _Straight and lists."""
    left = run.local(ca.fmax(0, variance))
    for j in run.range(count, reverse=True):
        entry, before, weight = along[j], factors[at(j, j)], left[0]
        factors[at(j, j)] = after = before + weight * entry * entry
        inverse = 1 / ca.fmax(TINY, after)
        left[0] = weight * ca.if_else(after > TINY, before * inverse, 1)
        pull = weight * entry * inverse
        for i in run.range(j):
            u = factors[at(i, j)]
            along[i] = rest = along[i] - entry * u
            factors[at(i, j)] = u + pull * rest
