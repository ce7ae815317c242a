"""The compiled inner loops. They allocate nothing and free the GIL."""
