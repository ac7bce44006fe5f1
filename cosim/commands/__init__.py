"""One module for each `dcee` command, with `add_arguments(parser)` and `run(args) -> int`."""
