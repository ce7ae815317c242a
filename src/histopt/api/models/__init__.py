"""`robustify`, the job for any linear or integer model."""
