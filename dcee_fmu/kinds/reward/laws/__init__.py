"""The parts that choose the input."""
