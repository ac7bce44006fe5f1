"""The vehicles. They know nothing of the controller."""
