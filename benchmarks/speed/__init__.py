"""The speed of the shipped command, beside HiGHS and SCIP."""
