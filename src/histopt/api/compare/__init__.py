"""`compare`: the scenarios of a study, solved or evaluated, and set side by side."""
