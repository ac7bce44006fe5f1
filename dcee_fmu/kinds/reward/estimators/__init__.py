"""The parts that learn the reward."""
