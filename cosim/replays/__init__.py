"""Feeding a recorded log to a controller in standby."""
