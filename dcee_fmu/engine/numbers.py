"""Guards that 32 bits can hold. Both precisions use the same, so that they behave alike."""

TINY = 1e-30  # keeps a denominator from 0
HUGE = 1e30  # stands for no limit; its square overflows in 32 bits
EPSILON = 2.0**-23  # the relative spacing of 32-bit numbers
