"""The controller for knobs whose process has no model: DceeOptimizer, and knob-only problems.

Inside, each knob runs from -1 to 1, and time counts in ticks: see settings.py.
"""
