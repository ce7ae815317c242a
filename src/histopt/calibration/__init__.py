"""How sure a measured protection is, and the search for the size of a set, for both kinds of model."""
