"""Plant and controller as two real-time nodes on a CAN bus."""
