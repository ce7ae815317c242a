"""Transforms that bring a robust model nearer to what a solver takes, and carry its answer back."""
