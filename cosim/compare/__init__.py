"""`dcee compare`: the controller against tuned baselines, and on a physical car."""
