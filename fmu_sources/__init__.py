"""What goes inside every FMU: hand-written C99, and the Python twin of its runtime."""
