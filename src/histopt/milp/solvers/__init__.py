"""HiGHS, SCIP and Clarabel behind one call that keeps to the time limit and answers a cancel."""
