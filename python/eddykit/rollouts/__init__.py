"""The parts of a rollout, whose loop and closure belong to PyTorch or JAX."""
