"""Branch and bound on which sites open."""
