"""What the rollouts of PyTorch and JAX are made of. The framework keeps the loop and the closure."""
