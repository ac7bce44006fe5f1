"""A car's log: its columns, a fit of the whole drive, and what the controller learnt of it."""
