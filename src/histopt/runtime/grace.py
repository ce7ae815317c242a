"""Every grace period: the seconds that a step may still take once the limit has passed or a cancel has come.

One after another they must stay within the 3 s that the manual promises. benchmarks/stopping.py measures it.
"""

# Before the solve
SHORT_LIMIT, FREE_IMPORTS = 3.0, 1.0  # so short a limit forgives this much of Python's start
LEAST_STEP = 1.2  # for reading or forecasting, however little time is left
LEAST_SOLVING = 1.0  # for the solvers, unless the whole limit is shorter
CLUSTER = 3.0  # for a cluster's sign of life: it may be importing

# As the solve ends
SOLVER = 0.5  # for a solver's last word, or a step of the search on a huge model
TASK = 0.8  # for a task on another thread or machine
MENDING = 1.0  # to repair a solver's last answer
AUDIT = 1.0  # for the last audit
RETURNING = 1.0  # for a cancelled solve to return, after which its checkpoint stands in
CLOSING = 0.5  # to leave a cluster

# After the solve
COMPARING = 0.5  # for the nominal plan
FREE_WRITING = 0.7  # of writing, for which the solve gives up none of its time
AFTER_LIMIT = 1.0  # for each of the measurements and files that a result can do without
REPORT = 1.0  # for a plan's report and workbook, after a cancel
EXPLAINING = 0.5  # for a solution's rows and worst cases, after a cancel
EXIT = 0.3  # for an orderly exit, after which solver threads are left behind

# If a job does not end after all
INSISTING = 10.0  # from a cancel until another Ctrl-C is no longer held back
