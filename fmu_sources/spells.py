"""When a controller's warning held, in words."""

import numpy as np

# A warning that clears this early in a run belongs to learning: by share, and at most in steps.
_LEARNING_SHARE, _LEARNING_STEPS = 0.2, 1200
_LASTING_SHARE = 0.05  # of the run; a later warning that clears sooner was a change being learnt
_MOST_SPELLS = 3  # listed
# Of a named knob or signal, these tell of harm or of a failed sensor, however briefly they held.
_FAULTS = ("harmful_move", "infeasible", "missing_signal", "frozen_signal")


def is_fault(warning: str, subject: str) -> bool:
    return bool(subject) and warning in _FAULTS


def lasting_spells(holds: np.ndarray, keep_all: bool = False) -> np.ndarray:
    """The first row of each spell, and the row after it; none if the warning only passed."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)
    if keep_all:
        return edges
    spells = edges[edges[:, 1] > min(_LEARNING_SHARE * len(holds), _LEARNING_STEPS)]
    is_lasting = holds[-1] or np.diff(spells).sum() >= _LASTING_SHARE * len(holds)
    return spells if is_lasting else spells[:0]


def when_held(holds: np.ndarray, times: np.ndarray, keep_all: bool = False) -> str:
    """Such as "from 40 s to the end"; empty if it only passed while the controller learnt."""
    spells, rows = lasting_spells(holds, keep_all), len(holds)
    texts = [
        f"from {times[first]:g} s to " + ("the end" if after == rows else f"{times[after]:g} s")
        for first, after in spells[-_MOST_SPELLS:]
    ]
    if len(spells) > _MOST_SPELLS:
        share = np.diff(spells).sum() / rows
        return f"{len(spells)} times, for {share:.0%} of the run, and last {texts[-1]}"
    return " and ".join(texts)
