"""The search engine: a Lagrangian bound, a tree over sites, and annealed assignments."""
