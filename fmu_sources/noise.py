"""Seeded noise, bit for bit that of noise.h."""

_MASK = 2**64 - 1
_GOLDEN = 0x9E3779B97F4A7C15


def _mix(bits: int) -> int:
    """The SplitMix64 finaliser (Steele, Lea and Flood, 2014)."""
    bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & _MASK
    return bits ^ (bits >> 31)


def normal(seed: float, stream: int, index: float) -> float:
    """Draw number `index` of a stream: mean 0, variance 1, a sum of twelve uniform numbers."""
    key = _mix((int(seed) << 32 | stream) & _MASK) + 3 * int(index) * _GOLDEN
    total = 0
    for word in (1, 2, 3):
        bits = _mix((key + word * _GOLDEN) & _MASK)
        total += (bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF) + (bits >> 48)
    return (total - 393210) / 65536
