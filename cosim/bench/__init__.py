"""`dcee bench`: the same subproblems through our solver and through others, timed."""
