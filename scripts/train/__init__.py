"""Training closures through the solver. docs/training.md explains the method."""
