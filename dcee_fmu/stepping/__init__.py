"""The optimiser as an object that the user's own loop steps."""
