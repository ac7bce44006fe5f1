"""Logs whose columns are the controller's inputs as they are: knobs, or a user's own problem."""
