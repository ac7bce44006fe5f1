"""Whole numbers in loops: counters, and sums, products and quotients of them."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.floordiv}
TRIANGLE = "_triangle"  # after a loop's counter i, it names i (i + 1) / 2

Whole: TypeAlias = "Index | int"


@dataclass(frozen=True, eq=False)
class Index:
    """A counter if it has no operands. Only what cannot be negative may be divided."""

    text: str  # the counter's name, or an operator as C writes it
    operands: tuple[Whole, ...] = ()
    is_looped: bool = False  # it is the counter of a loop

    def __add__(self, other: Whole) -> "Index":
        return self if other == 0 else Index("+", (self, other))

    def __sub__(self, other: Whole) -> "Index":
        return self if other == 0 else Index("-", (self, other))

    def __rsub__(self, other: int) -> "Index":
        return Index("-", (other, self))

    def __mul__(self, other: Whole) -> "Index":
        return self if other == 1 else Index("*", (self, other))

    def __floordiv__(self, other: int) -> "Index":
        return Index("/", (self, other))

    __radd__, __rmul__ = __add__, __mul__

    def __str__(self) -> str:
        if not self.operands:
            return self.text
        return f"({self.operands[0]} {self.text} {self.operands[1]})"


def triangle(whole: Whole) -> Whole:
    """n (n + 1) / 2. A loop keeps that of its counter up to date, by one addition a turn."""
    if isinstance(whole, Index) and whole.is_looped:
        return Index(whole.text + TRIANGLE)
    return whole * (whole + 1) // 2


def value_of(whole: Whole, counters: Mapping[str, int]) -> int:
    if not isinstance(whole, Index):
        return whole
    if not whole.operands:
        return counters[whole.text]
    left, right = whole.operands
    return _OPERATORS[whole.text](value_of(left, counters), value_of(right, counters))


def counters_in(whole: Whole) -> set[str]:
    if not isinstance(whole, Index):
        return set()
    return set().union(*map(counters_in, whole.operands)) if whole.operands else {whole.text}
