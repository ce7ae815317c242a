"""Linear and integer models as sparse arrays, and their solvers."""
