"""The independent check of a plan. It reads the problem as the planner stated it and uses no engine code."""

from histopt.network.audit.checks import Audit, audit, audit_or_raise, checked_bound, needs_a_site, tolerance

__all__ = ["Audit", "audit", "audit_or_raise", "checked_bound", "needs_a_site", "tolerance"]
