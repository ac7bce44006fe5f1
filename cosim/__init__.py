"""Run FMUs together, and measure the result."""
