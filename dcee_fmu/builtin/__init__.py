"""The problems behind the FMUs that we ship."""
