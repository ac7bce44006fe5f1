"""A folder for each kind of problem, and the frame that they share."""
