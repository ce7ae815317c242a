"""HiGHS, SCIP and Clarabel behind one call that keeps to the clock and answers Ctrl-C."""
