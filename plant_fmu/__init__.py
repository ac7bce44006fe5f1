"""The plants. They know nothing of the controller. Their C is generated from this Python."""
