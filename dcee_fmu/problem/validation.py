"""Checks of what a user hands to `ProblemBuilder`, piece by piece."""

import math
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from dcee_fmu.problem.operations import OPERATIONS
from fmu_sources.errors import DceeError

MOST_SIGNALS = {"measurements": 8, "inputs": 4, "disturbances": 2, "parameters": 32}
MOST_OUTPUTS, MOST_TERMS, MOST_TRANSIENTS = 3, 12, 6
MOST_OPERATIONS = 2000  # in one expression
MOST_NAME, MOST_TEXT = 48, 500  # characters

# These break the controller's own C. What only C++ or other headers take, the C header renames.
_RESERVED = re.compile(
    "auto|break|case|char|const|continue|default|do|double|else|enum|extern|float|for|goto|if"
    "|inline|int|long|register|restrict|return|short|signed|sizeof|static|struct|switch|typedef"
    "|union|unsigned|void|volatile|while|asm|typeof|bool|true|false|nullptr|constexpr|alignas"
    "|alignof|static_assert|thread_local|errno|stdin|stdout|stderr|linux|unix|math_errhandling"
    "|NULL|EOF|NAN|INFINITY|BUFSIZ|DECIMAL_DIG|WIN32|WIN64|WINNT|time"
    "|(M|FP|HUGE|MATH|DBL|FLT|LDBL|EXIT|SEEK|DCEE|NOISE|MODEL|FMU)_[A-Z0-9_]+|[A-Z0-9_]{3,}_M(AX|IN)"
    "|typeof_unqual|(U?INT(_FAST|_LEAST)?[0-9]+|U?INT(PTR|MAX)"
    "|SIZE|PTRDIFF|SIG_ATOMIC|WCHAR|WINT)_WIDTH"
    "|(fmi|FMI)[23].*"
)
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # no file names on Windows
_STRUCTURE = (ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST)


def check_name(name: object, *, is_file: bool = False) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise DceeError(
            f"{name!r} is not a valid name in C and FMI. "
            "Use ASCII letters, digits and underscores, and begin with a letter."
        )
    if len(name) > MOST_NAME:
        raise DceeError(
            f"The name '{name[:20]}...' is too long: use {MOST_NAME} characters or fewer."
        )
    if _RESERVED.fullmatch(name) or (is_file and _DEVICES.fullmatch(name)):
        raise DceeError(f"The name '{name}' is reserved in C, FMI or Windows. Choose another.")


def text(value: object, owner: str) -> str:
    if not isinstance(value, str) or len(value) > MOST_TEXT:
        raise DceeError(
            f"Give the unit and description of {owner} as text of at most {MOST_TEXT} characters."
        )
    line = " ".join(value.split())
    if not line.isprintable():
        raise DceeError(f"The text of {owner} has a control character, which XML bars. Remove it.")
    return line


def number(value: object, what: str) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise DceeError(f"{what} is {value!r}: give a finite number.")
    return float(value)


def positive(value: object, what: str) -> float:
    result = number(value, what)
    if result <= 0:
        raise DceeError(f"{what} is {result:g}: give a number above 0.")
    return result


def rate_limit(value: object, owner: str) -> float:
    """0 stands for none."""
    return positive(value, f"The rate_limit of {owner}") if value != 0 else 0.0


def within(value: object, bounds: tuple[float, float], what: str) -> float:
    result = number(value, what)
    if not bounds[0] <= result <= bounds[1]:
        raise DceeError(f"{what} is {result:g}: set it within its limits.")
    return result


def flag(value: object, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DceeError(f"{what} is {value!r}: give True or False.")
    return bool(value)


def limits(pair: object, owner: str) -> tuple[float, float]:
    if not isinstance(pair, Sequence | np.ndarray) or len(pair) != 2:
        raise DceeError(f"Give the limits of {owner} as a pair: (lower, upper).")
    low, high = (number(value, f"A limit of {owner}") for value in pair)
    if low >= high:
        raise DceeError(f"The limits of {owner} are ({low:g}, {high:g}): put the lower one first.")
    return low, high


def check_counts(groups: Mapping[str, Sequence[Any]]) -> None:
    outputs = sum(signal.limits is not None for signal in groups["measurements"])
    if not outputs:
        raise DceeError("Nothing is sought: give limits to each measurement that the reward uses.")
    if not groups["inputs"]:
        raise DceeError("The problem has no input. Declare one with input(...).")
    check_size(outputs, MOST_OUTPUTS, "measurements with limits")
    for kind, most in MOST_SIGNALS.items():
        check_size(len(groups[kind]), most, kind)


def check_size(count: int, most: int, what: str) -> None:
    if count > most:
        raise DceeError(f"The problem has {count} {what}, and the limit is {most}. Use fewer.")


def call(function: Callable[[ca.SX], Any], theta: ca.SX) -> Any:
    try:
        return function(theta)
    except Exception as error:
        reason = str(error).strip().splitlines()[-1:] or [type(error).__name__]
        raise DceeError(
            f"optimum failed on a theta of {theta.numel()} entries, one for each term of the "
            f"basis: {reason[0]} Mend it, or leave it out to have the peak found numerically."
        ) from error


def column(value: Any, what: str, size: int | None, allowed: Sequence[ca.SX]) -> ca.SX:
    matrix = _expression(value, what, allowed)
    if min(matrix.shape) > 1 or size not in (None, matrix.numel()):
        wanted = "a list" if size is None else f"{size}"
        raise DceeError(
            f"{what} has {matrix.size1()} by {matrix.size2()} entries, but needs {wanted}: "
            f"{_ONE_EACH.get(what, 'scalar terms')}."
        )
    return ca.vec(matrix) if matrix.numel() else ca.SX(0, 1)


_ONE_EACH = {
    "next_state": "one for each measurement",
    "derivative": "one for each measurement",
    "optimum": "one for each measurement with limits",
    "prior_mean": "one for each term of the basis",
    "offset": "the known part of the reward",
}


_USUAL_MEND = "Declare a constant with parameter(...), and an output with limits."
_MENDS = {
    "basis": f"{_USUAL_MEND} If the reward depends on an input itself, declare that as a knob; "
    "if only while the plant moves, list the term under transients.",
    "derivative": "Declare a constant with parameter(...), and leave dt out of a rate.",
}


def factor(value: Any, size: int, allowed: Sequence[ca.SX]) -> ca.SX:
    """The prior's deviations, as a matrix with a column for each independent cause."""
    matrix = _expression(value, "prior_std", allowed)
    if min(matrix.shape) == 1 and matrix.numel() == size:
        return ca.diag(ca.vec(matrix))
    if matrix.size1() != size or not 1 < matrix.size2() <= 2 * MOST_TERMS:
        raise DceeError(
            f"prior_std has {matrix.size1()} by {matrix.size2()} entries, but needs {size}: one "
            f"for each term of the basis, or that many rows and up to {2 * MOST_TERMS} columns."
        )
    return matrix


def _expression(value: Any, what: str, allowed: Sequence[ca.SX]) -> ca.SX:
    try:
        if isinstance(value, list | tuple):
            rows = [ca.hcat(list(row)) if isinstance(row, list | tuple) else row for row in value]
            value = ca.vcat(rows)
        matrix = ca.densify(ca.SX(value))
    except (NotImplementedError, RuntimeError, TypeError) as error:
        raise DceeError(
            f"{what} is not a CasADi SX expression, a number, or a list of them of one shape. "
            "Build it from the symbols that the ProblemBuilder returned."
        ) from error
    known = ca.vcat(list(allowed))
    for symbol in ca.symvar(matrix):
        if not ca.depends_on(known, symbol):
            names = ", ".join(str(entry) for entry in known.nonzeros())
            raise DceeError(
                f"{what} has the free symbol '{symbol}'. It may use only: {names}. "
                + _MENDS.get(what, _USUAL_MEND)
            )
    graph = ca.Function("graph", [known], [matrix])
    check_size(graph.n_instructions(), MOST_OPERATIONS, f"operations in {what}")
    for step in range(graph.n_instructions()):
        operation = graph.instruction_id(step)
        if operation == ca.OP_CONST and not math.isfinite(graph.instruction_constant(step)):
            raise DceeError(
                f"{what} holds NaN or infinity. Call casadi's functions on symbols, not math's."
            )
        if operation not in OPERATIONS and operation not in _STRUCTURE:
            raise DceeError(
                f"{what} uses an operation that has no form in C99. Use arithmetic, if_else, "
                "fmin, fmax and the functions of math.h."
            )
    return matrix
