"""The lower bound: the relaxation of "serve everybody once", and where its multipliers start."""
