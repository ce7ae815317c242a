"""A planner's tables, read and checked as one case."""

from histopt.io.cases.reader import read_case

__all__ = ["read_case"]
