"""Tables and models in, results out."""
