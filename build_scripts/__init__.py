"""From a model to an FMU: generate, describe, compile, pack."""
