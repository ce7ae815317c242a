"""What every job runs on: its time limit and cancelling, executors, and the kernel cache."""
