"""Training closures through the solver. docs/learned.md explains the method."""
