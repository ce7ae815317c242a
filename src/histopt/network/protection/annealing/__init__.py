"""The local search that polishes a plan against the risk model."""
